"""The orders that wait for a seller's stock, and who gets it. Amounts are floats or arrays."""

from collections import defaultdict, deque
from typing import Generic, Protocol, TypeVar
from weakref import proxy

from sim.accounts.books import Books
from sim.accounts.sales import SellerBooks
from sim.accounts.shelf import Lots
from sim.distributions.estimate import Moments
from sim.network import StockPoint
from sim.numeric import Real, Truth, only_if, ratio, some, where
from sim.trade.rationing import Claim, balanced_shares

_NEGLIGIBLE = 1e-10  # a difference below this share of the units wanted is rounding error


class Waiting(Protocol):
    """A contract, as either engine keeps it."""

    waiting: Real  # its units that are neither committed nor cancelled


class Claimant(Protocol):
    """A stock point that buys from a seller, as that seller sees it."""

    name: str
    books: Books

    @property
    def in_force(self) -> StockPoint:
        """Its settings in the current cycle."""

    def demand_at_risk(self, seller: str, step: int) -> Moments:
        """Return its demand from this step until the goods of its next order could arrive."""


_Contract = TypeVar("_Contract", bound=Waiting)
# Orders queue apart by rank and by buyer, as far as the seller's rationing tells them apart.
_Queue = tuple[float, str]


class WaitingOrders(Generic[_Contract]):
    """The orders that are on their way to one seller, or that wait for its stock.

    Steps count from 0 over the whole run. Without `step_days`, a step is a cycle.
    """

    def __init__(self, books: SellerBooks, point: StockPoint) -> None:
        self.books = books
        self._name, self._rationing = point.name, point.inventory.rationing
        # A dated shelf settles which units served the backlog when stock is committed. That must
        # happen at the same steps whether or not another replication in the batch has orders.
        self._always_commits = point.dated and point.inventory.backorders
        self._unseen: dict[int, list[tuple[_Queue, _Contract]]] = {}  # by the step of their arrival
        self._new: defaultdict[_Queue, list[_Contract]] = defaultdict(list)
        self._queues: defaultdict[_Queue, deque[list[_Contract]]] = defaultdict(deque)
        self._buyers: dict[str, Claimant] = {}

    def add(self, contract: _Contract, buyer: Claimant, seen_step: int, is_new: bool) -> None:
        """Take a contract that the seller sees in `seen_step`. `is_new` is as for an `Order`."""
        queue: _Queue = 0.0, ""
        if self._rationing == "priority":
            queue = -buyer.in_force.supplier_named(self._name).priority, ""
        elif self._rationing == "balanced":
            queue = 0.0, buyer.name
            self._buyers[buyer.name] = proxy(buyer)  # weak, to avoid a reference cycle
        self.books.expect_order(contract.waiting, is_new)
        self._unseen.setdefault(seen_step, []).append((queue, contract))

    def see(self, step: int) -> None:
        """Enter in the seller's books the orders that reach it in this step."""
        for queue, contract in self._unseen.pop(step, ()):
            self.books.take_order(contract.waiting)
            self._new[queue].append(contract)

    def is_idle(self, step: int) -> bool:
        """Return whether `commit` would have nothing to do in this step."""
        return not (self._queues or self._new or step in self._unseen or self._always_commits)

    def commit(self, able: Truth, step: int) -> tuple[list[tuple[_Contract, Real]], Lots | None]:
        """Give stock to the orders that wait, by the seller's rationing rule.

        Call this at the opening of every step that is not idle. `able` is false while the seller
        is in an outage.

        Returns:
            Each contract that receives stock, with the units that it receives; and the share of
            those units that has each expiry date, if the stock is dated.
        """
        self.see(step)
        new: list[_Contract] = []
        for queue in sorted(self._new):
            self._queues[queue].append(self._new[queue])
            new += self._new.pop(queue)
        stock, queues = only_if(able, self.books.on_hand), sorted(self._queues)
        parts: list[tuple[_Contract, Real]] = []
        if self._rationing == "balanced":
            for queue, share in zip(queues, self._balanced(stock, queues, step), strict=True):
                _fill(self._queues[queue], share, parts)
        else:
            for queue in queues:
                stock = _fill(self._queues[queue], stock, parts)
        dates = self.books.commit(sum((units for _, units in parts), 0.0), unmet=_total(new))
        for queue in queues:
            by_age = self._queues[queue]
            while by_age and not some(_total(by_age[0])):
                by_age.popleft()
            if not by_age:
                del self._queues[queue]
        return parts, dates

    def _balanced(self, stock: Real, queues: list[_Queue], step: int) -> list[Real]:
        """Return the stock that each buyer's queue may use under balanced rationing."""
        wanted: list[Real] = [sum(map(_total, self._queues[queue]), 0.0) for queue in queues]
        scarce = (stock > 0) & (stock < (1 - _NEGLIGIBLE) * sum(wanted, 0.0))
        if not some(scarce):
            return [stock] * len(queues)
        unseen: defaultdict[_Queue, list[_Contract]] = defaultdict(list)
        for seen_step in sorted(self._unseen):
            for queue, contract in self._unseen[seen_step]:
                unseen[queue].append(contract)
        claims = []
        for queue, units in zip(queues, wanted, strict=True):
            buyer = self._buyers[queue[1]]
            secured = buyer.books.position - units - _total(unseen[queue])
            claims.append(Claim(units, secured, buyer.demand_at_risk(self._name, step)))
        return [where(scarce, share, stock) for share in balanced_shares(stock, claims)]


def _fill(by_age: deque[list[_Contract]], stock: Real, parts: list[tuple[_Contract, Real]]) -> Real:
    """Give `stock` to the oldest orders first, and to those of one age in proportion.

    Appends each contract that receives units to `parts`, and returns the stock that is left.
    """
    for contracts in by_age:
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
    return stock


def _total(contracts: list[_Contract]) -> Real:
    return sum((contract.waiting for contract in contracts), 0.0)
