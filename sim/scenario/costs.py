"""What a unit costs at a supplier, before any disruption."""

from sim.numeric import Real
from sim.scenario.tables import Adoption, Readiness, Supplier


def readiness(adoption: Adoption, supplier: Supplier) -> float:
    """β = Σ w_k·B_k, unless it is given directly."""
    if not isinstance(supplier.readiness, Readiness):
        return supplier.readiness
    weights = dict(adoption.readiness_weights)
    return float(sum(weights[name] * score for name, score in supplier.readiness))


def unit_cost(adoption: Adoption, supplier: Supplier, alpha: Real) -> Real:
    """c(α) = c⁰ − A₁·α − A₂·β."""
    ready = adoption.readiness_saving * readiness(adoption, supplier)
    return supplier.base_cost - ready - adoption.unit_saving * alpha
