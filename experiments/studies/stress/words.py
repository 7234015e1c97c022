"""A stress test in words and tables."""

import math
from typing import Any

from experiments.report.grid import Grid, counted, digits_for, number, percent
from experiments.studies.stress.result import Stress, in_days, span


def method(result: Stress) -> str:
    manifest = result.manifest
    twin, tolerance = manifest["twin"], manifest["tolerance"]
    recurring = " Both meet the scenario's recurring disruptions." * bool(manifest["recurring"])
    return (
        f"Each outage starts as cycle {manifest['start']:,} opens, and is set against a twin "
        f"without it, in {counted(manifest['replications'], 'replication')} on common random "
        f"numbers.{recurring} The twin earns {number(twin['profit'], digits_for(twin['profit']))} "
        f"a cycle, and fills {percent(twin['fill_rate'])} of demand. An outage is survived if it "
        f"adds less than {number(tolerance, digits_for(tolerance))} units to mean unmet demand: 1% "
        "of a cycle's demand."
    )


def survived(row: Any) -> str:
    """The days survived, of a row of that table."""
    if row.days_survived == math.inf:
        return "no limit" if not row.days_survived_low < math.inf else "no limit found"
    if math.isnan(row.days_survived):
        beyond = not row.days_survived_low < row.longest_tried
        return f"over {row.longest_tried:,}" if beyond else "not known"
    return in_days(row.days_survived)


def survival(result: Stress) -> Grid:
    rows = [
        (row.supplier, survived(row), span(row.days_survived_low, row.days_survived_high))
        for row in result.survival.itertuples()
    ]
    return Grid(("Supplier", "Days survived", "95% interval"), rows)


def losses(result: Stress) -> Grid:
    table = result.table
    money, units = (
        digits_for(table["profit_lost"].abs().max()),
        digits_for(table["units_lost"].abs().max()),
    )
    rows = [
        (
            row.supplier,
            f"{'' if row.settled else '*'}{row.days:,}",
            number(row.profit_lost, money),
            number(row.profit_lost_high - row.profit_lost, money),
            number(row.units_lost, units),
            number(row.units_lost_high - row.units_lost, units),
            "not yet" if math.isnan(row.days_to_recover) else in_days(row.days_to_recover),
            span(row.days_to_recover_low, row.days_to_recover_high),
        )
        for row in table.itertuples()
    ]
    header = (
        *("Supplier", "Days\nout", "Profit\nlost", "± 95%", "Units\nlost", "± 95%"),
        *("Days to\nrecover", "95%\ninterval"),
    )
    return Grid(header, rows, "Losses are totals for one outage. Recovery counts from its end.")
