"""What the built-in policies share. Each takes floats or arrays."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from agents.ordering.allocation import NEGLIGIBLE, Orders, up_to
from agents.ordering.forecasts import Forecast
from agents.ordering.offers import Offers
from sim.distributions import Distribution
from sim.numeric import Real, absolute, maximum
from sim.scenario.model import Scenario
from sim.scenario.network import role

# The promised day and the units of each order that has not been delivered.
OpenOrders: TypeAlias = Callable[[], Iterable[tuple[Real, Real]]]


class Review(NamedTuple):
    """What a policy knows when it orders."""

    cycle: int
    alpha: Real
    position: Real
    offers: Offers
    demand: Distribution  # of one cycle, before season and growth
    forecast: Forecast | None  # which takes the place of `demand`
    open_orders: OpenOrders


# It gives the units to order, in all or by supplier; and the level that is up to, or NaN.
Policy: TypeAlias = Callable[[Review], tuple[Real | Orders, Real]]


def following(level_for: Callable[[Review], Real]) -> Policy:
    """Order up to a level that may differ from one review to the next."""

    def order(now: Review) -> tuple[Real, Real]:
        level = level_for(now)
        return up_to(level, now.position), level

    return order


def once_informed(
    scenario: Scenario, level_for: Callable[[Review], Real]
) -> Callable[[Review], Real]:
    """Until a seller's forecast rests on something, it at least replaces what it is asked for."""
    initial = scenario.inventory.initial
    if not role(scenario).buyers:
        return level_for

    def level(now: Review) -> Real:
        informed = now.forecast and now.forecast.informed
        return level_for(now) if informed else maximum(initial, level_for(now))

    return level


def carries(scenario: Scenario) -> bool:
    """Whether stock or backlog passes from one cycle to the next."""
    inventory = scenario.inventory
    return inventory.keeps or inventory.backorders or bool(role(scenario).buyers)


def trigger(point: Real, scale: Real) -> Real:
    """A reorder point, raised so that rounding error in orders of that scale cannot hide it."""
    return point + NEGLIGIBLE * (absolute(point) + scale)
