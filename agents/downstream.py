"""What a selling site may be shown of the sites below it: their stock, and their customers."""

from collections.abc import Sequence
from typing import Protocol
from weakref import proxy

from sim.accounts.books import Books
from sim.accounts.sales import SellerBooks
from sim.network import StockPoint
from sim.numeric import Real


class _Site(Protocol):
    point: StockPoint
    books: Books

    @property
    def last_customers_demand(self) -> Real: ...


class Downstream:
    """The sites that one seller supplies, directly or through others.

    Args:
        seller: The seller, whose `ordering.position` and `ordering.sees` say what it is shown.
        sites: The state of each of those sites during a run.
    """

    def __init__(self, seller: StockPoint, sites: Sequence[_Site]) -> None:
        keys = seller.ordering.general
        self.counts_echelon = keys.position == "echelon"
        self.shares_demand = keys.sees == "customers"
        self._sites: list[_Site] = [proxy(site) for site in sites]  # they refer to their sellers
        self._shops = [site for site in self._sites if site.point.has_customers]
        # A shop may also buy elsewhere, so only its usual part of the demand reaches this seller.
        usual = sum(shop.point.mean_throughput - shop.point.buyers_orders for shop in self._shops)
        self._share = seller.buyers_orders / usual if usual else 1.0

    def echelon_position(self, sellers_books: Books) -> Real:
        """Return the units at, on order to and below the seller, less the customers' backlog."""
        position: Real = 0.0
        for books in (sellers_books, *(site.books for site in self._sites)):
            position = position + books.position
            # A buyer counts an order at once, but its seller subtracts it only on seeing it.
            if isinstance(books, SellerBooks):
                position = position - books.unseen
        return position

    def last_demand(self) -> Real:
        """Return the seller's part of the units that end customers demanded in the last cycle."""
        return self._share * sum((shop.last_customers_demand for shop in self._shops), 0.0)
