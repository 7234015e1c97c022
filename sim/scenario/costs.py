"""What a unit costs at a supplier, before any disruption."""

from typing import Protocol

import numpy as np

from sim.numeric import Alike, Real, maximum, ratio
from sim.scenario.tables import Adoption, Readiness, Supplier

DAYS_PER_YEAR = 365


class _HasSuppliers(Protocol):
    """A site's tables or a stock point, both of which import this file."""

    @property
    def adoption(self) -> Adoption: ...

    @property
    def suppliers(self) -> tuple[Supplier, ...]: ...


def readiness(adoption: Adoption, supplier: Supplier) -> float:
    """Return the supplier's readiness β, from 0 to 1: Σ w_k·B_k, unless it is given directly."""
    if not isinstance(supplier.readiness, Readiness):
        return supplier.readiness
    weights = dict(adoption.readiness_weights)
    return float(sum(weights[name] * score for name, score in supplier.readiness))


def unit_cost(adoption: Adoption, supplier: Supplier, alpha: Alike) -> Alike:
    """Return the supplier's price per unit at the smart share α: c(α) = c⁰ − A₁·α − A₂·β."""
    ready = adoption.readiness_saving * readiness(adoption, supplier)
    return supplier.base_cost - ready - adoption.unit_saving * alpha


def price_cut(adoption: Adoption, supplier: Supplier, alpha: Alike) -> Alike:
    """Return the saving per unit from adoption and readiness: c⁰ − c(α) = A₁·α + A₂·β."""
    return adoption.readiness_saving * readiness(adoption, supplier) + adoption.unit_saving * alpha


def quantity_discount(supplier: Supplier, quantity: Real) -> Real:
    """Return what price breaks take off the mean unit price of an order of `quantity` units."""
    discount: Real = 0.0
    price = supplier.base_cost
    for tier in supplier.price_breaks:
        # The share of the order's units to which this further cut applies.
        share: Real = 1.0 * (quantity >= tier.units * (1 - 1e-10))
        if supplier.break_kind == "incremental":
            share = ratio(maximum(quantity - tier.units, 0.0), quantity, 0.0)
        discount, price = discount + share * (price - tier.base_cost), tier.base_cost
    return discount


def cheapest_first(buyer: _HasSuppliers) -> list[int]:
    """Return the suppliers' indices in order of list price, with ties in the order listed.

    The order does not depend on α, which lowers all prices equally. Variants that share a batch
    rank their suppliers alike, so only the first column is read.
    """
    if len(buyer.suppliers) == 1:
        return [0]
    costs = [np.ravel(unit_cost(buyer.adoption, supplier, 0.0))[0] for supplier in buyer.suppliers]
    return sorted(range(len(costs)), key=costs.__getitem__)


def mean_list_price(buyer: _HasSuppliers, quantity: float) -> Real:
    """Return the mean price per unit, at α = 0, of `quantity` units bought cheapest first.

    Capacities count, so that a small, cheap supplier does not set the price of all stock.
    """
    suppliers = [buyer.suppliers[index] for index in cheapest_first(buyer)]
    offers = [
        (unit_cost(buyer.adoption, supplier, 0.0), supplier.capacity) for supplier in suppliers
    ]
    lowest = offers[0][0]
    bought = premium = 0.0
    for price, capacity in offers:
        units = min(capacity, quantity - bought)
        bought, premium = bought + units, premium + units * (price - lowest)
    return lowest + premium / bought if bought else lowest
