"""What `compare` returns."""

from experiments.report.reported import Reported
from experiments.storage.results import table_property


class Comparison(Reported):
    """The result of `compare`: rules or variants that ran on common random numbers.

    Money is a mean per cycle, with the closing value. The first rule or variant is the baseline.

    Attributes:
        table: One row per scenario (or variant) and rule: profit, difference, regret and service.
        by_cycle: α and cumulative regret for each scenario, rule and cycle.
        pairs: The paired difference of every two rules in each scenario.
        league: One row per rule, best first, over all the scenarios.
        variants: Each key in which a variant differs from the baseline; None if only rules differ.
        sites: Each site's profit and its difference from the baseline; None without a chain.
    """

    command = "compare"
    _always = ("comparison", "by_cycle", "pairs", "league")

    table = table_property("comparison")
    by_cycle = table_property("by_cycle")
    pairs = table_property("pairs")
    league = table_property("league")
    variants = table_property("variants", optional=True)
    sites = table_property("sites", optional=True)

    @property
    def verdict(self) -> str:
        """Which rule or variant wins, in plain words."""
        return str(self.manifest["verdict"])

    def __repr__(self) -> str:
        shown = ["scenario", "rule", "profit", "difference", "regret"]
        if "variant" in self.table:
            shown = ["variant", "rule", "profit", "difference", "fill_rate"]
        return f"{self.verdict}\n{self.table[shown].to_string(index=False)}"
