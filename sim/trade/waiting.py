"""The orders that wait for a seller's stock, and who gets it. Amounts are floats or arrays."""

from collections import deque
from typing import Generic, Protocol, TypeVar

from sim.accounts.sales import SellerBooks
from sim.numeric import Real, Truth, only_if, ratio, some, where

_NEGLIGIBLE = 1e-10  # a difference below this share of the units wanted is rounding error


class Waiting(Protocol):
    """A contract, as either engine keeps it."""

    waiting: Real  # its units that are neither committed nor cancelled


_Contract = TypeVar("_Contract", bound=Waiting)


class WaitingOrders(Generic[_Contract]):
    """The queue of orders that wait for one seller's stock."""

    def __init__(self, books: SellerBooks) -> None:
        self.books = books
        self._new: list[_Contract] = []
        self._by_cycle: deque[list[_Contract]] = deque()

    def add(self, contract: _Contract) -> None:
        """Queue a contract that has just been placed, and enter it in the seller's books."""
        self.books.take_order(contract.waiting)
        self._new.append(contract)

    def commit(self, able: Truth) -> list[tuple[_Contract, Real]]:
        """Give stock to the oldest orders first, rationing those of one cycle in proportion.

        Call this on every cycle boundary. `able` is false while the seller is in an outage.

        Returns:
            Each contract that receives stock, with the units that it receives.
        """
        new, self._new = self._new, []
        self._by_cycle.append(new)
        stock, parts = only_if(able, self.books.on_hand), []
        for contracts in self._by_cycle:
            if not some(stock):
                break
            wanted = _total(contracts)
            share = only_if(stock > _NEGLIGIBLE * wanted, ratio(stock, wanted, 0.0))
            share = where(stock >= (1 - _NEGLIGIBLE) * wanted, 1.0, share)
            for contract in contracts:
                if some(units := contract.waiting * share):
                    contract.waiting = contract.waiting - units
                    parts.append((contract, units))
            stock = only_if(stock > (1 + _NEGLIGIBLE) * wanted, stock - wanted)
        self.books.commit(sum((units for _, units in parts), 0.0), unmet=_total(new))
        while self._by_cycle and not some(_total(self._by_cycle[0])):
            self._by_cycle.popleft()
        return parts


def _total(contracts: list[_Contract]) -> Real:
    return sum((contract.waiting for contract in contracts), 0.0)
