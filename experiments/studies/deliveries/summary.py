"""The summary of a fit of suppliers, with its figure."""

from functools import partial

import pandas as pd

from experiments.report.grid import Grid, counted, number, percent
from experiments.report.grid_builder import GridBuilder
from experiments.report.labels import labels
from experiments.report.marks import COLOURS, GREY, Figure
from experiments.report.page import Chart, Page, Section
from experiments.studies.deliveries.result import SupplierFit

_MOST_DRAWN = 12


def summarize(result: SupplierFit) -> Page:
    """Describe a fit of suppliers: their lead times and lateness, and what the scenario assumes."""
    drawn = result.table.head(_MOST_DRAWN).sort_values("mean_days")
    caption = (
        "A box holds the middle half of the deliveries, and its whiskers all but the fastest and "
        "the slowest 5%. The blue mark is the median, and the diamond the mean."
    )
    if len(drawn) < len(result.table):
        caption += f" These are the {len(drawn)} suppliers with the most deliveries."
    draw = partial(_draw_lead_times, drawn, result.deliveries)
    chart = Chart("suppliers", caption, draw, 1.3 + 0.42 * len(drawn))
    sections = [
        Section("The suppliers", [chart, _suppliers_table(result.table)]),
        Section("What the scenario assumes", result.manifest["assumed"]),
    ]
    title = f"Suppliers: {result.manifest['records']}"
    return Page(title, [" ".join(_finding(result))], result.notes, sections)


def _finding(result: SupplierFit) -> list[str]:
    table, days = result.table, result.deliveries.lead_days
    lines = [
        f"Used {len(days):,} of {counted(result.manifest['rows'], 'row')}, from "
        f"{counted(len(table), 'supplier')}. From order to delivery took "
        f"{number(days.mean(), 1)} days on average."
    ]
    if promised := table.promised.sum():
        late = table.late.sum()
        lines.append(
            f"Of {promised:,} with a promised date, {late:,} came late "
            f"({percent(late / promised)})."
        )
    return lines


def _suppliers_table(table: pd.DataFrame) -> Grid:
    columns = GridBuilder(table, 1).name("Supplier", "name").number("Rows", "n", 0)
    columns.number("Mean\ndays", "mean_days").number("sd", "sd_days")
    columns.number("95%\nwithin", "p95_days")
    if table.promised.any():
        columns.percent("Late", "late_share").number("Days\nif late", "mean_days_late")
    return columns.grid("Days from order to delivery:")


def _draw_lead_times(drawn: pd.DataFrame, deliveries: pd.DataFrame, figure: Figure) -> None:
    places = range(len(drawn))
    if drawn.promised.any():
        axes, late = figure.subplots(1, 2, sharey=True, width_ratios=[2.2, 1])
        bars = late.barh(places, 100 * drawn.late_share.fillna(0), 0.5, color=COLOURS[1])
        late.bar_label(bars, list(map(percent, drawn.late_share)), padding=3, fontsize=9)
        most = max(100 * drawn.late_share.max(), 1)
        late.set(title="Late", xlabel="Deliveries (%)", xlim=(0, 1.7 * most))
        late.set_xticks([tick for tick in late.get_xticks() if tick <= min(1.7 * most, 100)])
        late.tick_params(left=False)
        late.grid(False)
    else:
        axes = figure.subplots()
    days = deliveries.groupby("supplier").lead_days
    fast, lower, median, upper, slow = (
        days.quantile(share)[drawn.name] for share in (0.05, 0.25, 0.5, 0.75, 0.95)
    )
    axes.hlines(places, fast, slow, color=GREY, lw=1, zorder=1)
    axes.barh(places, upper - lower, 0.5, lower, color="#CFE3F0", edgecolor=GREY, zorder=2)
    axes.plot(median, places, "|", color=COLOURS[0], ms=13, mew=2, clip_on=False)
    axes.plot(drawn.mean_days, places, "D", color="black", ms=4)
    axes.set_yticks(places, labels(drawn.name, 20), fontsize=9)
    axes.set(title="Lead time", xlabel="Days from order to delivery")
    axes.set_xlim(left=0)
    axes.grid(False, axis="y")
    axes.set_ylim(len(drawn) - 0.4, -0.6)
