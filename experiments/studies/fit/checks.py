"""How near a fit comes to the data, and whether the periods are independent and alike."""

import math

import numpy as np
import scipy

from experiments.studies.fit.likelihood import Sample
from sim.distributions import Distribution
from sim.notes import Note
from sim.numeric import Array

LEVEL = 0.01  # the chance of a false alarm, for each test
_LONGEST_LAG = 53  # a year of weeks
FEWEST_TO_TEST = 10


def ks(sample: Sample, distribution: Distribution) -> float:
    """Return the Kolmogorov–Smirnov distance between the sample and a fitted distribution."""
    points = sample.points
    after = np.cumsum(sample.weights) / sample.size
    before = after - sample.weights / sample.size
    fitted_before = np.where(points > 0, distribution.cdf(points - sample.reach), 0.0)
    gaps = np.append(after - distribution.cdf(points + sample.reach), before - fitted_before)
    return float(np.abs(gaps).max())


def fitted_quantiles(distribution: Distribution, ranks: Array, size: int, counts: bool) -> Array:
    """Return the values that a distribution expects at given ranks of a sorted sample.

    Args:
        distribution: The fitted distribution.
        ranks: Positions in the sorted sample, counted from 0.
        size: The number of values in the sample.
        counts: Whether to round to whole units.
    """
    quantiles = np.asarray(distribution.quantile((ranks + 0.5) / size))
    return np.round(quantiles) if counts else quantiles


def rmse(ordered: Array, distribution: Distribution, counts: bool) -> float:
    """Return the root mean square distance of the Q–Q plot from its diagonal, in units of demand.

    `ordered` is the sorted sample, and `counts` tells whether it is of whole numbers.
    """
    size = len(ordered)
    expected = fitted_quantiles(distribution, np.arange(float(size)), size, counts)
    return math.sqrt(np.mean((ordered - expected) ** 2))


def trend(values: Array) -> Note | None:
    """Return a warning if the Mann–Kendall test finds a trend in demand per period, or
    else None.
    """
    if len(values) < FEWEST_TO_TEST:
        return None
    test = scipy.stats.kendalltau(np.arange(len(values)), values)
    if test.pvalue >= LEVEL:
        return None
    half = len(values) // 2
    return Note(
        "trend-not-fitted",
        f"Demand has a {'rising' if test.statistic > 0 else 'falling'} trend (Kendall's τ = "
        f"{test.statistic:.2f}; the mean is {values[:half].mean():,.6g} in the first half and "
        f"{values[half:].mean():,.6g} in the second). The fits assume none: fit recent periods "
        "only, or replay the history with `run --demand`.",
    )


def autocorrelation(values: Array) -> Note | None:
    """Return a warning if demand per period depends on earlier periods, or else None.

    The test is on detrended ranks, so that a single spike cannot hide the dependence.
    """
    size = len(values)
    if size < FEWEST_TO_TEST:
        return None
    ranks, times = scipy.stats.rankdata(values), np.linspace(-1, 1, size)
    residuals = ranks - np.polyval(np.polyfit(times, ranks, 1), times)
    spread = residuals @ residuals
    if spread < 1e-9 * size:
        return None
    lags = np.arange(1, min(size // 3, _LONGEST_LAG) + 1)
    correlations = np.array([residuals[lag:] @ residuals[:-lag] for lag in lags]) / spread
    # The scaling is Ljung and Box's.
    scores = np.abs(correlations) * np.sqrt(size * (size + 2) / (size - lags))
    # Lag 1 has a test to itself; the longer lags, where seasons show, share one.
    levels = np.where(lags == 1, LEVEL, LEVEL / (len(lags) - 1))
    alarms = scores > scipy.stats.norm.isf(levels / 2)
    if not alarms.any():
        return None
    strongest = np.argmax(scores * alarms)
    return Note(
        "autocorrelation-not-fitted",
        f"Demand shows autocorrelation ({correlations[strongest]:.2f} at lag {lags[strongest]}). "
        "The fits assume none: to keep such runs and seasons, replay the history with "
        "`run --demand`.",
    )
