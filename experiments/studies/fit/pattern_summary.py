"""A history's season, growth and correlation in words, and the warnings that go with them."""

import math
from collections.abc import Iterator

import numpy as np

from experiments.report.grid import counted, listed, percent
from experiments.studies.fit import checks
from experiments.studies.fit.pattern import Pattern, lag_one, normal_scores, supported_season
from experiments.studies.fit.result import Fit
from sim.notes import Note
from sim.numeric import Array

_FAR = 1.25  # the factor by which growth may move demand over a run without a warning
_ADRIFT = 0.1  # the share by which the last periods may miss the fitted level without one


def finding(result: Fit) -> list[str]:
    """Return sentences on the pattern that was found, and on how the scenario continues it."""
    pattern, parts = result.pattern, []
    if season := pattern.season:
        parts.append(
            f"a season of {len(season)} periods, with factors from {min(season):.2f} (cycle "
            f"{np.argmin(season) + 1}) to {max(season):.2f} (cycle {np.argmax(season) + 1})"
        )
    if pattern.growth:
        parts.append(f"growth of {100 * pattern.growth:+.3g}% per period")
    if pattern.correlation:
        parts.append(f"a correlation of {pattern.correlation:.2f} from one period to the next")
    lines = [f"Demand has {listed(parts)}."] if parts else []
    if pattern.scales:
        lines.append(
            "The scenario continues from where the history ends: its cycle 1 is period "
            f"{len(result.values) + 1:,}, at the fitted level and phase. The families are fitted "
            "to what is left without season and growth, at that level."
        )
    if needed := result.manifest["season_needs"]:
        lines.append(f"A season of {needed // 2} periods would take {needed} values to find.")
    return lines


def dependence(adjusted: Array, pattern: Pattern) -> list[Note]:
    """Return warnings of any trend or autocorrelation that is left once the pattern is removed."""
    if not pattern.keys:
        return list(filter(None, [checks.trend(adjusted), checks.autocorrelation(adjusted)]))
    innovations = adjusted
    if pattern.correlation:  # the tests take periods to be independent
        scores = normal_scores(adjusted)
        innovations = scores[1:] - lag_one(scores) * scores[:-1]
    warnings = [
        checks.trend(innovations) and checks.trend(adjusted),
        checks.autocorrelation(innovations),
    ]
    opening = f"Beyond the fitted {listed(list(pattern.keys))}: "
    return [warning.prefixed(opening) for warning in warnings if warning]


def cautions(values: Array, pattern: Pattern, stated: int | None, cycles: int) -> Iterator[Note]:
    """Yield warnings that the scenario may not continue as the history would.

    Args:
        values: The history, in units per period.
        pattern: The season, growth and correlation that were fitted.
        stated: The length of season that the user asked for, if any.
        cycles: The length of the scenario.
    """
    size = len(values)
    if stated and pattern.season and supported_season(values, (stated,)) == 1:
        yield Note(
            "season-unsupported",
            f"The season of {stated} periods is fitted as you asked, but the history does not bear "
            "it out, so its factors may be chance. Leave out --season to drop it.",
        )
    if pattern.growth:
        pace = math.log1p(pattern.growth)
        if abs(pace) * (cycles - 1) > math.log(_FAR) or cycles > size / 2:
            yield Note(
                "growth-extrapolated",
                f"Growth from {size:,} periods is carried on for {counted(cycles, 'cycle')}, and "
                f"{'doubles' if pace > 0 else 'halves'} demand every "
                f"{math.log(2) / abs(pace):,.1f}. Trends seldom last: run fewer cycles, or try the "
                "scenario with --set demand.growth=0 too.",
            )
    if pattern.keys:
        factors = pattern.factors(-size, 0)
        expected = factors * values.sum() / factors.sum()
        last = max(size // 8, len(pattern.season), 3)
        gap = (values - expected)[-last:]
        share = gap.sum() / expected[-last:].sum()
        if abs(share) > _ADRIFT and abs(gap.mean()) > 2 * gap.std(ddof=1) / math.sqrt(last):
            yield Note(
                "recent-level-shift",
                f"The last {last:,} periods ran {percent(abs(share), 0)} "
                f"{'above' if share > 0 else 'below'} the fitted level, from which the scenario "
                "starts. If that will last, fit recent periods only.",
            )
