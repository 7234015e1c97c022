"""What a unit costs at a supplier, before any disruption."""

from typing import Protocol

import numpy as np

from sim.numeric import Alike
from sim.scenario.tables import Adoption, Readiness, Supplier


class _Buyer(Protocol):
    """A site's tables or a stock point, both of which import this file."""

    @property
    def adoption(self) -> Adoption: ...

    @property
    def suppliers(self) -> tuple[Supplier, ...]: ...


def readiness(adoption: Adoption, supplier: Supplier) -> float:
    """β = Σ w_k·B_k, unless it is given directly."""
    if not isinstance(supplier.readiness, Readiness):
        return supplier.readiness
    weights = dict(adoption.readiness_weights)
    return float(sum(weights[name] * score for name, score in supplier.readiness))


def unit_cost(adoption: Adoption, supplier: Supplier, alpha: Alike) -> Alike:
    """c(α) = c⁰ − A₁·α − A₂·β."""
    ready = adoption.readiness_saving * readiness(adoption, supplier)
    return supplier.base_cost - ready - adoption.unit_saving * alpha


def price_cut(adoption: Adoption, supplier: Supplier, alpha: Alike) -> Alike:
    """c⁰ − c(α), which does not depend on c⁰."""
    return adoption.readiness_saving * readiness(adoption, supplier) + adoption.unit_saving * alpha


def cheapest_first(buyer: _Buyer) -> list[int]:
    """The suppliers' indices by list price, with ties as listed. α takes the same off each.

    Candidates that share a batch rank their suppliers alike, so its first column speaks for all.
    """
    if len(buyer.suppliers) == 1:
        return [0]
    costs = [np.ravel(unit_cost(buyer.adoption, each, 0.0))[0] for each in buyer.suppliers]
    return sorted(range(len(costs)), key=costs.__getitem__)
