"""Simulating the settings that a search asks for: many to a batch, and none twice."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from experiments.running.evaluation import evaluate_batches
from experiments.running.frames import estimates, pooled, suffixed
from experiments.running.measures import Totals
from experiments.running.meters import TOTALS
from experiments.running.sizing import batches
from experiments.running.study import Study
from experiments.running.variants import Variant
from experiments.studies.optimize.axes import Values
from experiments.studies.optimize.requirements import Requirement
from experiments.studies.optimize.search import IMPOSSIBLE, Score
from experiments.studies.optimize.space import Space
from sim.numeric import Array

# Standard errors by which the search clears a requirement. A setting on its very edge would miss
# it half the time on fresh random numbers. With three, and four times the replications to confirm
# it, the confirming interval lies wholly on the right side 96 times in 100.
MARGIN = 3
_SHOWN = ("profit", "fill_rate", "on_hand")


def measured(totals: Array, name: str) -> dict[str, float]:
    """A measure's estimate, from a variant's moments. Profit counts the closing value."""
    name = "profit_with_closing_value" if name == "profit" else name
    stack = pooled(totals) if name == "bullwhip" else totals
    return {k: float(v) for k, v in estimates(name, stack[:, TOTALS.index(name)]).items()}


class Trials:
    """One stage's trials, on the first `replications` of the search's common random numbers.

    Margins are those of the `final` number of replications, so that all stages aim at one setting.
    `name` keeps the saved pieces of one form of policy apart from those of another.
    """

    def __init__(
        self,
        work: Study,
        space: Space,
        required: Sequence[Requirement],
        stage: str,
        replications: int,
        final: int,
        name: str = "",
    ) -> None:
        self._name = name
        self._work, self._space, self._required = work, space, required
        self._stage, self._replications, self._final = stage, replications, final
        self._scores: dict[Values, Score] = {}
        self.rows: list[dict[str, Any]] = []

    def judge(self, settings: Sequence[Values]) -> list[Score]:
        """Return each setting's score, simulating only those that have not been tried yet."""
        new = {
            setting: self._space.variant(setting)
            for setting in dict.fromkeys(settings)
            if setting not in self._scores
        }
        self._scores |= dict.fromkeys(new, IMPOSSIBLE)
        for setting, totals in self._simulated(
            {setting: variant for setting, variant in new.items() if variant}
        ):
            self._record(setting, totals)
        return [self._scores[setting] for setting in settings]

    def judge_profit(self, settings: Sequence[Values]) -> list[Score]:
        """As if there were no requirements."""
        return [Score(0.0, score.loss) for score in self.judge(settings)]

    def _simulated(self, new: dict[Values, Variant]) -> Iterator[tuple[Values, Array]]:
        settings, variants, engine = list(new), list(new.values()), self._work.about["engine"]
        together = batches(variants, engine, self._replications)
        prefix = f"{self._name}{self._stage}{len(self.rows)}"
        named = {
            f"{prefix}-{number}": ([variants[index] for index in batch], [Totals()])
            for number, batch in enumerate(together)
        }
        evaluations = evaluate_batches(
            named,
            range(self._replications),
            engine=engine,
            family="search",
            workers=self._work.workers,
        )
        for batch, evaluation in zip(together, evaluations, strict=True):
            yield from zip((settings[index] for index in batch), evaluation[Totals], strict=True)

    def _record(self, setting: Values, totals: Array) -> None:
        names = dict.fromkeys((*_SHOWN, *(requirement.measure for requirement in self._required)))
        estimated = {name: measured(totals, name) for name in names}
        shortfall = 0.0
        for requirement in self._required:
            error = float(np.nan_to_num(estimated[requirement.measure]["sd"])) / math.sqrt(
                self._final
            )
            shortfall += requirement.shortfall(
                estimated[requirement.measure]["mean"], MARGIN * error
            )
        # Rounded, since equal results may differ in their last bits from batch to batch.
        self._scores[setting] = Score(shortfall, -float(f"{estimated['profit']['mean']:.10g}"))
        row = {"stage": self._stage, "replications": self._replications}
        row |= self._space.setting(setting)
        for name in names:
            row |= suffixed(name, estimated[name])
        self.rows.append(row | {"feasible": not shortfall})
