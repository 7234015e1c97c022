"""The coming demand of every item: its mean by period, its variance, and its distribution."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sim.distributions.discrete import count_loss, negative_binomial_above
from sim.distributions.estimate import Moments
from sim.numeric import Real
from sim.ordering.forecasts import drift_factor

Values: TypeAlias = NDArray[Any]  # one value, or one row of values, per item

# Whole sales with less variance per unit than this are too regular to be taken as Poisson.
_REGULAR = 0.6
_LARGEST_COUNT = 200  # above this mean, a gamma distribution is as good and is quicker


def divided(numerator: Any, denominator: Any, otherwise: Any = 0.0) -> Values:
    """Divide arrays, with `otherwise` wherever the denominator is not positive."""
    positive = np.asarray(denominator) > 0
    quotient = numerator / np.where(positive, denominator, 1.0)
    return np.asarray(np.where(positive, quotient, otherwise))


class CountMoments(Moments):
    """A whole number with this mean and variance, which follows a negative binomial distribution.

    A gamma would give a slow mover far too high a chance of a second sale.
    """

    def tail(self, stock: Real) -> Real:
        return self._above(np.floor(stock), False)

    def loss(self, stock: Real) -> Real:
        return np.maximum(count_loss(stock, self.mean, self._above), 0.0)

    def _above(self, count: Real, biased: bool) -> Real:
        mean = np.maximum(self.mean, 1e-12)
        return negative_binomial_above(count, mean, np.maximum(self.variance, 1.001 * mean), biased)


@dataclass(frozen=True)
class Demand:
    """A forecast for every item.

    Attributes:
        path: The expected units in each coming period, one row per item. It repeats after its
            last column, so it has one column unless there is a season.
        dispersion: The variance of one period's forecast error, per unit of expected demand.
        gain: The weight that the forecast gives to the latest period, which is also a measure of
            how uncertain the rate of demand is.
        whole: Whether the item is sold in whole units.
    """

    path: Values
    dispersion: Values
    gain: Values
    whole: Values

    def total(self, periods: Values) -> Values:
        """Return each item's expected units in its next `periods`, which need not be whole."""
        seasons, rest = np.divmod(periods, self.path.shape[1])
        elapsed = np.clip(rest[:, None] - np.arange(self.path.shape[1]), 0.0, 1.0)
        return np.asarray(seasons * self.path.sum(axis=1) + (elapsed * self.path).sum(axis=1))

    def over(self, periods: Values) -> tuple[Values, Values]:
        """Return the mean and the variance of each item's demand in its next `periods`."""
        mean = self.total(periods)
        return mean, mean * self.dispersion * drift_factor(self.gain, periods)

    def periods_to_sell(self, units: Values) -> Values:
        """Return when each item's expected demand exceeds `units`, or infinity if it never does."""
        per_season = self.path.sum(axis=1)
        seasons, rest = np.divmod(np.maximum(units, 0.0), np.where(per_season > 0, per_season, 1))
        left = rest[:, None] - (self.path.cumsum(axis=1) - self.path)
        within = np.clip(divided(left, self.path, left >= 0), 0.0, 1.0).sum(axis=1)
        return np.where(per_season > 0, seasons * self.path.shape[1] + within, np.inf)

    def counted(self, mean: Values) -> Values:
        """Return for which items a demand of this mean is a count, and not a gamma."""
        return np.asarray(self.whole & (self.dispersion > _REGULAR) & (mean < _LARGEST_COUNT))

    def chance_above(self, units: Values, periods: Values) -> Values:
        """Return the chance that each item's demand in its next `periods` exceeds `units`."""
        mean, variance = self.over(periods)
        stock = np.maximum(units, 0.0)
        # A gamma stands for whole units by rounding, so one unit too many begins at a half.
        smooth = Moments(mean, variance).tail(np.where(self.whole, np.floor(stock) + 0.5, stock))
        chance = np.where(self.counted(mean), CountMoments(mean, variance).tail(stock), smooth)
        return np.where(units < 0, 1.0, np.where(mean > 0, chance, 0.0))
