"""A quantity known by its mean and variance, which may differ between replications."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammaincinv

from sim.distributions.base import Distribution
from sim.distributions.continuous import Gamma
from sim.distributions.discrete import Constant
from sim.numeric import Real, clip, maximum, ratio, where

# Bounds on variance ÷ mean². At the lower, the quantity is taken as certain.
_CERTAIN, _WILDEST = 1e-10, 1e6
_HALVINGS = 16
_ORDINARY = 40  # evenly spaced quantiles that stand for ordinary values


class Moments(NamedTuple):
    """A quantity with this mean and variance, which is assumed to follow a gamma distribution.

    A gamma is nearly normal when the quantity is steady, and skewed when it is often near 0.
    """

    mean: Real
    variance: Real

    @property
    def _spread(self) -> Real:
        return clip(ratio(self.variance, self.mean * self.mean, 0.0), _CERTAIN, _WILDEST)

    def quantile(self, share: Real) -> Real:
        """Return the value that the quantity stays at or below with probability `share`."""
        spread = self._spread
        multiple = _real(gammaincinv(1 / spread, share)) * spread
        return self.mean * where(spread > _CERTAIN, multiple, 1.0)

    def tail(self, stock: Real) -> Real:
        """Return the chance that the quantity exceeds `stock` units."""
        return self._tail(stock, 0)

    def loss(self, stock: Real) -> Real:
        """Return the mean number of units by which the quantity exceeds `stock` units."""
        return maximum(self.mean * self._tail(stock, 1) - stock * self._tail(stock, 0), 0.0)

    def _tail(self, stock: Real, more_shape: int) -> Real:
        spread = self._spread
        scaled = ratio(stock, self.mean * spread, math.inf)
        return _real(gammaincc(1 / spread + more_shape, scaled))

    def distribution(self) -> Distribution:
        """Return the estimate of a single replication as a `Distribution`."""
        if self._spread == _CERTAIN or self.mean < 1e-9:
            return Constant(value=float(self.mean))
        return Gamma(mean=float(self.mean), sd=float(self.mean) * math.sqrt(self._spread))


def least_stock(unmet: Callable[[Real], Real], allowed: Real, demand: Moments) -> Real:
    """Return the least stock that leaves no more than `allowed` units unmet, on average.

    Args:
        unmet: The mean units unmet, as a falling function of the stock. It is at most the loss
            function of `demand`.
        allowed: Units.
        demand: The demand that the stock has to cover.
    """
    allowed = maximum(allowed, 1e-9 * demand.mean)
    low: Real = 0.0
    # A gamma's mean excess over any stock is below the greater of its mean and its scale.
    excess = demand.mean * maximum(demand._spread, 1.0)
    high = demand.quantile(clip(1 - ratio(allowed, excess, 0.0), 0.5, 1 - 1e-15))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = unmet(middle) <= allowed
        low, high = where(enough, low, middle), where(enough, middle, high)
    # Interpolating makes the answer continuous, so that rounding cannot set the engines apart.
    at_low, at_high = unmet(low), unmet(high)
    return low + (high - low) * clip(ratio(at_low - allowed, at_low - at_high, 0.0), 0.0, 1.0)


def typical_variance(demand: Distribution) -> float:
    """Return the variance of demand, or that of its ordinary values if its tail is very heavy.

    A Pareto's variance may be huge or infinite because of values that hardly ever occur. A gamma
    with that variance would put nearly all its mass at 0.
    """
    variance = demand.variance()
    if demand.support()[1] < math.inf or demand._whole():
        return variance
    ordinary = float(np.var(demand.quantile((np.arange(_ORDINARY) + 0.5) / _ORDINARY)))
    return ordinary if variance > 2 * ordinary > 0 or variance == math.inf else variance


def _real(value: Real) -> Real:
    return value if isinstance(value, np.ndarray) else float(value)
