"""The summary of a stress test."""

import math
from functools import partial
from typing import Any

from experiments.report.grid import Grid, counted, digits_for, interval_remark, number, percent
from experiments.report.grid_builder import GridBuilder
from experiments.report.page import Page, Section
from experiments.studies.stress import figures
from experiments.studies.stress.result import Stress


def summarize(result: Stress) -> Page:
    """Describe a stress test: how long service survives each outage, and what outages cost."""
    survived = list(map(_days_survived, result.survival.itertuples()))
    survival = GridBuilder(result.survival).name("Supplier", "supplier")
    survival.text("Days survived", survived).interval("days_survived", _in_days)
    survival_chart = figures.survival_chart(result, survived)
    loss_charts = partial(figures.loss_charts, result)
    sections = [
        Section("How long service survives", [survival_chart, survival.grid()]),
        Section("What an outage costs", [loss_charts, _losses_table(result)]),
    ]
    title = f"Stress test of {result.manifest['name']}"
    finding = result.manifest.get("whose", "") + _finding(result)
    return Page(title, [finding], result.notes, sections, [_method(result)])


def _finding(result: Stress) -> str:
    survival, table = result.survival, result.table
    limited = survival[survival["days_survived"] < math.inf]
    if len(limited):
        row = limited.loc[limited["days_survived"].idxmin()]
        days, low, high = (row[f"days_survived{end}"] for end in ("", "_low", "_high"))
        lasts = counted(int(days), "day") if days else "not even a day"
        service = f"Service survives {lasts} without {row['supplier']}"
        service += interval_remark(low, high, _in_days) if low < high else ""
        service += ", the least of any supplier" * (len(survival) > 1)
    elif (survival["days_survived_low"].fillna(survival["days_survived"]) == math.inf).all():
        service = "Service survives the loss of any one supplier indefinitely"
    else:
        service = "No outage that was tried is shown to harm service"
    worst = table.loc[table["profit_lost"].idxmax()]
    lost, least = worst["profit_lost"], worst["profit_lost_low"]
    if (lost if math.isnan(least) else least) <= 1e-9 * abs(result.manifest["twin"]["profit"]):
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


def _in_days(days: float) -> str:
    return number(days, 0 if days == round(days) else 1)


def _method(result: Stress) -> str:
    manifest = result.manifest
    baseline, tolerance = manifest["twin"], manifest["tolerance"]
    profit = number(baseline["profit"], digits_for(baseline["profit"]))
    recurring = " Both have the scenario's recurring disruptions." * bool(manifest["recurring"])
    return (
        f"Each outage starts as cycle {manifest['start']:,} opens, and is compared with the "
        f"undisrupted baseline in {counted(manifest['replications'], 'replication')} on common "
        f"random numbers.{recurring} The baseline earns {profit} per cycle, and fills "
        f"{percent(baseline['fill_rate'])} of demand. An outage is survived if it adds less than "
        f"{number(tolerance, digits_for(tolerance))} units to mean unmet demand: 1% of a cycle's "
        "demand."
    )


def _days_survived(row: Any) -> str:
    """Format the days survived in a row of the table `survival`, which may have no known limit."""
    if row.days_survived == math.inf:
        return "no limit" if not row.days_survived_low < math.inf else "no limit found"
    if math.isnan(row.days_survived):
        beyond = not row.days_survived_low < row.longest_tried
        return f"over {row.longest_tried:,}" if beyond else "not known"
    return _in_days(row.days_survived)


def _losses_table(result: Stress) -> Grid:
    table = result.table
    days_out = (f"{'' if row.settled else '*'}{row.days:,}" for row in table.itertuples())
    columns = GridBuilder(table).name("Supplier", "supplier").text("Days\nout", days_out)
    for header, key in (("Profit\nlost", "profit_lost"), ("Units\nlost", "units_lost")):
        columns.plus_minus(header, key, digits_for(table[key].abs().max()))
    recovery = (
        "not yet" if math.isnan(days) else _in_days(days) for days in table["days_to_recover"]
    )
    columns.text("Days to\nrecover", recovery)
    columns.interval("days_to_recover", _in_days, "95%\ninterval")
    return columns.grid("Losses are totals for one outage. Recovery counts from its end.")
