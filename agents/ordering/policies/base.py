"""What the built-in policies share. Each takes floats or arrays."""

from collections.abc import Callable
from typing import TypeAlias

from agents.ordering.allocation import up_to
from agents.ordering.offers import Offers
from sim.distributions import Distribution
from sim.numeric import Real

# (α, position, offers, demand as known) → (units to order, the level that is up to, or NaN)
Policy: TypeAlias = Callable[[Real, Real, Offers, Distribution], tuple[Real, Real]]


def following(level_for: Callable[[Real, Distribution], Real]) -> Policy:
    """Order up to a level that depends on α and on demand."""

    def order(
        alpha: Real, position: Real, offers: Offers, demand: Distribution
    ) -> tuple[Real, Real]:
        level = level_for(alpha, demand)
        return up_to(level, position), level

    return order
