"""What `simulate` returns."""

from functools import cached_property

import pandas as pd

from experiments.report.reported import Reported


class Run(Reported):
    """The result of `simulate`: the tables of all the replications of one scenario.

    Every interval is a 95% confidence interval of the mean over the replications.
    """

    command = "run"
    _always = ("totals", "by_cycle", "events", "ledger")

    @property
    def cycles(self) -> pd.DataFrame:
        """One row per replication and cycle."""
        return self["cycles"]

    @property
    def events(self) -> pd.DataFrame:
        """Every contract step and disruption of the traced replications."""
        return self["events"]

    @property
    def ledger(self) -> pd.DataFrame:
        """Every posting to the accounts in the traced replications."""
        return self["ledger"]

    @cached_property
    def totals(self) -> pd.DataFrame:
        """One row per measure, over the cycles after warm-up: `mean`, `low`, `high` and `sd`."""
        return self["totals"].set_index("measure")

    @property
    def by_cycle(self) -> pd.DataFrame:
        """One row per cycle: means over the replications, with intervals."""
        return self["by_cycle"]

    @cached_property
    def resilience(self) -> pd.DataFrame | None:
        """The measures against the undisrupted baseline, laid out like `totals`.

        It is None if there are no disruptions, or with `twin=False`.
        """
        return self["resilience"].set_index("measure") if self._has("resilience") else None

    @cached_property
    def sites(self) -> pd.DataFrame | None:
        """Each site's totals with intervals, indexed by its name. None for a single shop."""
        return self["sites"].set_index("site") if self._has("sites") else None

    @cached_property
    def items(self) -> pd.DataFrame | None:
        """Each item's totals with intervals, indexed by its name. None without `[[items]]`."""
        return self["items"].set_index("item") if self._has("items") else None

    @property
    def flows(self) -> pd.DataFrame | None:
        """The mean units per cycle that each site orders from each supplier. None for a shop."""
        return self["flows"] if self._has("flows") else None

    @property
    def sites_by_cycle(self) -> pd.DataFrame | None:
        """One row per site and cycle: means with intervals. None for a single shop."""
        return self["sites_by_cycle"] if self._has("sites_by_cycle") else None

    @property
    def policies(self) -> pd.DataFrame | None:
        """The form and the numbers of each site's ordering policy. None for an older folder."""
        return self["policies"] if self._has("policies") else None

    def __repr__(self) -> str:
        return f"Run, in the {self.engine} engine:\n{self.totals}"
