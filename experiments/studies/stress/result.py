"""What `stress` returns."""

from experiments.report.reported import Reported
from experiments.storage.results import table_property


class Stress(Reported):
    """The result of `stress`: what an outage of each supplier does to service and profit.

    Attributes:
        table: One row per supplier and length of outage: profit and units lost, and days to
            recover.
        survival: One row per supplier, weakest link first: the days that service survives without
            it.
        by_cycle: The course of each outage: its losses and the stock, at the close of each cycle.
    """

    command = "stress"
    _always = ("stress", "survival", "by_cycle")

    table = table_property("stress")
    survival = table_property("survival")
    by_cycle = table_property("by_cycle")

    @property
    def finding(self) -> str:
        """The fewest days survived and the costliest outage, in a sentence."""
        return self.page(figures=False).finding[0]

    def __repr__(self) -> str:
        shown = self.table[["supplier", "days", "profit_lost", "units_lost", "days_to_recover"]]
        tables = (table.to_string(index=False) for table in (self.survival.iloc[:, :4], shown))
        return "\n\n".join([self.finding, *tables])
