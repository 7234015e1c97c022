"""Marks that several figures share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_MOST_POINTS = 2_000
# By dash, so that lines of one colour differ even when each is a single point.
_MARKERS = {"-": "o", "--": "s", "-.": "^", ":": "D"}


def band(
    axes: Axes, x: Any, table: pd.DataFrame, name: str, scale: float = 1, **style: Any
) -> None:
    """The column `name` as a line, in the band of its interval if the table has one."""
    step = slice(None, None, -(-len(table) // _MOST_POINTS))
    x, table = np.asarray(x)[step], table.iloc[step]
    # A point with a gap on either side is no part of any line, so it needs a marker.
    known = np.pad(table[name].notna().to_numpy(), 1)
    marked = known[1:-1] & ((len(table) <= 15) | ~(known[:-2] | known[2:]))
    if marked.any():
        marker = _MARKERS.get(style.get("linestyle", "-"), "o")
        style = {"marker": marker, "markevery": marked.tolist(), "markersize": 3.5, **style}
    (line,) = axes.plot(x, scale * table[name], **style)
    if f"{name}_low" in table:
        low, high = (scale * table[f"{name}_{end}"] for end in ("low", "high"))
        axes.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)


def panels(
    figure: Figure, names: Sequence[str], measures: Mapping[str, tuple[str, str, float]]
) -> Iterator[tuple[Axes, str, float]]:
    """A panel for each name, one above another. `measures` give titles, units and scales."""
    stack = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(stack, names, strict=True):
        title, unit, scale = measures[name]
        yield axes, name, scale
        axes.set_title(title)
        axes.set_ylabel(unit, fontsize=10)
        axes.label_outer()
    figure.align_ylabels()


def legend_below(figure: Figure, columns: int = 3, title: str | None = None) -> None:
    """One entry for each label on any of the figure's axes."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        longest = max(len(line) for label in entries for line in label.split("\n"))
        fitting = min(columns, max(64 // (longest + 8), 1))
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=fitting,
            title=title,
            handlelength=3,  # long enough to tell a dash from a dash and a dot
        )
