"""What `sweep` returns."""

import pandas as pd

from experiments.report.reported import Reported


class Sweep(Reported):
    command = "sweep"
    _always = ("sweep",)

    @property
    def table(self) -> pd.DataFrame:
        """One row a point: the varied keys, then the outcomes."""
        return self["sweep"]

    @property
    def indices(self) -> pd.DataFrame | None:
        """Sobol indices with intervals, for the Sobol design."""
        return self["indices"] if self._has("indices") else None

    @property
    def skipped(self) -> pd.DataFrame:
        """One row a point that could not run: the varied keys, then the `reason`. Often empty."""
        if self._has("skipped"):
            return self["skipped"]
        return self.table[self.manifest["keys"]].assign(reason="").iloc[:0]

    def __repr__(self) -> str:
        if self.skipped.empty:
            return str(self.table)
        with pd.option_context("display.max_colwidth", None):
            return f"{self.table}\n\nPassed over:\n{self.skipped}"
