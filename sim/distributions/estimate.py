"""A quantity known by its mean and variance, which may differ between replications."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammaincinv

from sim.distributions.base import Distribution
from sim.distributions.continuous import Gamma
from sim.distributions.discrete import Constant
from sim.numeric import Real, absolute, clip, maximum, ratio, some, where

# Bounds on variance ÷ mean². At the lower, the quantity is taken as certain.
_CERTAIN, _WILDEST = 1e-10, 1e6
_STEPS = 60


class Estimate(NamedTuple):
    """Taken to be gamma: all but normal if it is steady, and skewed if it is often near 0."""

    mean: Real
    variance: Real

    @property
    def _spread(self) -> Real:
        return clip(ratio(self.variance, self.mean * self.mean, 0.0), _CERTAIN, _WILDEST)

    def quantile(self, share: Real) -> Real:
        spread = self._spread
        multiple = _real(gammaincinv(1 / spread, share)) * spread
        return self.mean * where(spread > _CERTAIN, multiple, 1.0)

    def level_for(self, loss: Real) -> Real:
        """The least stock that leaves only `loss` units of it unmet, on average."""
        spread = self._spread
        allowed = clip(ratio(loss, self.mean, 1.0), 1e-9, 1.0)
        least = level = 1 - allowed  # as shares of the mean
        # The loss is convex, so Newton's steps rise to the answer and never pass it.
        for _ in range(_STEPS):
            beyond = _real(gammaincc(1 / spread, level / spread))
            unmet = _real(gammaincc(1 / spread + 1, level / spread)) - level * beyond
            step = ratio(maximum(unmet - allowed, 0.0), beyond, 0.0)
            level = level + step
            if not some(absolute(step) > 1e-12 * level):
                break
        return self.mean * where(spread > _CERTAIN, level, least)

    def distribution(self) -> Distribution:
        """One replication's."""
        if self._spread == _CERTAIN or self.mean < 1e-9:
            return Constant(value=float(self.mean))
        return Gamma(mean=float(self.mean), sd=float(self.mean) * math.sqrt(self._spread))


def _real(value: Real) -> Real:
    return value if isinstance(value, np.ndarray) else float(value)
