"""What each supplier offers at the moment of ordering, and in which order to try them."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from sim.network import StockPoint
from sim.numeric import Indices, Real, Truth, maximum, minimum, present, unlimited, where
from sim.scenario.costs import cheapest_first, unit_cost
from sim.scenario.tables import in_packs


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

    def limit(self, quantity: Real) -> Real:
        """Return a quantity raised to the minimum order and to whole packs, and then capped."""
        if present(self.minimum_order):
            quantity = maximum(quantity, self.minimum_order * (quantity > 0))
        if present(self.pack):
            return in_packs(quantity, self.pack, self.capacity)
        return quantity if unlimited(self.capacity) else minimum(quantity, self.capacity)


class Offers(NamedTuple):
    """All the suppliers' offers: as the scenario lists them, and in two rankings."""

    listed: Sequence[Offer]
    by_cost: Sequence[Offer]
    by_preference: Sequence[Offer]  # cheapest first, and those that are down last


def quoter(point: StockPoint) -> Callable[[Real, Conditions | None], Offers]:
    """Return a function that gives the suppliers' offers, from α and any disruptions in force."""
    saving = point.adoption.unit_saving
    terms = [
        (
            unit_cost(point.adoption, supplier, 0.0),
            supplier.capacity,
            supplier.minimum_order,
            supplier.pack or 0.0,
        )
        for supplier in point.suppliers
    ]
    order = cheapest_first(point)  # which only a disruption can change

    def quote(alpha: Real, conditions: Conditions | None) -> Offers:
        discount = saving * alpha
        listed = [
            Offer(index, cost - discount, capacity, minimum_order, False, pack)
            for index, (cost, capacity, minimum_order, pack) in enumerate(terms)
        ]
        if conditions is None:
            ranked = [listed[supplier_index] for supplier_index in order]
            return Offers(listed, ranked, ranked)
        listed = [
            _disrupted(offer, supplier.name, conditions)
            for offer, supplier in zip(listed, point.suppliers, strict=True)
        ]
        by_cost = _sorted([listed[supplier_index] for supplier_index in order], "unit_cost")
        return Offers(listed, by_cost, _sorted(by_cost, "down"))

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


def _sorted(offers: Sequence[Offer], field: str) -> Sequence[Offer]:
    """Sort offers stably by a field, separately for each replication where they differ."""
    keys = [getattr(offer, field) for offer in offers]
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
