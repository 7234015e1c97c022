"""Quantiles of demand summed over several cycles."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from pydantic import ValidationError

from sim.distributions.base import Distribution
from sim.distributions.continuous import Exponential, Gamma
from sim.distributions.discrete import TIE, Constant, Listed, NegativeBinomial, Poisson
from sim.distributions.normal import Normal
from sim.numeric import Real

_CELLS = 2**14
_MOST_WHOLE_CELLS = 2**20


def quantile_of_sum(distribution: Distribution, count: int, up_to: float) -> Callable[[Real], Real]:
    """Return the quantile function of the sum of `count` independent draws.

    It uses a closed form where the family has one, and otherwise a numerical convolution.

    Args:
        distribution: The distribution of one draw, such as one cycle's demand.
        count: The number of draws.
        up_to: The highest probability, below 1, at which the function will be evaluated.
    """
    if count == 1:
        return distribution.quantile
    mean, sd = count * distribution.expectation(), math.sqrt(count * distribution.variance())
    if sd == 0:
        return lambda share: mean + 0.0 * share
    with suppress(ValidationError):  # the sum may exceed the family's limits
        if isinstance(distribution, Poisson):
            return Poisson(mean=mean).quantile
        if isinstance(distribution, NegativeBinomial):
            return NegativeBinomial(mean=mean, sd=sd).quantile
        if isinstance(distribution, Gamma | Exponential):
            return Gamma(mean=mean, sd=sd).quantile
        if isinstance(distribution, Normal) and distribution.cdf(0.0) < 1e-9:
            return Normal(mean=mean, sd=sd).quantile
    return _convolved(distribution, count, up_to)


def _convolved(distribution: Distribution, count: int, up_to: float) -> Callable[[Real], Real]:
    """Return that quantile function by convolution on a lattice, which is exact for counts."""
    from scipy.signal import fftconvolve

    # From where the mass begins: a narrow peak far above its bound would fall in a single cell.
    low, high = float(distribution.quantile(1e-15)), distribution.support()[1]
    # The sum exceeds count·top less often than 1 − up_to, so mass beyond that can be dropped.
    top = float(distribution.quantile(1 - (1 - up_to) / count))
    span = count * (top - low)
    if span == 0:
        return Constant(value=count * low).quantile
    exact = distribution._whole() and span <= _MOST_WHOLE_CELLS
    step = 1.0 if exact else span / min(_CELLS * count, _MOST_WHOLE_CELLS)
    cells = int(span / step) + 2
    used = int(min(cells, (high - low) / step + 2))
    masses = np.diff(distribution.cdf(low + step * (np.arange(used) + 0.5)), prepend=0.0)
    total, remaining = np.ones(1), count
    while remaining:
        if remaining % 2:
            total = fftconvolve(total, masses)[:cells]
        remaining //= 2
        if remaining:
            masses = fftconvolve(masses, masses)[:cells]
    steps = np.cumsum(np.maximum(total, 0.0))

    def stepped(share: Real) -> Real:
        return count * low + step * np.searchsorted(steps[:-1], share - TIE)

    edges = count * low + step * (np.arange(len(steps)) + 0.5)
    if exact or isinstance(distribution, Listed):
        return stepped
    return lambda share: np.interp(share, steps, edges)
