"""What a selling site expects: its buyers' orders, and the demand of any customers of its own."""

import math
from copy import copy

import numpy as np

from agents.ordering.forecasts import BestSoFar, Forecast, forecast_for, methods
from sim.distributions import is_replay
from sim.distributions.estimate import Estimate
from sim.numeric import Real, clip, floor, maximum, minimum
from sim.scenario.model import Scenario, regimes
from sim.scenario.network import role
from sim.time.demand import factors, variance_of_sum


class OrderForecast(Forecast):
    """What a seller expects its buyers to order: a mean that forgets, once it has enough to."""

    _WEIGHT = 0.1  # of the latest period, at least
    _ERROR_WEIGHT = 0.05
    _FIRST_ERROR = 0.3  # as a share of the mean, until errors have been seen

    def __init__(self) -> None:
        self._mean: Real = 0.0
        self._squared_error: Real = 0.0
        self._weight = 1.0

    def observe(self, demand: Real) -> None:
        self.periods += 1
        self._weight = max(1 / self.periods, self._WEIGHT)
        error = demand - self._mean
        self._mean = self._mean + self._weight * error
        if self.periods == 1:
            error = self._FIRST_ERROR * demand
        weight = max(1 / self.periods, self._ERROR_WEIGHT)
        self._squared_error = self._squared_error + weight * (error * error - self._squared_error)

    def over(self, cycles: Real, after: Real = 0.0) -> Estimate:
        # An error in the mean recurs in every cycle, and does not average out.
        recurring = 1 + (cycles - 1) * self._weight / 2
        return Estimate(self._mean * cycles, self._squared_error * cycles * recurring)


class KnownDemand(Forecast):
    """Customers' demand as the scenario gives it, with its season, growth and changes so far."""

    def __init__(self, site: Scenario) -> None:
        self._site, self._regimes = site, regimes(site)

    def observe(self, demand: Real) -> None:
        self.periods += 1
        self._site = self._regimes.get(self.periods + 1, self._site)

    def over(self, cycles: Real, after: Real = 0.0) -> Estimate:
        site, end = self._site, after + cycles
        demand = site.demand.known(self.periods) if is_replay(site.demand) else site.demand
        weights = [
            each * (clip(end - at, 0.0, 1.0) - clip(after - at, 0.0, 1.0))
            for at, each in enumerate(factors(site, self.periods + 1, math.ceil(np.max(end))))
        ]
        variance = demand.variance() * variance_of_sum(site, weights)
        return Estimate(demand.expectation() * sum(weights, 0.0), variance)


class SellersForecast(Forecast):
    """The sum of the two, each forecast apart. Its `periods` are those of the orders."""

    def __init__(self, site: Scenario) -> None:
        keys = site.ordering.general
        named = keys.forecast != "none"
        self._orders = BestSoFar(methods(keys), Estimate(0.0, 0.0)) if named else OrderForecast()
        self._period = _order_period(site)
        self._longer: Real = 0.0
        self._customers: Forecast | None = None
        if role(site).has_customers:
            self._customers = forecast_for(site) if named else KnownDemand(site)

    def observe(self, demand: Real) -> None:
        if self._customers:
            self._customers.observe(demand)

    def observe_orders(self, cycle: int, units: Real) -> None:
        """Those of cycle 1 are skipped: they fill pipelines, or wait for stock to run down."""
        if cycle > 1 and not (cycle - 1) % self._period:
            self._orders.observe(units)
            self.periods += 1

    def with_orders_for(self, more_cycles: Real) -> Forecast:
        longer = copy(self)
        longer._longer = more_cycles
        return longer

    def over(self, cycles: Real, after: Real = 0.0) -> Estimate:
        orders = self._orders.over(maximum(cycles + self._longer, 0.0) / self._period, after)
        if not self._customers:
            return orders
        own = self._customers.over(cycles, after)
        return Estimate(own.mean + orders.mean, own.variance + orders.variance)


def bunching(site: Scenario, span: Real, longest: Real) -> Real:
    """The cycles' worth of orders, beyond `span`, that may come in so many cycles after a review.

    Buyers that order every few cycles ask for all those cycles at once, so a delivery that is a
    little late may miss a whole order. They are therefore counted over the `longest` likely span.
    """
    period = _order_period(site)
    if period == 1:
        return 0.0
    # At worst, the first of their orders comes this many cycles after one of the seller's own.
    first = math.gcd(period, site.ordering.review_period)
    rest = maximum(longest - first + 1, 0.0)
    whole = floor(rest / period)
    return period * (whole + minimum(rest - period * whole, 1.0)) - span


def _order_period(site: Scenario) -> int:
    """Cycles between the orders that it forecasts. A named method is given every cycle."""
    period = role(site).order_cycles
    # Asked at every review, and `general` validates its keys anew, so the usual case comes first.
    return period if period == 1 or site.ordering.general.forecast == "none" else 1
