"""What `plan` returns."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from experiments.report.reported import Reported
from sim.scenario.model import Scenario


class Plan(Reported):
    """The result of `plan`. docs/plan.md defines the columns of its tables."""

    command = "plan"
    _always = ("orders", "levels", "exceptions", "backtest", "frontier")
    _scenario_files: Mapping[str, bytes] | None = None

    @property
    def orders(self) -> pd.DataFrame:
        """One row per order to place now, grouped by supplier."""
        return self["orders"]

    @property
    def levels(self) -> pd.DataFrame:
        """One row per item, with its position, forecast, policy and promised service."""
        return self["levels"]

    @property
    def exceptions(self) -> pd.DataFrame:
        """One row per problem with an item."""
        return self["exceptions"]

    @property
    def backtest(self) -> pd.DataFrame:
        """The fill rate and stock value that each method would have had on the latest periods."""
        return self["backtest"]

    @property
    def scenario(self) -> Scenario:
        """The plan as a scenario that starts from today, for `simulate`, `compare` or `stress`."""
        # It is built on first use, since that takes longer than the plan does.
        if self._scenario is None and self._scenario_files:
            with tempfile.TemporaryDirectory() as folder:
                for name, content in self._scenario_files.items():
                    Path(folder, name).write_bytes(content)
                self._scenario = Scenario.load(Path(folder, "scenario.toml"))
        return super().scenario

    def __repr__(self) -> str:
        return "\n".join([*self.page(figures=False).finding, *self.notes])
