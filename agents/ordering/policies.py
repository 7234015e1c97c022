"""The built-in ordering policies. Each takes floats or arrays."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from agents.ordering.allocation import NEGLIGIBLE, up_to
from agents.ordering.offers import Offers
from agents.ordering.safety_stock import SafetyLevel
from sim.distributions import Distribution, law_of
from sim.distributions.sums import quantile_of_sum
from sim.errors import InputError
from sim.numeric import Real, floor, maximum, some, where
from sim.scenario.costs import unit_cost
from sim.scenario.model import Scenario
from sim.theory.optimum import best_quantity, require_bounded
from sim.time.calendar import HALF_TICK
from sim.time.delays import mean_delay

# (α, position, offers, demand as known) → (units to order, the level that is up to, or NaN)
Policy: TypeAlias = Callable[[Real, Real, Offers, Distribution], tuple[Real, Real]]


def newsvendor(scenario: Scenario) -> Policy:
    require_bounded(scenario)
    market = scenario.market
    carries = scenario.inventory.carry_over or scenario.inventory.backorders
    smart, conventional = (
        law_of(each.shortfall).expectation() for each in scenario.contracts.kinds
    )

    def order(
        alpha: Real, position: Real, offers: Offers, demand: Distribution
    ) -> tuple[Real, Real]:
        best = best_quantity(market, demand, (offer[1:3] for offer in offers.by_cost))
        if some(best == math.inf):
            raise InputError(
                "The newsvendor's order has no bound while a price disruption holds a unit cost "
                "at or below market.salvage. Give that supplier a capacity, or raise the factor."
            )
        arriving = 1 - alpha * smart - (1 - alpha) * conventional
        if some(arriving < 1e-9):
            raise InputError(
                "A shortfall of 1 leaves the newsvendor nothing to gross up. Lower it in "
                '[contracts], or choose another ordering.policy, such as "fixed".'
            )
        return (up_to(best, position) / arriving, best) if carries else (best / arriving, math.nan)

    return order


def fixed(scenario: Scenario) -> Policy:
    quantity = scenario.ordering.parameters["quantity"]
    return lambda alpha, position, offers, demand: (quantity, math.nan)


def base_stock(scenario: Scenario) -> Policy:
    level = scenario.ordering.parameters["level"]
    if level is not None:
        return lambda alpha, position, offers, demand: (up_to(level, position), level)
    return _following(_FractileLevel(scenario))


def safety_stock(scenario: Scenario) -> Policy:
    level = SafetyLevel(scenario)
    if scenario.inventory.carry_over or scenario.inventory.backorders:
        return _following(level)
    return lambda alpha, position, offers, demand: (level(alpha, demand), math.nan)


def _following(level_for: Callable[[Real, Distribution], Real]) -> Policy:
    """Order up to a level that depends on α and on demand."""

    def order(
        alpha: Real, position: Real, offers: Offers, demand: Distribution
    ) -> tuple[Real, Real]:
        level = level_for(alpha, demand)
        return up_to(level, position), level

    return order


def reorder_point(scenario: Scenario) -> Policy:
    level, point = (scenario.ordering.parameters[key] for key in ("level", "reorder_point"))
    trigger = point + NEGLIGIBLE * (abs(point) + level)
    return lambda alpha, position, offers, demand: (
        up_to(level, position) * (position <= trigger),
        level,
    )


class _FractileLevel:
    """The fractile u/(u + h) of demand over the cheapest supplier's delay and one cycle more."""

    def __init__(self, scenario: Scenario) -> None:
        self._holding = scenario.inventory.holding_cost
        if not self._holding:
            raise InputError(
                "inventory.holding_cost = 0 leaves base-stock without a level: it would order "
                "without bound. Set a holding cost, or ordering.level."
            )
        self._scenario = scenario
        self._supplier = min(scenario.suppliers, key=lambda s: unit_cost(scenario.adoption, s, 0.0))
        self._delays = [mean_delay(scenario.contracts, self._supplier, kind) for kind in (0, 1)]
        self._highest = self._fractile(1.0)
        if self._highest > 1 - 1e-10:
            raise InputError(
                f"inventory.holding_cost = {self._holding:g} is too small beside the cost of a "
                "stockout to set a base-stock level. Raise it, or set ordering.level."
            )
        self._demand: Distribution | None = None
        self._quantiles: dict[int, Callable[[Real], Real]] = {}

    def _fractile(self, alpha: Real) -> Real:
        scenario = self._scenario
        under: Real = scenario.market.stockout_penalty
        if not scenario.inventory.backorders:
            margin = scenario.market.price - unit_cost(scenario.adoption, self._supplier, alpha)
            under = maximum(under + margin, 0.0)
        return under / (under + self._holding)

    def __call__(self, alpha: Real, demand: Distribution) -> Real:
        if demand is not self._demand:
            self._demand, self._quantiles = demand, {}
        smart, conventional = self._delays
        delay = conventional + alpha * (smart - conventional)
        cycles = floor((delay + HALF_TICK) / self._scenario.cycle_days) + 1
        fractile = self._fractile(alpha)
        level: Real = 0.0
        for count in np.unique(cycles) if isinstance(cycles, np.ndarray) else [cycles]:
            if count not in self._quantiles:
                self._quantiles[int(count)] = quantile_of_sum(demand, int(count), self._highest)
            level = where(cycles == count, self._quantiles[int(count)](fractile), level)
        return level * (fractile > 0)


POLICIES: dict[str, Callable[[Scenario], Policy]] = {
    "newsvendor": newsvendor,
    "fixed": fixed,
    "base-stock": base_stock,
    "s-S": reorder_point,
    "safety-stock": safety_stock,
}
