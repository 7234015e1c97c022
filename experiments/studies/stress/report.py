"""The page of a stress test."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.report.marks import band, legend_below, panels
from experiments.report.page import Chart, Page, Section
from experiments.report.style import COLOURS, GREY, labels, line_style, whole_ticks
from experiments.studies.stress import words
from experiments.studies.stress.result import Stress

_MOST_BARS = 25
_MOST_LINES = 8
_LOSSES = {"profit_lost": ("Profit lost", "money", 1.0), "units_lost": ("Units lost", "units", 1.0)}
_COURSE = {
    "stock_change": ("Stock less backlog, against the twin's", "units", 1.0),
    "units_lost": ("Units lost in each cycle", "units", 1.0),
}


def page(result: Stress) -> Page:
    survival, table, paths = result.survival, result.table, result.by_cycle
    bars, drawn = survival.head(_MOST_BARS), survival["supplier"].head(_MOST_LINES)
    longest = int(table["days"].max())
    table = table[table["supplier"].isin(drawn)]
    paths = paths[paths["supplier"].isin(drawn) & (paths["days"] == longest)]
    ending = " With 95% intervals." * (result.manifest["replications"] > 1)
    ending += " Only the weakest links are drawn." * (len(survival) > _MOST_LINES)
    height = 4.8 + 0.12 * len(drawn)
    lasting = Chart(
        "survival",
        f"The longest outage that service survives. A pale bar has no known end.{ending}",
        partial(_survival, bars),
        1.4 + 0.42 * len(bars),
    )
    losses = Chart(
        "losses", f"What one outage loses, by its length.{ending}", partial(_losses, table), height
    )
    course = Chart(
        "course",
        f"The outage of {longest:,} days, shaded, and what follows it.{ending}",
        partial(_course, paths),
        height,
    )
    sections = [
        Section("How long service survives", [lasting, words.survival(result)]),
        Section("What an outage costs", [losses, course, words.losses(result)]),
    ]
    finding = [result.finding, words.method(result)]
    return Page(f"Stress test of {result.manifest['name']}", finding, result.notes, sections)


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
    whole_ticks(axes.xaxis)
    beside = axes.secondary_yaxis("right")
    beside.set_ticks(positions, [words.survived(row) for row in table.itertuples()])
    beside.tick_params(length=0)
    beside.spines["right"].set_visible(False)


def _losses(table: pd.DataFrame, figure: Figure) -> None:
    _lines(table, "days", _LOSSES, "days of outage", figure)


def _course(paths: pd.DataFrame, figure: Figure) -> None:
    # From the outage's start, when the two are still alike, until little is left to see.
    sizes = paths[list(_COURSE)].abs()
    stirring = paths["day"][(sizes > 0.05 * sizes.max() + 1e-9).any(axis=1)]
    end = 1.3 * max([*stirring, paths["days"].iloc[0] + paths["day"].min()])
    opening = paths.groupby("supplier", sort=False).head(1).copy()
    opening[opening.columns.drop(["supplier", "days"])] = 0.0
    paths = pd.concat([opening, paths[paths["day"] <= end]])
    _lines(paths, "day", _COURSE, "days since the outage began", figure)
    for axes in figure.axes:
        axes.axvspan(0, paths["days"].iloc[0], color=GREY, alpha=0.12, linewidth=0)


def _lines(
    table: pd.DataFrame,
    x: str,
    measures: dict[str, tuple[str, str, float]],
    unit: str,
    figure: Figure,
) -> None:
    """A panel for each measure, with a line for each supplier."""
    suppliers = table["supplier"].unique()
    for axes, name, _ in panels(figure, list(measures), measures):
        axes.axhline(0, color=GREY, linewidth=1)
        for index, (supplier, shown) in enumerate(zip(suppliers, labels(suppliers), strict=True)):
            rows = table[table["supplier"] == supplier]
            band(axes, rows[x], rows, name, label=shown, **line_style(index))
            if len(rows) == 1:  # whose band has no width
                ends = rows[f"{name}_low"], rows[f"{name}_high"]
                axes.vlines(rows[x], *ends, color=line_style(index)["color"])
        axes.set(xlabel=unit, xlim=(0, 1.03 * table[x].max()))
        whole_ticks(axes.xaxis)
    legend_below(figure, 4)
