"""Forecasts of demand from its past alone, for one replication (floats) or many (arrays).

The constants below were chosen for the cost of the orders that they lead to, on real sales;
docs/forecasts.md gives the results. A saved scenario must keep giving its rows, so a forecast
with other constants needs a new name.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np
from scipy.special import xlogy

from sim.distributions import is_replay
from sim.distributions.estimate import Moments, typical_variance
from sim.network import StockPoint
from sim.numeric import Array, Real, Truth, floor, maximum, ratio, some, where
from sim.ordering.methods import Croston, Method, MovingAverage, Smoothing
from sim.scenario.choices import AnyPolicy
from sim.time.demand import factor

_USUAL_SEASONS = (4, 7, 12, 52)  # cycles
# The share of a method's past deviance, and of its past squared errors, that is kept per cycle.
_SCORE_MEMORY, _ERROR_MEMORY = 0.995, 0.96
# One sale counts as at most this many standard deviations above the forecast: in the forecast
# itself, and in the estimate of its error.
_SALE_CAP, _ERROR_CAP = 2.25, 6.0
_UNCAPPED_PERIODS = 4  # until then, too little is known to call a sale unusual
# Penalties on the logarithm of a method's weight. A method that reacts quickly, or that has a
# trend or a season, has more ways to fit by chance, so it must earn its place.
_REACTION_PENALTY, _TREND_PENALTY, _SEASON_PENALTY = 6.0, 3.0, 7.0
_NEGLIGIBLE_WEIGHT = 1e-3  # as a share of the leading method's weight
_MEAN_SHARE = 0.01  # of each scored forecast, so that a forecast of 0 is not infinitely wrong
#: The number of periods of demand that the scenario's own distribution is worth to a forecast.
PRIOR_PERIODS = 8


class Forecast(ABC):
    """What a site expects of its demand, in one replication or in each of a batch."""

    #: Whether it rests on any information yet.
    informed = True
    #: Whether all the demand that it has seen was in whole units.
    whole: Truth = False

    @abstractmethod
    def observe(self, demand: Real) -> None:
        """Take in one more period's demand, in units."""

    @abstractmethod
    def over(self, cycles: Real, after: Real = 0.0) -> Moments:
        """Return the mean and the variance of the demand in a span of the coming cycles.

        Args:
            cycles: The length of the span, which need not be whole.
            after: The number of cycles that pass before the span begins.
        """

    def observe_orders(self, cycle: int, units: Real) -> None:  # noqa: B027
        """Take in the units that a seller's buyers have just ordered, before it orders itself."""

    def rate_uncertainty(self) -> Real:
        """Return the squared coefficient of variation of the estimated demand per cycle."""
        return 0.0

    def with_orders_for(self, more_cycles: Real) -> "Forecast":
        """Return a view whose spans are `more_cycles` longer for the orders of buying sites."""
        return self


