"""Confirming the gain of the best setting found, on fresh random numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.report.grid import NOTHING
from experiments.running.diagnostics import SCORED_NOTE_MEASURES, Diagnose
from experiments.running.frames import outcomes, suffixed
from experiments.running.measures import Scores, Totals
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
    """The original scenario (variant 0) against the best setting found (variant 1).

    Both are simulated on random numbers that the search did not use, so the gain is free of
    selection bias.
    """

    def __init__(
        self,
        work: Study,
        scenarios: tuple[Scenario, Scenario],
        required: Sequence[Requirement],
        replications: int,
    ) -> None:
        self.scenarios = scenarios
        variants = [Variant(scenario) for scenario in scenarios]
        measures = SCORED_NOTE_MEASURES
        self.evaluation = work.evaluate(
            "confirm", variants, measures, replications=range(replications), family="fresh"
        )
        self.standing = Standing(_LABELS, self.evaluation[Scores], None, 1)
        self._totals = self.evaluation[Totals]
        self._measured = [
            {requirement: measured(totals, requirement.measure) for requirement in required}
            for totals in self._totals
        ]

    @property
    def direction(self) -> int:
        """1 if the setting found is shown to earn more, −1 if less, and otherwise 0."""
        return int(self.standing.beats(1, 0)) - int(self.standing.beats(0, 1))

    def favours_change(self) -> bool:
        """Requirements come first. Where they do not decide, only a gain that is shown does."""
        before, after = (
            sum(
                requirement.shortfall(estimate["mean"])
                for requirement, estimate in estimates.items()
            )
            for estimates in self._measured
        )
        if before != after:
            return after < before
        return self.direction > 0 or (self.meets(1) and not self.meets(0))

    def meets(self, variant: int) -> bool:
        """Return whether the variant with this index is shown to meet every requirement."""
        return not self.having(variant, UNSURE, MISSED)

    def having(self, variant: int, *statuses: str) -> list[str]:
        """The requirements that have one of these statuses."""
        estimates = self._measured[variant]
        return [
            str(requirement)
            for requirement in estimates
            if requirement.status(estimates[requirement]) in statuses
        ]

    def policies(self) -> dict[str, list[str]]:
        """Each policy, or supplier of a policy, that is replaced, and the new one, by key."""
        before, after = (network_of(scenario).points for scenario in self.scenarios)
        pairs = {
            f"{key_prefix(name)}ordering.{key}": [
                getattr(points[name].ordering, key, NOTHING) for points in (before, after)
            ]
            for name in after
            for key in ("policy", *after[name].policy.supplier_keys)
        }
        return {
            key: [old, new]
            for key, (old, new) in pairs.items()
            if isinstance(old, str) and isinstance(new, str) and old != new
        }

    def own_levels(self) -> dict[str, float]:
        """The mean levels that the scenario as it stands ordered up to, by dotted key."""
        base, by_key = self.scenarios[0], {}
        for index, name in enumerate(network_of(base).points):
            levels = self.evaluation[Diagnose].of(0, index if base.sites else None).level
            if not np.isnan(levels).all():
                by_key[f"{key_prefix(name)}ordering.level"] = float(np.nanmean(levels))
        return by_key

    def tables(self, settings: Sequence[Mapping[str, Any]], chosen: int) -> dict[str, pd.DataFrame]:
        """Return the tables `comparison` and, if there are any, `requirements`.

        `settings` gives each variant's keys, and `chosen` is the index of the one that is
        recommended.
        """
        cycles = self.scenarios[0].cycles - self.scenarios[0].warmup
        rows = [
            {
                "variant": label,
                "chosen": index == chosen,
                **{
                    key: np.nan if value is None else value
                    for key, value in settings[index].items()
                },
                **suffixed("difference", self.standing.difference(index, 0)),
                **outcomes(self._totals[index], cycles),
                "replications": self.standing.scores.shape[1],
            }
            for index, label in enumerate(_LABELS)
        ]
        checks = [
            (
                str(requirement),
                label,
                estimate["mean"],
                estimate["low"],
                estimate["high"],
                requirement.status(estimate),
            )
            for label, estimates in zip(_LABELS, self._measured, strict=True)
            for requirement, estimate in estimates.items()
        ]
        tables = {"comparison": pd.DataFrame(rows)}
        if checks:
            columns = ["requirement", "variant", "mean", "low", "high", "status"]
            tables["requirements"] = pd.DataFrame(checks, columns=columns)
        return tables
