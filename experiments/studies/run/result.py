"""What `simulate` returns."""

from functools import cached_property

import pandas as pd

from experiments.report.reported import Reported


class Run(Reported):
    command = "run"
    _always = ("totals", "by_cycle", "events", "ledger")

    @property
    def cycles(self) -> pd.DataFrame:
        """One row a replication and cycle."""
        return self["cycles"]

    @property
    def events(self) -> pd.DataFrame:
        """Every contract step and disruption of the traced replications."""
        return self["events"]

    @property
    def ledger(self) -> pd.DataFrame:
        """Every posting of the traced replications."""
        return self["ledger"]

    @cached_property
    def totals(self) -> pd.DataFrame:
        """mean, low, high and sd of each measure, over the cycles after warm-up."""
        return self["totals"].set_index("measure")

    @property
    def by_cycle(self) -> pd.DataFrame:
        """One row a cycle: means over replications, with intervals."""
        return self["by_cycle"]

    @cached_property
    def resilience(self) -> pd.DataFrame | None:
        """Like `totals`, against the undisturbed twin. None without disruptions."""
        return self["resilience"].set_index("measure") if self._has("resilience") else None

    @cached_property
    def sites(self) -> pd.DataFrame | None:
        """One row a site, by name: its totals, with intervals. None without `[[sites]]`."""
        return self["sites"].set_index("site") if self._has("sites") else None

    @property
    def flows(self) -> pd.DataFrame | None:
        """The mean units a cycle that each site orders from each of its suppliers."""
        return self["flows"] if self._has("flows") else None

    @property
    def sites_by_cycle(self) -> pd.DataFrame | None:
        """One row a site and cycle: means over replications, with intervals."""
        return self["sites_by_cycle"] if self._has("sites_by_cycle") else None

    def __repr__(self) -> str:
        return f"Run, in the {self.engine} engine:\n{self.totals}"