class Combination(Forecast):
    """An average of forecasting methods, each weighted by how well it has predicted lately.

    The weights are Bayesian, with the quasi-Poisson likelihood, which suits both counts and
    continuous demand. Following the best method alone would make the level leap whenever the lead
    changed hands. Internal arrays have one row per method and one column per replication.

    Args:
        methods: The methods to combine.
        prior: The demand per cycle to expect until some has been seen.
    """

    def __init__(self, methods: list[Method], prior: Moments) -> None:
        self._methods, self._prior = methods, prior
        self._periods = 0
        self._batch = False
        self.informed, self.whole = bool(prior.mean), True
        self._seasons = np.array([[method.season_cycles] for method in methods])
        self._penalties = np.array([[_penalty(method)] for method in methods])
        self._deviance: Array = np.zeros((len(methods), 1))
        # Faded sums. Their ratio is the variance of a method's errors per unit of demand.
        self._squared_errors = self._deviance + PRIOR_PERIODS * prior.variance
        self._volume = self._deviance + PRIOR_PERIODS * prior.mean
        # Faded sums, whose ratio is the recent mean demand.
        self._total: Real = 0.0
        self._count = 0.0
        self._last_demand: Real = 0.0
        self._weigh()

    @property
    def leader(self) -> Method:
        """The method with the greatest weight in the first replication."""
        return max(self._weighted, key=lambda entry: float(np.ravel(entry[1])[0]))[0]

    def observe(self, demand: Real) -> None:
        self._batch |= isinstance(demand, np.ndarray)
        self.whole = self.whole & (floor(demand) == demand)
        self._total = _SCORE_MEMORY * self._total + demand
        self._count = _SCORE_MEMORY * self._count + 1
        believed = self._score_methods(demand) if self.informed else [demand] * len(self._methods)
        for method, units in zip(self._methods, believed, strict=True):
            method.observe(units)
        self._periods += 1
        self.informed, self._last_demand = True, demand
        if some(season_learnt := self._seasons == self._periods):
            # Errors made before a method knew the season say little of those to come.
            fading = np.where(season_learnt, 0.1 / self._periods, 1.0)
            self._squared_errors, self._volume = (
                fading * self._squared_errors,
                fading * self._volume,
            )
            self._deviance = np.where(season_learnt, self._deviance.min(axis=0), self._deviance)
        self._weigh()

    def over(self, cycles: Real, after: Real = 0.0) -> Moments:
        if not self._periods:
            return Moments(self._prior.mean * cycles, self._prior.variance * cycles)
        mean: Real = 0.0
        for method, weight in self._weighted:
            mean = mean + weight * (method.total(after + cycles) - method.total(after))
        drift = drift_factor(self._gain, cycles, after)
        # Variance is proportional to the mean, as in a Poisson, so that a peak gets more cover.
        return Moments(mean, mean * self._dispersion * drift)

    def rate_uncertainty(self) -> Real:
        rate = sum((weight * method.rate for method, weight in self._weighted), 0.0)
        return ratio(self._gain * self._dispersion, rate, 0.0) if self._periods else 0.0

    def _score_methods(self, demand: Real) -> list[Real]:
        """Score each method on this demand, and return how much of it each should believe."""
        forecasts = [method.total(1.0) for method in self._methods]
        expected = np.array(np.broadcast_arrays(np.ravel(demand), *forecasts)[1:])
        scored = (1 - _MEAN_SHARE) * expected + _MEAN_SHARE * self._total / self._count
        deviance = 2 * (xlogy(demand, ratio(demand, scored, 1.0)) - demand + scored)
        self._deviance = _SCORE_MEMORY * self._deviance + np.maximum(deviance, 0.0)

        dispersion = ratio(self._squared_errors, self._volume, 0.0)
        # For intermittent demand the dispersion is about the size of a sale, which is no surprise.
        usual_error = np.maximum(np.sqrt(dispersion * expected), dispersion / 2)
        usual_error = np.maximum(usual_error, 0.1 * expected)
        experience = self._periods + (PRIOR_PERIODS if self._prior.mean else 0)
        can_tell = (usual_error > 0) & (experience >= _UNCAPPED_PERIODS)
        can_tell &= self._seasons <= self._periods

        def capped(deviations: float) -> Array:
            # A second large sale in a row is believed, so that a real rise is soon followed.
            cap = np.maximum(expected + deviations * usual_error, self._last_demand)
            return np.where(can_tell, np.minimum(demand, cap), demand)

        counted = capped(_ERROR_CAP)
        # A period without a sale says nothing new about the size of sales, so nothing fades.
        memory = where(demand > 0, _ERROR_MEMORY, 1.0)
        self._squared_errors = memory * self._squared_errors + (counted - expected) ** 2
        self._volume = memory * self._volume + (counted + expected) / 2
        # A lone method, such as a moving average, must be what its name says.
        return self._rows(capped(_SALE_CAP)) if len(self._methods) > 1 else [demand]

    def _weigh(self) -> None:
        """Set the methods' weights, and the weighted means of their gains and dispersions."""
        least = self._deviance.min(axis=0)
        # Where a method has been exact, its deviance is rounding error and no scale for others'.
        scale = np.maximum(least, 1e-4 * self._total) / max(self._count, 1.0)
        logarithms = -ratio(self._deviance - least, 2 * scale, 0.0) - self._penalties
        ready = self._seasons <= self._periods
        if ready.any():
            logarithms = np.where(ready, logarithms, -np.inf)
        weights = np.maximum(np.exp(logarithms - logarithms.max(axis=0)) - _NEGLIGIBLE_WEIGHT, 0.0)
        dispersions = self._rows(ratio(self._squared_errors, self._volume, 0.0))
        # Row by row, since NumPy's order of summation would depend on the number of replications.
        shares = self._rows(weights)
        total = sum(shares, 0.0)
        self._weighted: list[tuple[Method, Real]] = []
        self._gain: Real = 0.0
        self._dispersion: Real = 0.0
        for method, share, dispersion in zip(self._methods, shares, dispersions, strict=True):
            if some(share):
                weight = share / total
                self._weighted.append((method, weight))
                self._gain = self._gain + weight * method.weight
                self._dispersion = self._dispersion + weight * dispersion

    def _rows(self, table: Real) -> list[Real]:
        """Split a table into one value per method: an array in a batch, and otherwise a float."""
        rows: Iterable[Real] = np.asarray(table) if self._batch else np.ravel(table).tolist()
        return list(rows)


