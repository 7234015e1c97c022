"""Splitting an order between suppliers."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sim.network import StockPoint
from sim.numeric import Real, less, only_if, some, times
from sim.ordering.offers import Offers
from sim.scenario.tables import CONVENTIONAL, SMART

# (supplier's index, quantity), for the suppliers that get anything.
Orders: TypeAlias = list[tuple[int, Real]]
Allocation: TypeAlias = Callable[[Real, Offers], Orders]

# A difference below this share of the amounts compared is rounding error, not a need for goods.
NEGLIGIBLE = 1e-10


def up_to(level: Real, position: Real) -> Real:
    """Return the units that lift an inventory position to a level, or 0 if it is already there."""
    gap = level - position
    return gap * (gap > NEGLIGIBLE * level + 1e-12) + 0.0


def split(quantity: Real, alpha: Real) -> tuple[tuple[int, Real], tuple[int, Real]]:
    """Return an order as (kind, units) pairs: the share α is smart, and the rest conventional."""
    smart = times(alpha, quantity)
    return (SMART, smart), (CONVENTIONAL, quantity - smart)


def cheapest(quantity: Real, offers: Offers) -> Orders:
    """Fill the suppliers in order of preference, each up to its capacity."""
    orders, rest = [], quantity
    for offer in offers.by_preference:
        placed = offer.limit(rest)
        if placed is quantity and isinstance(offer.supplier_index, int):  # the first takes it all
            return [(offer.supplier_index, placed)]
        orders.append((offer.supplier_index, placed))
        # What rounding down to whole packs leaves out is not wanted from another supplier either.
        rounded = only_if((offer.rounding != 1) & (rest <= offer.capacity), rest - placed)
        rest = less(rest - placed, rounded)
        needed = rest > NEGLIGIBLE * quantity
        if not some(needed):
            break
        rest = rest * needed
    if ranked_alike := [(index, placed) for index, placed in orders if isinstance(index, int)]:
        return sorted(ranked_alike)
    table = np.zeros((len(offers.listed), np.size(rest)))
    for supplier_index, placed in orders:
        table[supplier_index, np.arange(np.size(rest))] = placed
    return list(enumerate(table))


def built_in(point: StockPoint) -> Allocation:
    """Return the function that splits an order as the point's `ordering.allocation` says."""
    if point.ordering.allocation != "shares":
        return cheapest
    total = sum(supplier.share for supplier in point.suppliers)
    shares = [supplier.share / total for supplier in point.suppliers]

    def by_shares(quantity: Real, offers: Offers) -> Orders:
        return [
            (supplier_index, offers.listed[supplier_index].limit(quantity * share))
            for supplier_index, share in enumerate(shares)
            if share
        ]

    return by_shares
