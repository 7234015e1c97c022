"""What `sweep` returns."""

import pandas as pd

from experiments.report.reported import Reported
from experiments.storage.results import table_property


class Sweep(Reported):
    """The result of `sweep`: the outcomes at each point of a design.

    Attributes:
        table: One row per point: the varied keys, then the outcomes.
        indices: The Sobol indices with their 95% intervals. None unless the design is "sobol".
    """

    command = "sweep"
    _always = ("sweep",)

    table = table_property("sweep")
    indices = table_property("indices", optional=True)

    @property
    def skipped(self) -> pd.DataFrame:
        """One row per point that could not run: the varied keys, then the `reason`."""
        if self._has("skipped"):
            return self["skipped"]
        return self.table[self.manifest["keys"]].assign(reason="").iloc[:0]

    def __repr__(self) -> str:
        if self.skipped.empty:
            return str(self.table)
        with pd.option_context("display.max_colwidth", None):
            return f"{self.table}\n\nPassed over:\n{self.skipped}"
