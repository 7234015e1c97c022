"""The search for the best numbers in one space: widely, or near a start that is already good."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from experiments.studies.optimize.axes import Values
from experiments.studies.optimize.refinement import Refinement
from experiments.studies.optimize.search import Judge, Score, Search
from experiments.studies.optimize.space import Space
from experiments.studies.optimize.trials import Trials
from sim.ordering.policy import Policy


class Tuning:
    """The best setting found so far in one space. Each method that searches returns the tuning.

    Args:
        space: The keys and their ranges.
        rough, fine: The trials that explore and the trials that decide, which may be the same.
    """

    def __init__(self, space: Space, rough: Trials, fine: Trials) -> None:
        self.space, self._rough, self._fine = space, rough, fine
        #: The ranges as they ended, and the best value on each.
        self.axes = space.axes
        self.best: Values = tuple(space.setting_at_start.values())

    @property
    def rows(self) -> list[dict[str, Any]]:
        """All its trials, as rows of `trials.csv`."""
        return self._rough.rows * (self._rough is not self._fine) + self._fine.rows

    @property
    def score(self) -> Score:
        """The score of the best setting."""
        return self._fine.judge([self.best])[0]

    @property
    def policies(self) -> dict[str, Policy]:
        """Each tuned stock point's policy, with the best numbers."""
        return self.space.policies_at(self.best)

    def leads(self, other: "Tuning", share: float) -> bool:
        """Whether it is nearer to the requirements, or else earns more by this share of profit."""
        shortfall, loss = other.score
        return self.score < Score(shortfall, loss - share * abs(loss))

    def explore(self, lead: Mapping[str, float] | None = None) -> Self:
        """Search the whole ranges, and also descend from the setting `lead`."""
        space, rough, fine = self.space, self._rough, self._fine
        search = Search(space.axes, space.start, space.base.seed)
        leads = [tuple(axis.steps(lead[axis.key]) for axis in space.axes)] if lead else []
        # First without the requirements: their cost is measured from there, and they may be free.
        point = search.run(rough.judge_profit, fine.judge_profit, leads)
        self._refine(search, rough.judge_profit, fine.judge_profit, search.values(point))
        if self.score.shortfall:
            point = search.run(rough.judge, fine.judge, leads=[point])
            self._refine(search, rough.judge, fine.judge, search.values(point), self.best)
        return self

    def improve(self) -> Self:
        """Search near the best setting so far, which is far quicker than `explore`."""
        rough, fine, axes = self._rough, self._fine, self.space.axes
        axes = [axis.reaching(value) for axis, value in zip(axes, self.best, strict=True)]
        start = tuple(axis.steps(value) for axis, value in zip(axes, self.best, strict=True))
        search = Search(axes, start, self.space.base.seed)
        point = search.run_nearby(rough.judge_profit, fine.judge_profit)
        if fine.judge([search.values(point)])[0].shortfall:
            point = search.run(rough.judge, fine.judge, leads=[point])
        self.axes, self.best = search.axes, search.values(point)
        return self

    def screen(self, site: str) -> Self:
        """Search one site's keys roughly, with the other sites' keys held."""
        keys, held = self.space.keys_at(site), self.space.setting(self.best)
        axes = [axis for axis in self.axes if axis.key in keys]

        def whole(values: Values) -> Values:
            return tuple((held | dict(zip(keys, values, strict=True))).values())

        def judge(settings: Sequence[Values]) -> list[Score]:
            return self._rough.judge([whole(values) for values in settings])

        start = tuple(axis.steps(held[axis.key]) for axis in axes)
        search = Search(axes, start, self.space.base.seed)
        point = search.survey(judge)
        self.best = whole(search.values(point))
        return self

    def consider(self, setting: Mapping[str, float]) -> Self:
        """Try one more setting, and go on from it if it is better than the best."""
        values = tuple(setting[axis.key] for axis in self.axes)
        if self._fine.judge([values])[0] < self.score:
            self.best = values
            return self.improve()
        return self

    def _refine(self, search: Search, rough: Judge, fine: Judge, *candidates: Values) -> None:
        self.axes, self.best = search.axes, candidates[0]
        if self.space.ranges:  # a policy's own ranges and steps already suit its demand
            refinement = Refinement(self.space.axes, rough, fine, self.space.base.seed)
            self.best = refinement.run(candidates)
            self.axes = refinement.axes