def drift_factor(gain: Real, cycles: Real, after: Real = 0.0) -> Real:
    """Return how many times larger the variance of a span's demand is because its rate wanders.

    The rate wanders as it does in the model for which smoothing is the best method.

    Args:
        gain: The smoothing weight of the latest period.
        cycles: The length of the span.
        after: The number of cycles that pass before the span begins.
    """
    later = maximum(cycles - 1, 0.0)
    return 1 + gain * later + gain * gain * (later * (2 * later + 1) / 6 + after * (later + 1))


def _penalty(method: Method) -> float:
    penalty = _REACTION_PENALTY * method.least_weight + _TREND_PENALTY * bool(method.trend_weight)
    return penalty + _SEASON_PENALTY * bool(method.season_cycles)


def named_forecast(keys: AnyPolicy, prior: Moments) -> Combination:
    """Return a new forecast of the kind that `ordering.forecast` names.

    Args:
        keys: The site's `forecast`, `window` and `season_cycles`.
        prior: The demand per cycle to expect at first, or zeros where nothing is known.
    """
    lengths = (keys.season_cycles,) if keys.season_cycles else _USUAL_SEASONS
    families: dict[str, list[Method]] = {
        "smoothing": [
            *(Smoothing(weight) for weight in (0.01, 0.05, 0.1, 0.2, 0.35, 0.6, 0.9)),
            *(Smoothing(weight, trend=0.2) for weight in (0.1, 0.3, 0.6)),
        ],
        "moving-average": [MovingAverage(keys.window)],
        "croston": [Croston(0.1)],
        "seasonal": [
            Smoothing(weight, trend, length, season)
            for length in lengths
            for weight, trend, season in (
                *((0.02, 0.0, 0.1), (0.15, 0.0, 0.25)),
                *((0.4, 0.0, 0.15), (0.15, 0.2, 0.25)),
            )
        ],
    }
    if keys.forecast == "auto":
        methods = [method for family in families.values() for method in family]
    else:
        methods = families[keys.forecast]
    if keys.forecast == "seasonal" and not keys.season_cycles:
        methods += [Smoothing(0.05), Smoothing(0.2)]  # for demand that has none of those seasons
    if len(methods) > 1 and prior.mean:
        for method in methods:
            method.start_from(float(prior.mean), PRIOR_PERIODS)
    return Combination(methods, prior)


def forecast_for(point: StockPoint) -> Forecast:
    """Return a new forecast of a point's customer demand, already fed any training values."""
    keys, demand = point.ordering.general, point.demand
    if is_replay(demand):
        forecast = named_forecast(keys, Moments(0.0, 0.0))
        for value in demand.sales.values[: demand.skipped].tolist():
            forecast.observe(value)
        return forecast
    first = factor(point, 1)
    prior = Moments(first * demand.expectation(), first**2 * typical_variance(demand))
    forecast = named_forecast(keys, prior)
    forecast.whole = demand._whole()
    return forecast
