"""Means and intervals built in chunks. A replication is always the unit.

Moments are stacked on the first axis as n, mean x, mean y, Sxx, Sxy, Syy, and estimate the ratio
of the means of x and y. A plain mean has y = 1.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sim.numeric import Array, Real, ratio

LEVEL = 0.95


class _Shifted(NamedTuple):
    """A sample measured from its first value, so that equal values get exactly no spread."""

    mean: Real
    gaps: Array | None = None
    shift: Real = 0.0  # the mean of the gaps


def _shifted(x: Real) -> _Shifted:
    if type(x) is not np.ndarray or not x.ndim:
        return _Shifted(x)
    gaps = x - x[..., :1]
    shift = np.add.reduce(gaps, axis=-1) / x.shape[-1]
    return _Shifted(x[..., 0] + shift, gaps, shift)


def moments(count: int, x: Real, y: Real = 1.0) -> tuple[Real, ...]:
    """Return the six moments of the ratio x / y, taken over the last axis (the replications).

    A float stands for the same value in all `count` replications.
    """
    of_x, of_y = _shifted(x), _shifted(y)

    def product(a: _Shifted, b: _Shifted) -> Real:
        if a.gaps is None or b.gaps is None:
            return 0.0
        squares: Real = np.einsum("...i,...i->...", a.gaps, b.gaps)
        return squares - count * a.shift * b.shift

    squares = product(of_x, of_x), product(of_x, of_y), product(of_y, of_y)
    return count, of_x.mean, of_y.mean, *squares


def merge(a: Array, b: Array) -> Array:
    """Return the moments of two samples taken together (Chan, Golub and LeVeque's update)."""
    count = a[0] + b[0]
    dx, dy, weight = b[1] - a[1], b[2] - a[2], a[0] * b[0] / count
    means = a[1] + dx * b[0] / count, a[2] + dy * b[0] / count
    squares = a[3:] + b[3:] + weight * np.array([dx * dx, dx * dy, dy * dy])
    return np.array([count, *means, *squares])


def estimate(stack: Array, comparisons: int = 1) -> dict[str, Array]:
    """Return the mean, low, high and sd that a stack of moments implies.

    The interval uses Student's t, and the delta method for ratios. By Bonferroni's bound, it is
    wide enough for this many `comparisons` to hold together.
    """
    count, mean_x, mean_y, xx, xy, yy = np.asarray(stack, dtype=float)
    mean = ratio(np.asarray(mean_x), np.asarray(mean_y))
    squares = np.maximum(xx - 2 * mean * xy + mean**2 * yy, 0.0)
    sd = ratio(np.sqrt(ratio(squares, np.asarray(count - 1))), np.asarray(mean_y))
    reach = stdtrit(np.maximum(count - 1, 1), 1 - (1 - LEVEL) / 2 / comparisons)
    half = reach * sd / np.sqrt(count)
    estimated = {"mean": mean, "low": mean - half, "high": mean + half, "sd": sd}
    return {name: np.asarray(values) for name, values in estimated.items()}


def estimate_of(sample: Array, comparisons: int = 1) -> dict[str, float]:
    """Return the `estimate` of the mean of a sample, which has one value per replication."""
    estimated = estimate(np.array(moments(len(sample), sample)), comparisons)
    return {name: float(value) for name, value in estimated.items()}
