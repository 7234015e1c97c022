"""What `stress` returns."""

import math

import pandas as pd

from experiments.report.grid import NOTHING, counted, digits_for, number
from experiments.report.reported import Reported


def in_days(days: float) -> str:
    return number(days, 0 if days == round(days) else 1)


def span(low: float, high: float) -> str:
    """An interval of days, which may have no end."""
    if not low < math.inf:
        return NOTHING
    return f"{in_days(low)} or more" if high == math.inf else f"{in_days(low)} to {in_days(high)}"


class Stress(Reported):
    command = "stress"
    _always = ("stress", "survival", "by_cycle")

    @property
    def table(self) -> pd.DataFrame:
        """One row a supplier and length of outage: profit and units lost, and days to recover."""
        return self["stress"]

    @property
    def survival(self) -> pd.DataFrame:
        """One row a supplier, weakest link first: the days that service survives without it."""
        return self["survival"]

    @property
    def by_cycle(self) -> pd.DataFrame:
        """The course of each outage: its losses and the stock, at the close of each cycle."""
        return self["by_cycle"]

    @property
    def finding(self) -> str:
        """The fewest days survived and the costliest outage, in a sentence."""
        return f"{self.manifest.get('whose', '')}{self._finding()}"

    def _finding(self) -> str:
        survival, table = self.survival, self.table
        limited = survival[survival["days_survived"] < math.inf]
        if len(limited):
            row = limited.iloc[0]
            days, low, high = (row[f"days_survived{end}"] for end in ("", "_low", "_high"))
            lasts = counted(int(days), "day") if days else "not even a day"
            service = f"Service survives {lasts} without {row['supplier']}"
            service += f" (95% interval {span(low, high)})" * bool(low < high)
            service += ", the least of any supplier" * (len(survival) > 1)
        elif (survival["days_survived_low"].fillna(survival["days_survived"]) == math.inf).all():
            service = "Service survives the loss of any one supplier indefinitely"
        else:
            service = "No outage that was tried is shown to harm service"
        worst = table.loc[table["profit_lost"].idxmax()]
        lost, least = worst["profit_lost"], worst["profit_lost_low"]
        if (lost if math.isnan(least) else least) <= 1e-9 * abs(self.manifest["twin"]["profit"]):
            longest = counted(int(table["days"].max()), "day")
            return f"{service}; no outage of up to {longest} is shown to cost profit."
        unfinished = ""
        if not worst["settled"]:
            counted_cycles = counted(int(worst["cycles_after"]), "cycle")
            unfinished = f" by {counted_cycles} after its end, when the loss was still going on"
        return (
            f"{service}; the costliest outage listed, {counted(int(worst['days']), 'day')} "
            f"without {worst['supplier']}, loses {number(lost, digits_for(lost))} of profit"
            f"{unfinished}."
        )

    def __repr__(self) -> str:
        shown = self.table[["supplier", "days", "profit_lost", "units_lost", "days_to_recover"]]
        tables = (each.to_string(index=False) for each in (self.survival.iloc[:, :4], shown))
        return "\n\n".join([self.finding, *tables])
