"""Ways to project demand from its past, in floats or arrays. `forecasts.py` combines them."""

import math
from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from sim.numeric import Real, clip, maximum, only_if, ratio

_DAMPING = 0.95  # the share of a trend that is kept per cycle
_LEAST_FACTOR = 0.2  # a floor on seasonal factors, so that a quiet period cannot inflate the rate


class Method(ABC):
    """A point forecast of demand, which is updated once per period."""

    rate: Real = 0.0  # units per cycle, before any trend or season
    weight = 1.0  # of the latest period in the rate
    least_weight: float  # the floor to which `weight` falls as periods pass
    season_cycles = 0
    trend_weight = 0.0

    def start_from(self, rate: float, periods: int) -> None:
        """Expect `rate` units per cycle at first, as if that were the mean of so many periods."""
        self.rate = rate

    @abstractmethod
    def observe(self, demand: Real) -> None:
        """Take in one more period's demand, in units."""

    def total(self, cycles: Real) -> Real:
        """Return the units expected in the next `cycles`, which need not be a whole number."""
        return self.rate * cycles


class MovingAverage(Method):
    """The mean of the latest `window` periods."""

    def __init__(self, window: int) -> None:
        self.least_weight = 2 / (window + 1)  # the smoothing weight with the same mean age
        self._recent: deque[Real] = deque(maxlen=window)

    def observe(self, demand: Real) -> None:
        self._recent.append(demand)
        self.rate = sum(self._recent, 0.0) / len(self._recent)
        self.weight = 1 / (len(self._recent) + 1)


class Croston(Method):
    """For intermittent demand: the size of a sale and the gap between sales, smoothed apart."""

    def __init__(self, weight: float) -> None:
        self.weight = self.least_weight = weight
        self._sales: Real = 0.0
        self._size: Real = 0.0
        self._gap: Real = 0.0
        self._since: Real = 0.0

    def observe(self, demand: Real) -> None:
        self._sales = self._sales + 1.0 * (demand > 0)
        weight = only_if(demand > 0, maximum(ratio(1.0, self._sales, 1.0), self.weight))
        self._size = self._size + weight * (demand - self._size)
        self._gap = self._gap + weight * (self._since + 1 - self._gap)
        self._since = only_if(demand <= 0, self._since + 1)
        self.rate = ratio(self._size, self._gap, 0.0)


class Smoothing(Method):
    """Holt-Winters exponential smoothing, with an optional damped trend and seasonal factors.

    Early periods are weighted equally until that weight falls to the one given, so no starting
    value is needed. The first season gives the first factors.

    Args:
        weight: The smoothing constant of the rate.
        trend: The smoothing constant of the trend, or 0 for no trend.
        season_cycles: The length of the season, or 0 for no season.
        season: The smoothing constant of the multiplicative seasonal factors.
    """

    def __init__(
        self, weight: float, trend: float = 0.0, season_cycles: int = 0, season: float = 0.0
    ) -> None:
        self.least_weight, self.trend_weight = weight, trend
        self.season_cycles, self._season_weight = season_cycles, season
        self._periods = 0
        self._prior_periods = 0
        self._trend: Real = 0.0
        self._first_season: list[Real] = []
        self._factors: list[Real] = []

    def start_from(self, rate: float, periods: int) -> None:
        self.rate = rate
        # A season's factors are ratios to the mean of that season alone.
        self._prior_periods = 0 if self.season_cycles else periods

    def observe(self, demand: Real) -> None:
        seasonal, phase = self._factor(1), self._periods % (self.season_cycles or 1)
        self._periods += 1
        learning_season = self._periods <= self.season_cycles
        least = 0.0 if learning_season else self.least_weight
        self.weight = max(1 / (self._periods + self._prior_periods), least)
        expected = self.rate + self._trend
        change = self.weight * (demand - expected * seasonal) / maximum(seasonal, _LEAST_FACTOR)
        self.rate = maximum(expected + change, 0.0)
        if self.trend_weight and self._periods > max(self.season_cycles, 1):
            self._trend = _DAMPING * (self._trend + self.trend_weight * change)
        if learning_season:
            self._first_season.append(demand)
            if self._periods == self.season_cycles:
                self._factors = [ratio(units, self.rate, 1.0) for units in self._first_season]
        elif self._factors:
            weight = max(1 / math.ceil(self._periods / self.season_cycles), self._season_weight)
            self._factors[phase] = seasonal + weight * (
                ratio(demand, self.rate, seasonal) - seasonal
            )

    def total(self, cycles: Real) -> Real:
        if not (self.trend_weight or self._factors):
            return super().total(cycles)
        units: Real = 0.0
        rate, trend = self.rate, self._trend
        longest = float(cycles.max()) if isinstance(cycles, np.ndarray) else cycles
        for step in range(math.ceil(longest)):
            rate, trend = maximum(rate + trend, 0.0), _DAMPING * trend
            units = units + clip(cycles - step, 0.0, 1.0) * rate * self._factor(step + 1)
        return units

    def _factor(self, ahead: int) -> Real:
        if not self._factors:
            return 1.0
        return self._factors[(self._periods + ahead - 1) % self.season_cycles]
