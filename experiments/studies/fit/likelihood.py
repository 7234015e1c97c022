"""The likelihood of a sample under a continuous family, on the same footing as a discrete one.

Counts get the probability of their unit interval, and other values the density. All is done in
logarithms, since one promotion week can lie so far out that its probability underflows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from sim.numeric import Array

# Tails whose logarithms differ by less lose more to cancellation than the midpoint rule does.
_THIN = 1e-4


@dataclass(frozen=True, eq=False)
class Sample:
    """Values without their order: the distinct ones, rising, and how often each occurs."""

    points: Array
    weights: Array
    size: int
    mean: float
    sd: float  # with divisor n
    counts: bool  # whether every value is a whole number

    @classmethod
    def of(cls, values: Array) -> "Sample":
        """Summarise an array of demands."""
        points, weights = np.unique(values, return_counts=True)
        mean, sd = float(values.mean()), float(values.std())
        return cls(points, weights.astype(float), len(values), mean, sd, not np.any(points % 1))

    @property
    def reach(self) -> float:
        """Half the width of the interval that a value stands for: 0.5 for counts, and
        otherwise 0.
        """
        return 0.5 if self.counts else 0.0

    def total(self, terms: Array) -> float:
        """Sum over the whole sample, given one term for each distinct value in `points`."""
        return float(np.sum(self.weights * terms))


@dataclass(frozen=True)
class Curve:
    """A continuous distribution, as the logarithms of its density, P(X ≤ x) and P(X > x)."""

    density: Callable[[Array], Array]
    below: Callable[[Array], Array]
    above: Callable[[Array], Array]

    def between(self, start: Array, end: Array) -> Array:
        """Return log P(start < X ≤ end), computed from the smaller tail to keep its precision."""
        up_to, beyond = self.below(end), self.above(start)
        outer = np.minimum(up_to, beyond)
        gap = outer - np.where(up_to < beyond, self.below(start), self.above(end))
        midpoint = self.density((start + end) / 2) + np.log(end - start)
        return np.where(gap > _THIN, outer + np.log(-np.expm1(-gap)), midpoint)


def log_likelihood(
    sample: Sample, curve: Curve, low: float = -math.inf, high: float = math.inf
) -> float:
    """Return the sample's log-likelihood under `curve`, truncated to the range `low` to `high`."""
    with np.errstate(all="ignore"):
        if sample.counts:
            start, end = sample.points - 0.5, sample.points + 0.5
            start[sample.points == 0] = -math.inf  # a normal draw below zero counts as zero
            terms = curve.between(np.maximum(start, low), np.minimum(end, high))
        else:
            terms = curve.density(sample.points)
        total = sample.total(terms - curve.between(np.array([low]), np.array([high])))
    return total if math.isfinite(total) else -math.inf


def normal(mu: float, sigma: float) -> Curve:
    """Return the normal distribution with mean `mu` and standard deviation `sigma`."""
    return Curve(
        lambda x: -0.5 * ((x - mu) / sigma) ** 2 - np.log(sigma * math.sqrt(2 * math.pi)),
        lambda x: special.log_ndtr((x - mu) / sigma),
        lambda x: special.log_ndtr((mu - x) / sigma),
    )


def lognormal(centre: float, spread: float) -> Curve:
    """Return the lognormal whose logarithm has mean `centre` and standard deviation `spread`."""
    logs = normal(centre, spread)
    return Curve(
        lambda x: logs.density(np.log(x)) - np.log(x),
        lambda x: logs.below(np.log(x)),
        lambda x: logs.above(np.log(x)),
    )


def gamma(shape: float, scale: float) -> Curve:
    """Return the gamma distribution whose mean is `shape` times `scale`."""
    return Curve(
        lambda x: shape * np.log(x / scale) - x / scale - special.gammaln(shape) - np.log(x),
        lambda x: np.log(special.gammainc(shape, x / scale)),
        lambda x: np.log(special.gammaincc(shape, x / scale)),
    )


def pareto(shape: float, scale: float) -> Curve:
    """Return the Pareto distribution with tail index `shape` and least value `scale`."""
    return Curve(
        lambda x: np.log(shape / x) + shape * np.log(scale / x),
        lambda x: np.log(-np.expm1(shape * np.log(scale / x))),
        lambda x: shape * np.log(scale / x),
    )
