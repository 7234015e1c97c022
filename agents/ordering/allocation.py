"""Splitting an order between suppliers."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from agents.ordering.offers import Offers
from sim.numeric import Real, some, times
from sim.scenario.model import Scenario
from sim.scenario.tables import CONVENTIONAL, SMART

# (place of the supplier, quantity), for the suppliers that get anything.
Orders: TypeAlias = list[tuple[int, Real]]
Allocation: TypeAlias = Callable[[Real, Offers], Orders]

# A difference below this share of the amounts compared is rounding error, not a need for goods.
NEGLIGIBLE = 1e-10


def up_to(level: Real, position: Real) -> Real:
    """The units that lift a position to a level."""
    gap = level - position
    return gap * (gap > NEGLIGIBLE * level + 1e-12) + 0.0


def split(quantity: Real, alpha: Real) -> tuple[tuple[int, Real], tuple[int, Real]]:
    """One supplier's order as the units of each kind of contract."""
    smart = times(alpha, quantity)
    return (SMART, smart), (CONVENTIONAL, quantity - smart)


def cheapest(quantity: Real, offers: Offers) -> Orders:
    """Fill suppliers cheapest first, trying those that are down last."""
    orders, rest = [], quantity
    for offer in offers.by_preference:
        placed = offer.limit(rest)
        if placed is quantity:  # the first takes it all
            return [(offer.supplier_index, placed)]
        orders.append((offer.supplier_index, placed))
        rest = rest - placed
        needed = rest > NEGLIGIBLE * quantity
        if not some(needed):
            break
        rest = rest * needed
    if type(orders[0][0]) is not int:
        table = np.zeros((len(offers.listed), len(orders[0][0])))
        for places, placed in orders:
            table[places, np.arange(len(places))] = placed
        return list(enumerate(table))
    orders.sort()
    return orders


def built_in(scenario: Scenario) -> Allocation:
    if scenario.ordering.allocation != "shares":
        return cheapest
    total = sum(supplier.share for supplier in scenario.suppliers)
    shares = [supplier.share / total for supplier in scenario.suppliers]

    def by_shares(quantity: Real, offers: Offers) -> Orders:
        return [
            (offer.supplier_index, offer.limit(quantity * share))
            for offer, share in zip(offers.listed, shares, strict=True)
            if share
        ]

    return by_shares
