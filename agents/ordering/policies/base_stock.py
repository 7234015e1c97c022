"""`base-stock`: order up to a given level, to some cycles of cover, or to a fractile of demand."""

import math
from collections.abc import Callable

import numpy as np

from agents.ordering.allocation import up_to
from agents.ordering.policies.base import Policy, Review, following, once_informed
from agents.ordering.selling import bunching
from sim.distributions import Distribution
from sim.distributions.sums import quantile_of_sum
from sim.errors import InputError
from sim.numeric import Real, floor, maximum, where
from sim.scenario.costs import cheapest_first, unit_cost
from sim.scenario.model import Scenario
from sim.scenario.network import role
from sim.time.calendar import HALF_TICK
from sim.time.delays import mean_delay
from sim.time.demand import factor, factors, variance_of_sum


def policy(scenario: Scenario) -> Policy:
    level = scenario.ordering.parameters["level"]
    if level is not None:
        return lambda now: (up_to(level, now.position), level)
    if scenario.ordering.parameters["cover"] is not None:
        cover: Real = scenario.ordering.parameters["cover"]

        def covering(now: Review) -> Real:
            if now.forecast:
                return cover * now.forecast.over(1.0).mean
            return cover * now.demand.expectation() * factor(scenario, now.cycle)

        return following(once_informed(scenario, covering))
    return following(once_informed(scenario, _FractileLevel(scenario)))


class _FractileLevel:
    """The fractile u/(u + h) of demand over the cheapest supplier's delay and one review period."""

    def __init__(self, scenario: Scenario) -> None:
        self._holding = scenario.inventory.holding_cost
        if not self._holding:
            raise InputError(
                "inventory.holding_cost = 0 leaves base-stock without a level: it would order "
                "without bound. Set a holding cost, or ordering.level."
            )
        self._scenario = scenario
        self._has_customers = role(scenario).has_customers
        self._review = scenario.ordering.review_period
        self._supplier = scenario.suppliers[cheapest_first(scenario)[0]]
        self._delays = [mean_delay(scenario.contracts, self._supplier, kind) for kind in (0, 1)]
        self._highest = float(self._fractile(1.0))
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
        if self._has_customers and not scenario.inventory.backorders:
            margin = scenario.market.price - unit_cost(scenario.adoption, self._supplier, alpha)
            under = maximum(under + margin, 0.0)
        return under / (under + self._holding)

    def __call__(self, now: Review) -> Real:
        alpha, demand = now.alpha, now.demand
        if demand is not self._demand:
            self._demand, self._quantiles = demand, {}
        smart, conventional = self._delays
        delay = conventional + alpha * (smart - conventional)
        cycles = floor((delay + HALF_TICK) / self._scenario.cycle_days) + self._review
        fractile = self._fractile(alpha)
        if now.forecast:
            # For buying sites, goods count from a boundary, and today's orders are known.
            span = self._review - 1 - floor((HALF_TICK - delay) / self._scenario.cycle_days)
            span = span + bunching(self._scenario, span, span)
            forecast = now.forecast.with_orders_for(span - cycles)
            return forecast.over(cycles).quantile(fractile) * (fractile > 0)
        level: Real = 0.0
        for count in np.unique(cycles) if isinstance(cycles, np.ndarray) else [cycles]:
            if count not in self._quantiles:
                self._quantiles[int(count)] = quantile_of_sum(demand, int(count), self._highest)
            units = self._over_time(self._quantiles[int(count)](fractile), now, int(count))
            level = where(cycles == count, units, level)
        return level * (fractile > 0)

    def _over_time(self, units: Real, now: Review, count: int) -> Real:
        """A fractile of `count` plain draws, moved to the mean and spread of the coming cycles."""
        site, mean = self._scenario, now.demand.expectation()
        if not (site.season or site.growth or site.correlation):
            return units
        coming = factors(site, now.cycle, count)
        spread = math.sqrt(variance_of_sum(site, coming) / count)
        return maximum(mean * sum(coming) + (units - mean * count) * spread, 0.0)
