"""What `stress` returns."""

import math

import pandas as pd

from experiments.report.grid import counted, digits_for, number
from experiments.report.reported import Reported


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
        """The weakest link and the costliest outage, in a sentence."""
        survival, table = self.survival, self.table
        limited = survival[survival["days_survived"] < math.inf]
        if len(limited):
            days = int(limited["days_survived"].iloc[0])
            who = limited["supplier"].iloc[0]
            lasts = counted(days, "day") if days else "not even a day"
            service = f"Service survives {lasts} without {who}"
            service += ", the weakest link" * (len(survival) > 1)
        elif (survival["days_survived_low"].fillna(survival["days_survived"]) == math.inf).all():
            service = "Service survives the loss of any one supplier for good"
        else:
            service = "No outage that was tried is shown to harm service"
        worst = table.loc[table["profit_lost"].idxmax()]
        lost, least = worst["profit_lost"], worst["profit_lost_low"]
        if (lost if math.isnan(least) else least) <= 1e-9 * abs(self.manifest["twin"]["profit"]):
            longest = counted(int(table["days"].max()), "day")
            return f"{service}, and no outage of up to {longest} is shown to cost profit."
        return (
            f"{service}, and the costliest outage listed, {counted(int(worst['days']), 'day')} "
            f"without {worst['supplier']}, loses {number(lost, digits_for(lost))} of profit."
        )

    def __repr__(self) -> str:
        shown = self.table[["supplier", "days", "profit_lost", "units_lost", "days_to_recover"]]
        tables = (each.to_string(index=False) for each in (self.survival.iloc[:, :4], shown))
        return "\n\n".join([self.finding, *tables])
