"""What each supplier offers at the moment of ordering, and in which order to try them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from sim.network import StockPoint
from sim.numeric import Indices, Real, Truth, maximum, minimum, present, some, unlimited, where
from sim.scenario.costs import cheapest_first, unit_cost
from sim.scenario.tables import ROUNDINGS, in_packs


class Conditions(Protocol):
    """The disruptions in force, as either engine knows them."""

    @property
    def active(self) -> object:
        """A value that is false if no disruption is in force."""

    def factor(self, kind: str, supplier: str, /) -> Real:
        """Return the combined factor of this kind of disruption on a supplier, or 1."""

    def until(self, kind: str, supplier: str) -> Real:
        """Return the day until which this kind of disruption strikes a supplier, or 0."""


class Offer(NamedTuple):
    """One supplier's terms at a review. Capacity, minimum order and pack are in units.

    In a ranking that differs between replications, every field is an array.
    """

    supplier_index: int | Indices  # in the scenario's list of suppliers
    unit_cost: Real
    capacity: Real
    minimum_order: Real
    down: Truth
    pack: Real = 0.0  # 0 for none
    rounding: Real = 1.0  # to whole packs; see `ROUNDINGS`

    def limit(self, quantity: Real) -> Real:
        """Return a quantity raised to the minimum order, rounded to packs, and then capped."""
        least: Real = 0.0
        if present(self.minimum_order):
            least = self.minimum_order * (quantity > 0)
            quantity = maximum(quantity, least)
        if present(self.pack):
            if some(self.rounding != 1):  # which must not take an order below the minimum
                quantity = maximum(quantity, in_packs(least, self.pack, math.inf))
            return in_packs(quantity, self.pack, self.capacity, self.rounding)
        return quantity if unlimited(self.capacity) else minimum(quantity, self.capacity)


class Offers(NamedTuple):
    """All the suppliers' offers: as the scenario lists them, and in two rankings."""

    listed: Sequence[Offer]
    by_cost: Sequence[Offer]
    by_preference: Sequence[Offer]  # in the order in which the allocation tries them


def quoter(point: StockPoint) -> Callable[[Real, Conditions | None], Offers]:
    """Return a function that gives the suppliers' offers, from α and any disruptions in force."""
    saving = point.adoption.unit_saving
    terms = [
        (
            unit_cost(point.adoption, supplier, 0.0),
            supplier.capacity,
            supplier.minimum_order,
            0.0 if supplier.pack is None else supplier.pack,
            ROUNDINGS[supplier.pack_rounding],
        )
        for supplier in point.suppliers
    ]
    order, preference = cheapest_first(point), point.preference

    def quote(alpha: Real, conditions: Conditions | None) -> Offers:
        discount = saving * alpha
        listed = [
            Offer(index, cost - discount, capacity, minimum_order, False, pack, rounding)
            for index, (cost, capacity, minimum_order, pack, rounding) in enumerate(terms)
        ]
        by_cost: Sequence[Offer]
        preferred: Sequence[Offer]
        if conditions is None:
            by_cost = [listed[index] for index in order]
            preferred = by_cost if preference == order else [listed[index] for index in preference]
            return Offers(listed, by_cost, preferred)
        listed = [
            _disrupted(offer, supplier.name, conditions)
            for offer, supplier in zip(listed, point.suppliers, strict=True)
        ]
        by_cost = [listed[index] for index in order]
        preferred = by_cost = ranked(by_cost, [offer.unit_cost for offer in by_cost])
        if preference != order:
            preferred = [listed[index] for index in preference]
        return Offers(listed, by_cost, ranked(preferred, [offer.down for offer in preferred]))

    return quote


def _disrupted(offer: Offer, name: str, conditions: Conditions) -> Offer:
    scale = conditions.factor("capacity", name)
    return offer._replace(
        unit_cost=offer.unit_cost * conditions.factor("price", name),
        capacity=where(scale > 0, math.inf, 0.0)
        if unlimited(offer.capacity)
        else offer.capacity * scale,
        down=conditions.until("outage", name) > 0,
    )


def ranked(offers: Sequence[Offer], keys: Sequence[Any]) -> Sequence[Offer]:
    """Sort offers stably by their keys, separately for each replication where those differ."""
    if not any(isinstance(key, np.ndarray) for key in keys):
        return [offers[index] for index in sorted(range(len(keys)), key=keys.__getitem__)]
    table = np.array(np.broadcast_arrays(*keys))
    if np.all(table[1:] >= table[:-1]):
        return offers
    order = np.argsort(table, axis=0, kind="stable")
    columns = [
        np.take_along_axis(np.array(np.broadcast_arrays(table[0], *values)[1:]), order, axis=0)
        for values in zip(*offers, strict=True)
    ]
    return [Offer(*values) for values in zip(*columns, strict=True)]
