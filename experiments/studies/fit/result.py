"""What `fit` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from experiments.report.reported import Reported
from experiments.studies.fit.pattern import Pattern
from sim.distributions import Distribution
from sim.numeric import Array
from sim.scenario.model import Scenario


@dataclass(frozen=True)
class FamilyFit:
    """One family at its maximum likelihood. docs/fitting.md defines each measure."""

    distribution: str
    parameters: dict[str, float]  # the keys of a scenario's [demand] table
    estimated: int
    log_likelihood: float
    aic: float
    bic: float
    ks: float
    rmse: float
    runaway: bool
    quantity: float
    holdout_quantity: float
    holdout_profit: float
    law: Distribution = field(repr=False)


def record(fitted: FamilyFit) -> dict[str, Any]:
    """Return the fields of a fitted family that are plain data, by name."""
    return {
        column.name: getattr(fitted, column.name)
        for column in fields(fitted)
        if column.name != "law"
    }


def tabulate(fits: Sequence[FamilyFit]) -> pd.DataFrame:
    """Return one row per family, with its measures and a column for each parameter."""
    rows = [record(fit) for fit in fits]
    parameters = pd.DataFrame([row.pop("parameters") for row in rows])
    columns = ["mean", "sd", "mu", "sigma", "low", "high", "shape", "scale"]
    return pd.DataFrame(rows).join(parameters.reindex(columns=columns))


class Fit(Reported):
    """The result of `fit`: families of demand ranked by AIC. `scenario` uses the best of them.

    Attributes:
        values: The history, in units per period.
        fits: The families that fit, best first.
        pattern: The season, growth and correlation that were found.
        adjusted: The history without season and growth, to which the families are fitted.
    """

    command = "fit"

    def __init__(
        self,
        manifest: Mapping[str, Any],
        values: Array,
        fits: Sequence[FamilyFit],
        scenario: Scenario,
        pattern: Pattern | None = None,
    ) -> None:
        super().__init__(manifest, {"fits": tabulate(fits)}, scenario)
        self.values = values
        self.fits = tuple(fits)
        self.pattern = pattern or Pattern()
        self.adjusted = self.pattern.adjusted(values)

    @property
    def best(self) -> FamilyFit:
        """The family with the lowest AIC."""
        return self.fits[0]

    @property
    def table(self) -> pd.DataFrame:
        """One row per family, best first."""
        return self["fits"]

    @property
    def not_fitted(self) -> dict[str, str]:
        """The families that cannot fit, each with the reason."""
        return dict(self.manifest["not_fitted"])

    def __repr__(self) -> str:
        shown = ["distribution", "log_likelihood", "aic", "bic", "ks", "rmse", "quantity"]
        pattern = [f"{key} = {value}" for key, value in self.pattern.keys.items()]
        return "\n".join([self.table[shown].to_string(index=False), *pattern, *self.notes])
