"""Refining the answer of a search over given ranges, until their width no longer matters.

A range may be far wider than the answer. Its steps are then too coarse, and evolution hardly
samples the small part in which profit has its peak. So the search is repeated on ranges of the
answer's own magnitude, and the steps are then divided until a step changes next to nothing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from experiments.studies.optimize.axes import STEPS, Axis, Values
from experiments.studies.optimize.search import IMPOSSIBLE, Judge, Score, Search
from sim.ordering.ranges import power_of_ten

_TOLERANCE = 1e-4  # a smaller share of profit, or of a requirement's bound, does not matter
_WIDE = 30  # a range is wide for a value if it is this many times as large
_REACH = 5  # a narrowed range reaches this many times the value that it was narrowed to
_RUNGS = (7, 5, 3, 2, 1.5, 1)  # the values that are tried within each power of ten
_NARROWINGS = 6
_DRAWN = 17  # values along each key
_FINEST_SHARE, _FINEST_STEP = 1e-7, 1e-9  # of a value, and in its unit


@dataclass
class Refinement:
    """The refinement of one search's answer.

    Args:
        given: The ranges that the user gave, which no setting leaves.
        rough: The judge that explores.
        fine: The judge that decides.
        seed: The seed of differential evolution.
    """

    given: Sequence[Axis]
    rough: Judge
    fine: Judge
    seed: int
    #: The ranges around the answer, with their final steps.
    axes: list[Axis] = field(init=False)

    def run(self, candidates: Sequence[Values]) -> Values:
        """Return the best setting that can be reached from the best of the candidates."""
        self.axes, best = list(self.given), self._best(candidates)
        original = best
        for _ in range(_NARROWINGS):
            lead = self._smallest_lead(best)
            narrowed = self._narrowed(lead)
            if narrowed == self.axes:
                best = self._best([best, lead])
                break
            search = self._search(narrowed, lead)
            answer = search.values(search.run(self.rough, self.fine))
            self.axes, best = search.axes, self._best([best, answer, lead])
        while (finer := self._finer(best)) != self.axes:
            self.axes = finer
            best = self._polished(best)
        if self.axes != list(self.given):
            best = self._rounded(self._looked_around(best))
        for key, value in enumerate(original):  # so that a key with no effect keeps its value
            best = self._best([(*best[:key], value, *best[key + 1 :]), best])
        if self.axes != list(self.given):  # the report draws profit along each key from these
            for key, axis in enumerate(self.axes):
                line = (axis.nearest(float(value)) for value in np.linspace(*axis.ends, _DRAWN))
                self.fine([(*best[:key], value, *best[key + 1 :]) for value in line])
        return best

    def _best(self, settings: Sequence[Values]) -> Values:
        """Return the best setting. The first wins a tie."""
        scores = self.fine(settings)
        return settings[scores.index(min(scores))]

    def _search(self, axes: Sequence[Axis], start: Values) -> Search:
        point = tuple(axis.steps(value) for axis, value in zip(axes, start, strict=True))
        return Search(list(axes), point, self.seed)

    def _smallest_lead(self, best: Values) -> Values:
        """Try smaller magnitudes: for all the keys together, and then for each key alone.

        A smaller setting wins a tie, since a peak may lie just below a plateau, as where a
        supplier's capacity makes all high levels alike.
        """
        keys = range(len(best))
        for moved in [list(keys)] * (len(best) > 1) + [[key] for key in keys]:
            ladder = list(self._ladder(best, moved))
            score, *scores = self.rough([best, *ladder])
            if any(_differ(score, other) for other in scores if other != IMPOSSIBLE):
                sizes = [math.hypot(*rung) for rung in ladder]
                lowest = min(zip(scores, sizes, ladder, strict=True))
                best = self._best([lowest[-1], best])
        return best

    def _ladder(self, best: Values, moved: Sequence[int]) -> Iterator[Values]:
        """Yield settings with these keys ever nearer to zero, until that changes nothing."""
        top = max(self.axes[key].span for key in moved) / _WIDE
        largest = max(abs(best[key]) for key in moved)
        # One key may have to stay below another, as a reorder point does below its level.
        rising = [(key + 1) / len(best) for key in range(len(best))]
        shapes = [[1.0] * len(best), [-1.0] * len(best), *[rising, rising[::-1]] * (len(moved) > 1)]
        shapes += [[value / largest for value in best]] if largest else []

        def scaled(size: float, shape: Sequence[float]) -> Values:
            return tuple(
                axis.nearest(size * shape[key])
                if key in moved and size * _WIDE <= axis.span
                else best[key]
                for key, axis in enumerate(self.axes)
            )

        decade = power_of_ten(top)
        while decade >= _FINEST_STEP:
            sizes = [rung * decade for rung in _RUNGS if rung * decade <= top] or [decade]
            rungs = list(dict.fromkeys(scaled(size, shape) for size in sizes for shape in shapes))
            scores = [score for score in self.rough(rungs) if score != IMPOSSIBLE]
            # Profit may be flat over many powers of ten above its peak, but seldom below one unit.
            if decade < 1 and not any(_differ(scores[0], score) for score in scores):
                return
            yield from rungs
            decade /= 10

    def _narrowed(self, lead: Values) -> list[Axis]:
        """Cut each range that is wide for its value. A zero takes the others' magnitude."""
        largest, axes = max(map(abs, lead)), []
        for axis, value in zip(self.axes, lead, strict=True):
            size = max(abs(value) or largest, axis.whole * 10)
            if not size or size * _WIDE > axis.span:
                axes.append(axis)
                continue
            low, high = max(axis.least, -_REACH * size), min(axis.most, _REACH * size)
            fine_enough = axis.whole or axis.step * _WIDE <= size
            step = axis.step if fine_enough else power_of_ten(_REACH * size / STEPS)
            axes.append(axis.within(low, high, step))
        return axes

    def _finer(self, best: Values) -> list[Axis]:
        """Divide by ten the step of each key for which one step still matters."""
        axes = []
        for key, (axis, value) in enumerate(zip(self.axes, best, strict=True)):
            finest = max(_FINEST_SHARE * abs(value), _FINEST_STEP)
            if not axis.whole and axis.step > finest and self._step_matters(best, key):
                step = power_of_ten(axis.step / 10)
                axes.append(axis.within(*axis.ends, step))
            else:
                axes.append(axis)
        return axes

    def _step_matters(self, best: Values, key: int) -> bool:
        axis, (score,) = self.axes[key], self.fine([best])

        def neighbours(step: float) -> list[Score]:
            finer = axis.within(*axis.ends, step)
            values = {finer.value(round(best[key] / step) + side) for side in (-1, 1)} - {best[key]}
            scores = self.fine([(*best[:key], value, *best[key + 1 :]) for value in sorted(values)])
            return [other for other in scores if other != IMPOSSIBLE]

        def largest_change(scores: Sequence[Score]) -> float:
            return max((abs(other.loss - score.loss) for other in scores), default=0.0)

        scores = neighbours(axis.step)
        if scores and not any(_differ(score, other) for other in scores):
            return False
        # A change that does not shrink with the step is a jump, which no step would remove.
        short = axis.step * STEPS <= abs(best[key])
        return not short or largest_change(neighbours(axis.step / 10)) <= largest_change(scores) / 2

    def _whole_ranges(self) -> list[Axis]:
        return [axis.within(axis.least, axis.most, axis.step) for axis in self.axes]

    def _polished(self, best: Values) -> Values:
        search = self._search(self._whole_ranges(), best)
        return self._best([best, search.values(search.descend(search.start, self.fine, stride=8))])

    def _looked_around(self, best: Values) -> Values:
        """Look along each key once more, since the others have moved."""
        for axes in (self._whole_ranges(), self.axes):
            search = self._search(axes, best)
            best = self._best([best, search.values(search.look_around(search.start, self.fine))])
        return best

    def _rounded(self, best: Values) -> Values:
        """Drop the decimals that do not matter, as where a jump in profit left 67.999999."""
        (score,), keys = self.fine([best]), range(len(best))
        refined = [key for key in keys if self.axes[key].step < self.given[key].step]
        for moved in [refined, *([key] for key in refined)]:
            for decimals in range(10):
                rounded = tuple(
                    float(min(max(round(value, decimals), axis.least), axis.most))
                    if key in moved
                    else value
                    for key, axis, value in zip(keys, self.axes, best, strict=True)
                )
                (other,) = self.fine([rounded])
                if other.shortfall <= score.shortfall and not _differ(score, other):
                    best = rounded
                    break
        return best


def _differ(score: Score, other: Score) -> bool:
    """Whether two settings differ enough to matter."""
    if IMPOSSIBLE in (score, other):
        return score != other
    if abs(score.loss - other.loss) > _TOLERANCE * abs(score.loss):
        return True
    return bool(score.shortfall) and abs(score.shortfall - other.shortfall) > _TOLERANCE
