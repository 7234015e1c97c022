"""Forecasts of demand from its past alone, in floats or arrays.

A saved scenario must keep giving its rows, so any change to a forecast needs a new name for it.
"""

from abc import ABC, abstractmethod

import numpy as np

from agents.ordering.methods import Croston, Method, MovingAverage, Smoothing
from sim.distributions import is_replay
from sim.distributions.estimate import Estimate
from sim.numeric import Indices, Real, maximum, ratio, where
from sim.scenario.choices import AnyPolicy
from sim.scenario.model import Scenario
from sim.time.demand import factor

_USUAL_SEASONS = (4, 7, 12, 52)  # cycles
_MEMORY = 0.98  # of errors, a cycle
# How much more the errors of a method with a trend, or a season, count. It has more ways to fit
# by chance, so it must earn its place.
_TREND_HANDICAP, _SEASON_HANDICAP = 1.05, 1.1


class Forecast(ABC):
    """One replication's, or one for each of a batch."""

    periods = 0  # of demand that it rests on

    @abstractmethod
    def observe(self, demand: Real) -> None:
        """Take in one more period's demand, in units."""

    @abstractmethod
    def over(self, cycles: Real, after: Real = 0.0) -> Estimate:
        """The demand of so many cycles, `after` those that come first, with its error.

        Neither need be whole.
        """

    def with_orders_for(self, more_cycles: Real) -> "Forecast":
        """One whose `over` counts the orders of any buying sites for that much longer."""
        return self


class _Entrant:
    """A method, and the record of its forecasts one cycle ahead."""

    def __init__(self, method: Method, prior: Estimate) -> None:
        self.method = method
        self.score: Real = 0.0  # lower is better
        self.handicap = _TREND_HANDICAP ** bool(method.trend_weight)
        self.handicap *= _SEASON_HANDICAP ** bool(method.season_cycles)
        # Sums of what was forecast, and of the squares of the errors.
        self._forecasts, self._squares = prior

    def observe(self, demand: Real, periods: int) -> None:
        if periods:
            expected = self.method.total(1.0)
            square = (demand - expected) * (demand - expected)
            self.score = _MEMORY * self.score + self.handicap * square
            self._forecasts = _MEMORY * self._forecasts + expected
            self._squares = _MEMORY * self._squares + square
        if periods + 1 == self.method.season_cycles:
            # Errors made before it knew the season say little of those to come.
            fading = 0.1 / self.method.season_cycles
            self._forecasts, self._squares = fading * self._forecasts, fading * self._squares
        self.method.observe(demand)

    def over(self, cycles: Real, after: Real) -> Estimate:
        """Variance is in step with the mean, as in a Poisson, so that a peak gets more cover."""
        mean = self.method.total(after + cycles) - self.method.total(after)
        weight, later = self.method.weight, maximum(cycles - 1, 0.0)
        # The level itself wanders, as it does in the model for which smoothing is the best method.
        drift = 1 + weight * later + weight**2 * (later * (2 * later + 1) / 6 + after * (later + 1))
        return Estimate(mean, mean * ratio(self._squares, self._forecasts, 0.0) * drift)


class BestSoFar(Forecast):
    """Follows whichever of its methods has the least recent squared error. Ties go to the first.

    `prior` is one cycle's demand until any has been seen, and then counts as one error.
    """

    def __init__(self, methods: list[Method], prior: Estimate) -> None:
        self._entrants = [_Entrant(method, prior) for method in methods]
        self._prior = prior
        self._best: int | Indices = 0

    @property
    def method(self) -> Method:
        """The one that a single replication now follows."""
        return self._entrants[int(self._best)].method

    def observe(self, demand: Real) -> None:
        for entrant in self._entrants:
            entrant.observe(demand, self.periods)
        self.periods += 1
        own = [demand, *(each.score for each in self._entrants)]
        scores = np.array(np.broadcast_arrays(*own) if any(map(_is_array, own)) else own)[1:]
        least = scores.min(axis=0)
        # Near ties, so that rounding error cannot set the engines apart.
        self._best = np.argmax(scores <= (1 + 1e-9) * least + 1e-18 * demand * demand, axis=0)
        for entrant in self._entrants:
            if entrant.method.season_cycles == self.periods:
                # It could not know the season until now, so it starts just behind the leader.
                entrant.score = entrant.handicap * least

    def over(self, cycles: Real, after: Real = 0.0) -> Estimate:
        if not self.periods:
            return Estimate(self._prior.mean * cycles, self._prior.variance * cycles)
        first, *others = np.unique(self._best).tolist() if _is_array(self._best) else [self._best]
        found = self._entrants[first].over(cycles, after)
        for other in others:
            pairs = zip(self._entrants[other].over(cycles, after), found, strict=True)
            found = Estimate(*(where(self._best == other, *pair) for pair in pairs))
        return found


def _is_array(value: object) -> bool:
    return type(value) is np.ndarray


def methods(keys: AnyPolicy) -> list[Method]:
    """Those among which a named forecast chooses, the simplest first."""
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
        return [method for family in families.values() for method in family]
    return families[keys.forecast]


def forecast_for(site: Scenario) -> Forecast:
    """A new one of its customers' demand, which has seen any training values."""
    keys, demand = site.ordering.general, site.demand
    if is_replay(demand):
        forecast = BestSoFar(methods(keys), Estimate(0.0, 0.0))
        for value in demand.sales.values[: demand.skipped].tolist():
            forecast.observe(value)
        return forecast
    first = factor(site, 1)
    prior = Estimate(first * demand.expectation(), first**2 * demand.variance())
    return BestSoFar(methods(keys), prior)
