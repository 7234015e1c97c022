"""The colours, lines, panels and legends that figures share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:  # Matplotlib is slow to import, and is not needed until a figure is drawn.
    Axes = Figure = Any

# Okabe and Ito's colours, which the colour-blind can tell apart, less the faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#6B6B6B"
COLOUR_MAP = "viridis"
_DASHES = ("-", "--", "-.", ":")
_MOST_POINTS = 2_000
# By dash, so that lines of one colour differ even when each is a single point.
_MARKERS = {"-": "o", "--": "s", "-.": "^", ":": "D"}


class Panel(NamedTuple):
    """How a measure is drawn: its title, its unit, and the factor that converts it to that unit."""

    title: str
    unit: str
    scale: float = 1


PANELS = {
    "alpha": Panel("Smart share α", "share of the order"),
    "full_adoption_cost": Panel("Cost of full adoption A₃", "money per cycle"),
    "penalty_rate": Panel("Penalty rate", "% of units missing", 100),
    "profit": Panel("Profit", "money per cycle"),
    "accrued_profit": Panel("Accrued profit: goods are a cost when sold", "money per cycle"),
    "quantity": Panel("Order Q", "units"),
    "fill_rate": Panel("Fill rate", "% of demand", 100),
    "stockout_penalty": Panel("Stockout penalty paid", "money per cycle"),
    "supplier_fines": Panel("Fines received from suppliers", "money per cycle"),
    "on_hand": Panel("Stock at the close", "units"),
    "backlog": Panel("Backlog at the close", "units"),
    "late_rate": Panel("Late rate", "% of units late", 100),
}


def line_style(index: int) -> dict[str, Any]:
    """Return a colour and a dash, such that 28 lines all differ, and neighbours even in grey."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def whole_ticks(axis: Any) -> None:
    """Put the ticks of an x or y axis at whole numbers only."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def band(
    axes: Axes, x: Any, table: pd.DataFrame, name: str, scale: float = 1, **style: Any
) -> None:
    """Draw the column `name` of a table as a line, inside its 95% interval if the table has one.

    Args:
        axes: Where to draw.
        x: The horizontal position of each row.
        table: Has the column `name`, and perhaps `name_low` and `name_high`.
        name: The column to draw.
        scale: A factor for the values, such as 100 for a percentage.
        style: Keywords for Matplotlib's `plot`.
    """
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
    figure: Figure, names: Sequence[str], measures: Mapping[str, Panel] = PANELS
) -> Iterator[tuple[Axes, str, float]]:
    """Stack one panel for each name, and yield its axes, its name and its scale, to draw on.

    Each panel then gets the title and the unit that `measures` has for its name.
    """
    stack = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(stack, names, strict=True):
        title, unit, scale = measures[name]
        yield axes, name, scale
        axes.set_title(title)
        axes.set_ylabel(unit, fontsize=10)
        axes.label_outer()
    figure.align_ylabels()


def legend_below(figure: Figure, columns: int = 3, title: str | None = None) -> None:
    """Put one legend under the figure, with an entry for each label on any of its axes."""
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
