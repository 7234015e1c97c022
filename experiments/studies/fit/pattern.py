"""Season, growth and correlation: what a history shows of them, and what is left without them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from experiments.studies.fit.checks import LEVEL
from sim.errors import InputError
from sim.numeric import Array
from sim.values import scalar, whole

FEWEST = 12  # values, below which nothing is looked for
YEAR = 365.25
_USUAL_SEASONS = (4, 7, 12, 52)
_WEEKS = (7, 6, 5)  # in days: a file may have no rows for those on which the shop is shut
_STEEPEST = 20.0  # the logarithm of the most that a trend may rise or fall over a history
_STRONGEST = 0.95  # correlation
_NEARLY_ZERO = 1e-9
_ROUNDING = 1e-3  # of factors that are kept to four digits


@dataclass(frozen=True)
class Pattern:
    """The keys of `[demand]` for a run whose cycle 1 is the period after the history's last.

    Attributes:
        season: The factor on demand in each period of the season, with a mean of 1.
        growth: The growth of demand per period, as a fraction.
        correlation: The correlation between successive periods.
    """

    season: tuple[float, ...] = ()
    growth: float = 0.0
    correlation: float = 0.0

    @property
    def keys(self) -> dict[str, Any]:
        """The keys that differ from their defaults, with their values."""
        return {key: value for key, value in vars(self).items() if value}

    @property
    def scales(self) -> bool:
        """Whether some periods expect more demand than others."""
        return bool(self.season or self.growth)

    def factors(self, start: int, stop: int) -> Array:
        """Return the factor on demand, from season and growth, in periods `start` to `stop` − 1.

        Cycle 1 is period 0, so the history's last period is −1.
        """
        periods, season = np.arange(start, stop), np.array(self.season or [1.0])
        factors: Array = season[periods % len(season)] * (1 + self.growth) ** periods
        return factors

    def leaves_no_spread(self, values: Array) -> bool:
        """Whether season and growth explain all the variation in `values`, apart from rounding."""
        if not self.scales:
            return False
        factors = self.factors(-len(values), 0)
        exact = np.allclose(values, factors * values.sum() / factors.sum(), _ROUNDING, atol=0)
        return bool(exact or not np.ptp(self.adjusted(values)))

    def adjusted(self, values: Array) -> Array:
        """Return the history with season and growth removed, at the level where it ends.

        Periods with a factor of 0 tell nothing of the distribution, and are left out.
        """
        if not self.scales:
            return values
        factors = self.factors(-len(values), 0)
        left: Array = values[factors > 0] / factors[factors > 0]
        # Factors that are fitted to the values take up some of their noise. The power puts it back.
        fitted = max(sum(map(bool, self.season)) - 1, 0) + bool(self.growth)
        if len(left) > fitted:
            wider = (left / left.mean()) ** math.sqrt(len(left) / (len(left) - fitted))
            left = wider * left.mean() / wider.mean()
        if np.any(values % 1):
            return left
        # Counts stay counts. Rounding the running total keeps the mean, and every zero.
        return np.diff(np.round(np.cumsum(left)), prepend=0.0)


def stated_season(season: Any, pattern: bool, size: int) -> int | None:
    """Check the season's length that the user gave, and return it, or None if none was given.

    Args:
        season: The length, in periods.
        pattern: Whether patterns are to be fitted at all.
        size: The number of periods in the history, which must cover two seasons.
    """
    season = whole(scalar(season, "season"))
    if season is None:
        return None
    if type(season) is not int or season < 1:
        raise InputError(
            f"season = {season!r} is not valid. Give the season's length in periods, such "
            "as 12 for months, or 1 for no season."
        )
    if not pattern:
        raise InputError(f"--season {season} and --no-pattern conflict. Leave one of them out.")
    if season > 1 and size < 2 * season:
        raise InputError(
            f"The history has {size:,} values, but a season of {season:,} periods needs "
            f"{2 * season:,}: two full rounds, to tell it from chance. Give a longer history, or "
            "leave out --season."
        )
    return season


def season_lengths(period_days: float | None) -> tuple[int, ...]:
    """Return the lengths of season to test, in periods, for periods of `period_days` days.

    They span a day, a week or a year. If the spacing is unknown, they are the usual lengths.
    """
    if period_days is None:
        return _USUAL_SEASONS
    if round(period_days, 1) == 1:
        return _WEEKS
    length = round((1 if period_days < 1 else YEAR) / period_days)
    return (length,) if length > 1 else ()


def find_pattern(values: Array, period_days: float | None, season: int | None) -> Pattern:
    """Estimate the season, growth and correlation of a history.

    Each is kept only if it passes a test on the whole history, and then predicts held-out periods.

    Args:
        values: Demand per period, in time order.
        period_days: The length of a period in days, if known.
        season: The season's length in periods, which is then not tested, or None to detect it.
    """
    if not values.any():
        return Pattern()
    length = season or supported_season(values, season_lengths(period_days))
    enough = len(values) >= FEWEST
    pattern = _estimate(values, length, grows=enough and _significant_trend(values, length))
    if pattern.growth and not _growth_holds(values, pattern):
        pattern = _estimate(values, length, grows=False)
    return replace(pattern, correlation=_correlation(pattern.adjusted(values)))


def supported_season(values: Array, lengths: tuple[int, ...]) -> int:
    """Return the length of season, in periods, that the history supports best by BIC, or
    1 if none.
    """
    size = len(values)
    lengths = tuple(length for length in lengths if size >= max(2 * length, FEWEST))
    if not lengths:
        return 1
    without, passed = _unexplained(values, 1), {}
    for length in lengths:
        rest, free = _unexplained(values, length), size - length - 3
        ratio = (without - rest) / (length - 1) / (rest / free)
        if scipy.stats.f.sf(ratio, length - 1, free) < LEVEL / len(lengths):
            passed[length] = size * math.log(rest) + length * math.log(size)
    ranked = sorted(passed, key=passed.__getitem__)
    return next((length for length in ranked if _season_holds(values, length)), 1)


def normal_scores(values: Array) -> Array:
    """Transform values to standard normal scores by rank. Tied values get the mean of
    their range.
    """
    _, ranks, ties = np.unique(values, return_inverse=True, return_counts=True)
    edges = scipy.special.ndtri(np.append(0, np.cumsum(ties)) / len(values))
    scores: Array = -np.diff(scipy.stats.norm.pdf(edges)) * len(values) / ties
    return scores[ranks]


def lag_one(scores: Array) -> float:
    """Return the autocorrelation at lag 1 of scores whose mean is zero."""
    return float(scores[1:] @ scores[:-1] / max(float(scores @ scores), _NEARLY_ZERO))


def _estimate(values: Array, length: int, grows: bool) -> Pattern:
    """Estimate season and growth by Poisson quasi-likelihood, which allows periods of no demand."""
    size = len(values)
    periods = np.arange(-size, 0)
    phases, times = periods % length, periods / size
    totals = np.bincount(phases, values)

    def levels(rise: float) -> Array:
        return np.asarray(totals / np.bincount(phases, np.exp(rise * times)))

    def score(rise: float) -> float:
        return float(times @ (values - levels(rise)[phases] * np.exp(rise * times)))

    rise = 0.0
    if grows and score(-_STEEPEST) > 0 > score(_STEEPEST):
        rise = scipy.optimize.brentq(score, -_STEEPEST, _STEEPEST, xtol=1e-7)
    factors = levels(rise) / levels(rise).mean() if length > 1 else []
    return Pattern(tuple(map(_short, factors)), _short(math.expm1(rise / size)))


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _unexplained(values: Array, length: int, trend: bool = True) -> float:
    """The sum of squares that a regression on the phase, the period before and time leaves.

    With the period before in it, a run of high values passes for neither season nor trend.
    """
    logs = np.log(values / values.mean() + 0.25)  # the shift lets zeros in
    periods = np.arange(len(values) - 1)
    phases = periods % length
    columns = [logs[1:], logs[:-1], periods / len(values)][: 2 + trend]
    sizes = np.bincount(phases)
    within = np.array([term - (np.bincount(phases, term) / sizes)[phases] for term in columns]).T
    rest = within[:, 0] - within[:, 1:] @ np.linalg.lstsq(within[:, 1:], within[:, 0])[0]
    return max(float(rest @ rest), _NEARLY_ZERO**2)


def _significant_trend(values: Array, length: int) -> bool:
    rest, free = _unexplained(values, length), len(values) - length - 3
    ratio = (_unexplained(values, length, trend=False) - rest) / (rest / free)
    return bool(scipy.stats.f.sf(ratio, 1, free) < LEVEL)


def _season_holds(values: Array, length: int) -> bool:
    """Whether the earlier periods' season shares out the later ones' total better than none."""
    size = len(values)
    held = max(size // 4, length)
    trend = replace(_estimate(values, length, grows=True), season=()).factors(-size, 0)
    earlier, later = np.split(values / trend, [-held])
    if not earlier.any():
        return False
    shape = _estimate(earlier, length, grows=False).factors(0, held)
    return _nearer(later, shape * later.mean() / shape.mean(), later.mean())


def _growth_holds(values: Array, pattern: Pattern) -> bool:
    """Whether the earlier periods' trend predicts the later ones better than their mean does."""
    left = replace(pattern, growth=0.0).adjusted(values)
    earlier, later = np.split(left, [len(left) - len(left) // 4])
    if not earlier.any():
        return False
    trend = _estimate(earlier, 1, grows=True)
    level = earlier.sum() / trend.factors(-len(earlier), 0).sum()
    return _nearer(later, level * trend.factors(0, len(later)), earlier.mean())


def _correlation(adjusted: Array) -> float:
    size = len(adjusted)
    if size < FEWEST:
        return 0.0
    scores, split = normal_scores(adjusted), size - size // 4
    observed = lag_one(scores)
    if abs(observed + 1 / size) * math.sqrt(size) < scipy.stats.norm.isf(LEVEL / 2):
        return 0.0
    if not _nearer(scores[split:], lag_one(scores[:split]) * scores[split - 1 : -1], 0.0):
        return 0.0
    # Ties hide part of each score, and weaken the correlation by about the variance that is lost.
    return round(float(np.clip(observed / scores.var(), -_STRONGEST, _STRONGEST)), 3)


def _nearer(actual: Array, predicted: Array, plain: float) -> bool:
    return bool(np.sum((actual - predicted) ** 2) < np.sum((actual - plain) ** 2))
