"""What `compare` returns."""

import pandas as pd

from experiments.report.reported import Reported


class Comparison(Reported):
    command = "compare"
    _always = ("comparison", "by_cycle", "pairs", "league")

    @property
    def table(self) -> pd.DataFrame:
        """One row a scenario and rule."""
        return self["comparison"]

    @property
    def by_cycle(self) -> pd.DataFrame:
        """α and cumulative regret for each scenario, rule and cycle."""
        return self["by_cycle"]

    @property
    def pairs(self) -> pd.DataFrame:
        """The paired difference of every two rules in each scenario."""
        return self["pairs"]

    @property
    def league(self) -> pd.DataFrame:
        """One row a rule, best first, over all the scenarios."""
        return self["league"]

    @property
    def verdict(self) -> str:
        """Which rule wins, in plain words."""
        return str(self.manifest["verdict"])

    def __repr__(self) -> str:
        shown = ["scenario", "rule", "profit", "difference", "regret"]
        return f"{self.verdict}\n{self.table[shown].to_string(index=False)}"
