"""Means and intervals built in pieces. A replication is always the unit.

Moments are stacked on the first axis as n, mean x, mean y, Sxx, Sxy, Syy, and estimate the ratio
of the means of x and y. A plain mean has y = 1.
"""

import numpy as np
from scipy.special import stdtrit

from sim.numeric import Array, Real, ratio

LEVEL = 0.95


def _shifted(x: Real) -> tuple[Real, Real, Real]:
    """The mean, the gaps from the first value, and their mean. Equal values get no spread."""
    if type(x) is not np.ndarray or not x.ndim:
        return x, None, 0.0
    gaps = x - x[..., :1]
    shift = np.add.reduce(gaps, axis=-1) / x.shape[-1]
    return x[..., 0] + shift, gaps, shift


def moments(count: int, x: Real, y: Real = 1.0) -> tuple[Real, ...]:
    """Over the last axis; a float stands for the same value in all `count` replications."""
    (mean_x, *of_x), (mean_y, *of_y) = _shifted(x), _shifted(y)

    def product(a: list[Real], b: list[Real]) -> Real:
        if a[0] is None or b[0] is None:
            return 0.0
        return np.einsum("...i,...i->...", a[0], b[0]) - count * a[1] * b[1]

    return count, mean_x, mean_y, product(of_x, of_x), product(of_x, of_y), product(of_y, of_y)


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
