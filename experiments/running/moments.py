"""Means and intervals built in pieces. A replication is always the unit.

Moments are stacked on the first axis as n, mean x, mean y, Sxx, Sxy, Syy, and estimate the ratio
of the means of x and y. A plain mean has y = 1.
"""

import numpy as np
from scipy.special import stdtrit

from sim.numeric import Array, Real, ratio

LEVEL = 0.95


def _centred(x: Real) -> tuple[Real, Real]:
    if np.ndim(x) == 0:
        return x, None
    # From the first value, so that equal values give a spread of exactly zero.
    first = x[..., :1]
    gaps = x - first
    shift = gaps.mean(axis=-1, keepdims=True)
    gaps -= shift
    return (first + shift)[..., 0], gaps


def _product(a: Real, b: Real) -> Real:
    return 0.0 if a is None or b is None else np.einsum("...i,...i->...", a, b)


def moments(count: int, x: Real, y: Real = 1.0) -> tuple[Real, ...]:
    """Over the last axis; a float stands for the same value in all `count` replications."""
    (mean_x, dx), (mean_y, dy) = _centred(x), _centred(y)
    return count, mean_x, mean_y, _product(dx, dx), _product(dx, dy), _product(dy, dy)


def merge(a: Array, b: Array) -> Array:
    """The moments of two samples together (Chan, Golub and LeVeque's update)."""
    count = a[0] + b[0]
    dx, dy, weight = b[1] - a[1], b[2] - a[2], a[0] * b[0] / count
    means = a[1] + dx * b[0] / count, a[2] + dy * b[0] / count
    squares = a[3:] + b[3:] + weight * np.array([dx * dx, dx * dy, dy * dy])
    return np.array([count, *means, *squares])


def estimate(stack: Array, comparisons: int = 1) -> dict[str, Real]:
    """mean, low, high and sd. Student's t, the delta method for ratios, and Bonferroni's bound."""
    count, mean_x, mean_y, xx, xy, yy = np.asarray(stack, dtype=float)
    mean = ratio(np.asarray(mean_x), np.asarray(mean_y))
    squares = np.maximum(xx - 2 * mean * xy + mean**2 * yy, 0.0)
    sd = ratio(np.sqrt(ratio(squares, np.asarray(count - 1))), np.asarray(mean_y))
    reach = stdtrit(np.maximum(count - 1, 1), 1 - (1 - LEVEL) / 2 / comparisons)
    half = reach * sd / np.sqrt(count)
    return {"mean": mean, "low": mean - half, "high": mean + half, "sd": sd}


def estimate_of(sample: Array, comparisons: int = 1) -> dict[str, float]:
    found = estimate(np.array(moments(len(sample), sample)), comparisons)
    return {name: float(value) for name, value in found.items()}
