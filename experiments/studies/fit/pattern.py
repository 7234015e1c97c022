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
    """The keys of `[demand]` for a run whose cycle 1 is the period after the history's last."""

    season: tuple[float, ...] = ()  # with a mean of 1
    growth: float = 0.0
    correlation: float = 0.0

    @property
    def keys(self) -> dict[str, Any]:
        """Those that were found."""
        return {key: value for key, value in vars(self).items() if value}

    @property
    def scales(self) -> bool:
        """Whether some periods expect more demand than others."""
        return bool(self.season or self.growth)

    def factors(self, start: int, stop: int) -> Array:
        """Of these periods, counted from 0 for cycle 1, so that the history's last is −1."""
        periods, season = np.arange(start, stop), np.array(self.season or [1.0])
        factors: Array = season[periods % len(season)] * (1 + self.growth) ** periods
        return factors

    def leaves_no_spread(self, values: Array) -> bool:
        """Whether season and growth account for all of the history, bar rounding."""
        if not self.scales:
            return False
        factors = self.factors(-len(values), 0)
        exact = np.allclose(values, factors * values.sum() / factors.sum(), _ROUNDING, atol=0)
        return bool(exact or not np.ptp(self.adjusted(values)))

    def adjusted(self, values: Array) -> Array:
        """The history without season and growth, at the level where it ends.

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
    """The length that the user gave, if the history can show a season so long."""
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
    """The periods in a day, a week or a year, or the usual lengths if the spacing is unknown."""
    if period_days is None:
        return _USUAL_SEASONS
    if round(period_days, 1) == 1:
        return _WEEKS
    length = round((1 if period_days < 1 else YEAR) / period_days)
    return (length,) if length > 1 else ()


def find_pattern(values: Array, period_days: float | None, season: int | None) -> Pattern:
    """Each part that passes a test on the whole history, and then predicts held-out periods.

    A `season` that is given is the season's length, and is not put to the test.
    """
    if not values.any():
        return Pattern()
    length = season or supported_season(values, season_lengths(period_days))
    enough = len(values) >= FEWEST
    found = _estimate(values, length, grows=enough and _significant_trend(values, length))
    if found.growth and not _growth_holds(values, found):
        found = _estimate(values, length, grows=False)
    return replace(found, correlation=_correlation(found.adjusted(values)))


def supported_season(values: Array, lengths: tuple[int, ...]) -> int:
    """The best by BIC of the lengths that the history supports, or 1."""
    size = len(values)
    lengths = tuple(each for each in lengths if size >= max(2 * each, FEWEST))
    if not lengths:
        return 1
    without, passed = _unexplained(values, 1), {}
    for length in lengths:
        rest, free = _unexplained(values, length), size - length - 3
        ratio = (without - rest) / (length - 1) / (rest / free)
        if scipy.stats.f.sf(ratio, length - 1, free) < LEVEL / len(lengths):
            passed[length] = size * math.log(rest) + length * math.log(size)
    ranked = sorted(passed, key=passed.__getitem__)
    return next((each for each in ranked if _season_holds(values, each)), 1)


def normal_scores(values: Array) -> Array:
    """Each value's mean standard normal score, over the share of the sample that it takes up."""
    _, at, ties = np.unique(values, return_inverse=True, return_counts=True)
    edges = scipy.special.ndtri(np.append(0, np.cumsum(ties)) / len(values))
    scores: Array = -np.diff(scipy.stats.norm.pdf(edges)) * len(values) / ties
    return scores[at]


def lag_one(scores: Array) -> float:
    """The correlation of successive scores."""
    return float(scores[1:] @ scores[:-1] / max(float(scores @ scores), _NEARLY_ZERO))


def _estimate(values: Array, length: int, grows: bool) -> Pattern:
    """By Poisson quasi-likelihood, which matches each phase's total and is at ease with zeros."""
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
    within = np.array([each - (np.bincount(phases, each) / sizes)[phases] for each in columns]).T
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


def _growth_holds(values: Array, found: Pattern) -> bool:
    """Whether the earlier periods' trend predicts the later ones better than their mean does."""
    left = replace(found, growth=0.0).adjusted(values)
    earlier, later = np.split(left, [len(left) - len(left) // 4])
    if not earlier.any():
        return False
    trend = _estimate(earlier, 1, grows=True)
    level = earlier.sum() / trend.factors(-len(earlier), 0).sum()
    return _nearer(later, level * trend.factors(0, len(later)), earlier.mean())


def _correlation(left: Array) -> float:
    size = len(left)
    if size < FEWEST:
        return 0.0
    scores, split = normal_scores(left), size - size // 4
    found = lag_one(scores)
    if abs(found + 1 / size) * math.sqrt(size) < scipy.stats.norm.isf(LEVEL / 2):
        return 0.0
    if not _nearer(scores[split:], lag_one(scores[:split]) * scores[split - 1 : -1], 0.0):
        return 0.0
    # Ties hide part of each score, and weaken the correlation by about the variance that is lost.
    return round(float(np.clip(found / scores.var(), -_STRONGEST, _STRONGEST)), 3)


def _nearer(actual: Array, predicted: Array, plain: float) -> bool:
    return bool(np.sum((actual - predicted) ** 2) < np.sum((actual - plain) ** 2))
