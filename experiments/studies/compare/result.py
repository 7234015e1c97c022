"""What `compare` returns."""

import pandas as pd

from experiments.report.reported import Reported


class Comparison(Reported):
    """The result of `compare`: rules or variants that ran on common random numbers.

    Money is a mean per cycle, with the closing value. The first rule or variant is the baseline.
    """

    command = "compare"
    _always = ("comparison", "by_cycle", "pairs", "league")

    @property
    def table(self) -> pd.DataFrame:
        """One row per scenario (or variant) and rule: profit, difference, regret and service."""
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
        """One row per rule, best first, over all the scenarios."""
        return self["league"]

    @property
    def variants(self) -> pd.DataFrame | None:
        """Each key in which a variant differs from the baseline; None if only rules differ."""
        return self["variants"] if self._has("variants") else None

    @property
    def sites(self) -> pd.DataFrame | None:
        """Each site's profit and its difference from the baseline; None without a chain."""
        return self["sites"] if self._has("sites") else None

    @property
    def verdict(self) -> str:
        """Which rule or variant wins, in plain words."""
        return str(self.manifest["verdict"])

    def __repr__(self) -> str:
        shown = ["scenario", "rule", "profit", "difference", "regret"]
        if "variant" in self.table:
            shown = ["variant", "rule", "profit", "difference", "fill_rate"]
        return f"{self.verdict}\n{self.table[shown].to_string(index=False)}"
