"""The figures of a stress test."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from experiments.report import marks
from experiments.report.labels import labels
from experiments.report.marks import COLOURS, GREY, Figure, Panel
from experiments.report.page import Chart
from experiments.studies.stress.result import Stress

_MOST_BARS = 25
_MOST_LINES = 8
_LOSSES = {"profit_lost": Panel("Profit lost", "money"), "units_lost": Panel("Units lost", "units")}
_COURSE = {
    "stock_change": Panel("Stock less backlog, against no outage", "units"),
    "units_lost": Panel("Units lost in each cycle", "units"),
}


def survival_chart(result: Stress, days_survived: list[str]) -> Chart:
    """Return the bar chart of the days survived, with the text `days_survived` beside the bars."""
    bars = result.survival.assign(text=days_survived).head(_MOST_BARS)
    caption = "The longest outage that service survives. A pale bar has no known end."
    height = 1.4 + 0.42 * len(bars)
    return Chart("survival", caption + _caption_ending(result), partial(_survival, bars), height)


def loss_charts(result: Stress) -> Iterator[Chart]:
    """Yield the losses against the length of an outage, and the course of the longest outage."""
    drawn, longest = result.survival["supplier"].head(_MOST_LINES), int(result.table["days"].max())
    table, paths = (rows[rows["supplier"].isin(drawn)] for rows in (result.table, result.by_cycle))
    ending, height = _caption_ending(result), 4.8 + 0.12 * len(drawn)
    draw = partial(_lines, table, "days", _LOSSES, "days of outage")
    yield Chart("losses", f"What one outage loses, by its length.{ending}", draw, height)
    caption = f"The outage of {longest:,} days, shaded, and what follows it.{ending}"
    yield Chart("course", caption, partial(_course, paths[paths["days"] == longest]), height)


def _caption_ending(result: Stress) -> str:
    ending: str = " With 95% intervals." * (result.manifest["replications"] > 1)
    return ending + " Only the weakest links are drawn." * (len(result.survival) > _MOST_LINES)


def _survival(table: pd.DataFrame, figure: Figure) -> None:
    axes, positions = figure.subplots(), np.arange(len(table))
    days, low, high = (table[f"days_survived{end}"].to_numpy() for end in ("", "_low", "_high"))
    known, ends = np.isfinite(days), np.concatenate([days, low, high])
    edge = 1.15 * ends[np.isfinite(ends)].max(initial=0) or table["longest_tried"].max()
    axes.barh(positions[known], days[known], 0.6, color=COLOURS[5])
    open_ended = np.where(days == np.inf, edge, np.nan_to_num(low, posinf=edge))
    axes.barh(positions[~known], open_ended[~known], 0.6, color=GREY, alpha=0.2)
    axes.hlines(positions, low, np.minimum(high, edge), color="black", linewidth=1.2)
    axes.set_yticks(positions, labels(table["supplier"], 16))
    axes.set(xlim=(0, edge), ylim=(len(table) - 0.5, -0.5), title="Days survived")
    axes.set_xlabel("days of outage")
    axes.grid(False, axis="y")
    marks.whole_ticks(axes.xaxis)
    beside = axes.secondary_yaxis("right")
    beside.set_ticks(positions, list(table["text"]))
    beside.tick_params(length=0)
    beside.spines["right"].set_visible(False)


def _course(paths: pd.DataFrame, figure: Figure) -> None:
    # From the outage's start, when the two are still alike, until little is left to see.
    sizes = paths[list(_COURSE)].abs()
    affected_days = paths["day"][(sizes > 0.05 * sizes.max() + 1e-9).any(axis=1)]
    end = 1.3 * max([*affected_days, paths["days"].iloc[0] + paths["day"].min()])
    opening = paths.groupby("supplier", sort=False).head(1).copy()
    opening[opening.columns.drop(["supplier", "days"])] = 0.0
    paths = pd.concat([opening, paths[paths["day"] <= end]])
    _lines(paths, "day", _COURSE, "days since the outage began", figure)
    for axes in figure.axes:
        axes.axvspan(0, paths["days"].iloc[0], color=GREY, alpha=0.12, linewidth=0)


def _lines(
    table: pd.DataFrame, x: str, measures: dict[str, Panel], unit: str, figure: Figure
) -> None:
    """Draw one panel per measure against the column `x`, with one line per supplier."""
    suppliers = table["supplier"].unique()
    for axes, name, _ in marks.panels(figure, list(measures), measures):
        axes.axhline(0, color=GREY, linewidth=1)
        for index, (supplier, shown) in enumerate(zip(suppliers, labels(suppliers), strict=True)):
            rows = table[table["supplier"] == supplier]
            marks.band(axes, rows[x], rows, name, label=shown, **marks.line_style(index))
            if len(rows) == 1:  # whose band has no width
                ends = rows[f"{name}_low"], rows[f"{name}_high"]
                axes.vlines(rows[x], *ends, color=marks.line_style(index)["color"])
        axes.set(xlabel=unit, xlim=(0, 1.03 * table[x].max()))
        marks.whole_ticks(axes.xaxis)
    marks.legend_below(figure, 4)
