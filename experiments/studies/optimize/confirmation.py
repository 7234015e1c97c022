"""The scenario as it stands against the best setting found, on random numbers that neither met."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.running.diagnostics import Diagnose
from experiments.running.frames import outcomes, suffixed
from experiments.running.measures import Scores, SiteTotals, Totals
from experiments.running.study import Study
from experiments.running.variants import Variant
from experiments.studies.compare.statistics import Standing
from experiments.studies.optimize.requirements import MISSED, UNSURE, Requirement
from experiments.studies.optimize.result import FOUND, START
from experiments.studies.optimize.trials import measured
from sim.network import network_of
from sim.scenario.model import Scenario
from sim.scenario.overrides import key_prefix

_LABELS = START, FOUND


class Confirmation:
    def __init__(
        self,
        work: Study,
        scenarios: tuple[Scenario, Scenario],
        required: Sequence[Requirement],
        replications: int,
    ) -> None:
        self.scenarios = scenarios
        variants = [Variant(scenario) for scenario in scenarios]
        measures = Totals(), SiteTotals(scores=True), Diagnose(), Scores()
        self.evaluation = work.evaluate(
            "confirm", variants, measures, replications=range(replications), family="fresh"
        )
        self.standing = Standing(_LABELS, self.evaluation[Scores], None, 1)
        self._totals = self.evaluation[Totals]
        self._measured = [
            {each: measured(totals, each.measure) for each in required} for totals in self._totals
        ]

    @property
    def direction(self) -> int:
        """1 if the setting found is shown to earn more, −1 if less, and otherwise 0."""
        return int(self.standing.beats(1, 0)) - int(self.standing.beats(0, 1))

    def favours_change(self) -> bool:
        """Requirements come first. Where they do not decide, only a gain that is shown does."""
        before, after = (
            sum(each.shortfall(found["mean"]) for each, found in own.items())
            for own in self._measured
        )
        if before != after:
            return after < before
        return self.direction > 0 or (self.meets(1) and not self.meets(0))

    def meets(self, variant: int) -> bool:
        return not self.having(variant, UNSURE, MISSED)

    def having(self, variant: int, *statuses: str) -> list[str]:
        """The requirements that have one of these statuses."""
        own = self._measured[variant]
        return [str(each) for each in own if each.status(own[each]) in statuses]

    def policies(self) -> dict[str, list[str]]:
        """Each policy that the setting found replaces, and the new one, by dotted key."""
        before, after = (network_of(scenario).points for scenario in self.scenarios)
        pairs = {
            name: [before[name].ordering.policy, after[name].ordering.policy] for name in after
        }
        return {
            f"{key_prefix(name)}ordering.policy": [old, new]
            for name, (old, new) in pairs.items()
            if isinstance(old, str) and isinstance(new, str) and old != new
        }

    def own_levels(self) -> dict[str, float]:
        """The mean levels that the scenario as it stands ordered up to, by dotted key."""
        base, found = self.scenarios[0], {}
        for at, name in enumerate(network_of(base).points):
            levels = self.evaluation[Diagnose].of(0, at if base.sites else None).level
            if not np.isnan(levels).all():
                found[f"{key_prefix(name)}ordering.level"] = float(np.nanmean(levels))
        return found

    def tables(self, settings: Sequence[Mapping[str, Any]], chosen: int) -> dict[str, pd.DataFrame]:
        cycles = self.scenarios[0].cycles - self.scenarios[0].warmup
        rows = [
            {
                "variant": label,
                "chosen": at == chosen,
                **{key: np.nan if value is None else value for key, value in settings[at].items()},
                **suffixed("difference", self.standing.difference(at, 0)),
                **outcomes(self._totals[at], cycles),
                "replications": self.standing.scores.shape[1],
            }
            for at, label in enumerate(_LABELS)
        ]
        checks = [
            (str(each), label, found["mean"], found["low"], found["high"], each.status(found))
            for label, own in zip(_LABELS, self._measured, strict=True)
            for each, found in own.items()
        ]
        tables = {"comparison": pd.DataFrame(rows)}
        if checks:
            columns = ["requirement", "variant", "mean", "low", "high", "status"]
            tables["requirements"] = pd.DataFrame(checks, columns=columns)
        return tables
