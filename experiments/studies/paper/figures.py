"""The figures of the audit. Sweeps are drawn as in any report, with the paper's symbols."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from experiments.report.labels import label
from experiments.report.marks import (
    COLOUR_MAP,
    COLOURS,
    GREY,
    Figure,
    band,
    legend_below,
    line_style,
    whole_ticks,
)
from experiments.report.page import Chart
from experiments.studies.paper import printed
from experiments.studies.sweep import figures as sweep
from sim.distributions import Distribution
from sim.numeric import Array

SYMBOLS = {"mu": "μ", "sigma": "σ", "A1": "A₁", "A3": "A₃", "nu": "ν", "beta": "β", "c0": "c⁰"}
_PRINTED: dict[str, Any] = {"marker": "x", "color": "black", "linestyle": "", "zorder": 3}


def _symbols(table: pd.DataFrame, keys: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    names = SYMBOLS | ({"alpha": "α"} if "alpha" in keys else {})
    return table.rename(columns=names), [names.get(key, key) for key in keys]


def lines(
    name: str,
    caption: str,
    table: pd.DataFrame,
    keys: Sequence[str],
    outcomes: Sequence[str],
    printed_in: str = "",
    unmarked: str = "",
) -> Chart:
    """Return a figure of a sweep, with one panel per outcome.

    Args:
        name: The figure's name.
        caption: Its caption.
        table: One row per point.
        keys: The one or two columns that were varied.
        outcomes: The columns to draw.
        printed_in: The part whose printed numbers are marked with crosses, if any.
        unmarked: An outcome whose printed numbers are too far off to share an axis with ours.
    """

    def draw(figure: Figure) -> None:
        sweep.lines(*_symbols(table, keys), outcomes, figure)
        for axes, outcome in zip(figure.axes, outcomes, strict=True):
            if outcome != unmarked and (shown := printed.column(printed_in, outcome)):
                x = table[keys[0]] if table[keys[0]].dtype.kind in "if" else table.index
                axes.plot(x, table["case"].map(shown), **_PRINTED)

    caption += " Crosses are the printed numbers." * bool(printed_in)
    return Chart(name, caption, draw, max(0.6 * len(keys) + 1.7 * len(outcomes), 3.8))


def heat_map(name: str, caption: str, table: pd.DataFrame, keys: list[str], outcome: str) -> Chart:
    """Return a heat map of one outcome of a sweep over its two keys."""
    return Chart(name, caption, partial(sweep.heat_map, *_symbols(table, keys), outcome), 4.0)


def surface(grid: pd.DataFrame, peaks: Sequence[float], figure: Figure) -> None:
    """Draw profit over α and c⁰, with a dot at `peaks`, the best α for each c⁰."""
    sweep.heat_map(*_symbols(grid, ["alpha", "c0"]), "profit", figure)
    alphas = grid["alpha"].unique()
    cells = np.interp(peaks, alphas, np.arange(len(alphas)))
    figure.axes[0].plot(cells, range(len(peaks)), "o", color="white", markeredgecolor="black")


def titled(title: str, draw: Callable[[Figure], None], figure: Figure) -> None:
    """Call `draw` on the figure, and put a title above it."""
    draw(figure)
    figure.suptitle(label(title, 56, 1), fontsize=10, color=GREY)


def histogram(draws: Array, demand: Distribution, figure: Figure) -> None:
    """Draw a histogram of draws of demand, with the exact density over it."""
    axes = figure.subplots()
    edges = np.histogram_bin_edges(draws, 40)
    axes.hist(draws, edges.tolist(), density=True, color="#D4D4D4", ec="white", label="draws")
    exact = np.diff(demand.cdf(edges)) / np.diff(edges)
    axes.plot((edges[:-1] + edges[1:]) / 2, exact, label="exact")
    axes.set(title="Demand in one cycle", xlabel="units", ylabel="density")
    legend_below(figure)


def margins(table: pd.DataFrame, best: float, height: float, figure: Figure) -> None:
    """Draw the marginal cost and saving of adoption, which cross at α = `best` and at `height`."""
    axes = figure.subplots()
    axes.plot(table["alpha"], table["marginal_cost"], label="cost, ψ′(α)", **line_style(0))
    axes.plot(table["alpha"], table["marginal_saving"], label="saving, A₁·Q", **line_style(1))
    axes.plot(best, height, "o", color="black", label=f"α* = {best:.3f}")
    axes.set(title="The margins of adoption", xlabel="α", ylabel="money per unit of α")
    legend_below(figure)


def shares(ours: Mapping[str, float], figure: Figure) -> None:
    """Draw each input's share of the variance of α*, in per cent, as computed and as printed."""
    axes, positions = figure.subplots(), np.arange(len(ours))
    sides = {"computed": ours, "printed": printed.column("9", "variance_percent")}
    for index, (name, side) in enumerate(sides.items()):
        heights, colour = [side[key] for key in ours], (COLOURS[0], GREY)[index]
        bars = axes.bar(positions + 0.4 * (index - 0.5), heights, 0.38, color=colour, label=name)
        axes.bar_label(bars, fmt="%.1f", fontsize=10)
    axes.set_xticks(positions, [SYMBOLS.get(key, key) for key in ours])
    axes.set(title="Shares of the variance of α*", ylabel="% of what is explained", ylim=(0, 110))
    axes.grid(False, axis="x")
    legend_below(figure)


def parallel(table: pd.DataFrame, keys: Sequence[str], figure: Figure) -> None:
    """Draw the points of a Latin hypercube in parallel coordinates, coloured by α*."""
    axes, shown = figure.subplots(), table[[*keys, "alpha"]]
    low, high = shown.min(), shown.max()
    scaled = ((shown - low) / (high - low)).fillna(0.5)
    scale = Normalize(low["alpha"], high["alpha"])
    for alpha, row in zip(shown["alpha"], scaled.to_numpy(), strict=True):
        axes.plot(row, color=colormaps[COLOUR_MAP](scale(alpha)), linewidth=0.9, alpha=0.8)
    for index, key in enumerate(shown):
        axes.vlines(index, 0, 1, GREY, linewidth=1)
        for y, end in ((-0.05, low[key]), (1.04, high[key])):
            axes.text(index, y, f"{end:.4g}" if end > 1 else f"{end:.2f}", ha="center", va="center")
    axes.set_xticks(range(len(keys) + 1), [*(SYMBOLS.get(key, key) for key in keys), "α*"])
    axes.set(title="The points of the hypercube", yticks=[], ylim=(-0.1, 1.1))
    axes.margins(x=0.08)
    axes.spines[:].set_visible(False)
    axes.grid(False)
    figure.colorbar(ScalarMappable(scale, COLOUR_MAP), ax=axes, label="α*")


def path(steady: pd.DataFrame, random: pd.DataFrame, figure: Figure) -> None:
    """Draw α, the penalty rate and profit by cycle, with steady and with random shortfalls."""
    titles = {"alpha": "Smart share α", "penalty_rate": "Penalty rate", "profit": "Profit"}
    for axes, name in zip(figure.subplots(3, sharex=True), titles, strict=True):
        band(axes, random["cycle"], random, name, label="random shortfalls", **line_style(0))
        axes.plot(steady["cycle"], steady[name], label="audited", **line_style(1))
        shown = steady["case"].map(printed.column("11", name))
        axes.plot(steady["cycle"], shown, label="printed", **_PRINTED)
        axes.set_title(titles[name])
        whole_ticks(axes.xaxis)
    axes.set_xlabel("cycle")
    legend_below(figure)


def stack(costs: pd.DataFrame, figure: Figure) -> None:
    """Draw the columns of `costs`, which is indexed by cycle, on top of each other."""
    axes = figure.subplots()
    labels = [name.replace("_", " ") for name in costs]
    axes.stackplot(costs.index, costs.to_numpy().T, labels=labels, alpha=0.85)
    axes.set(title="Two costs as α moves", xlabel="cycle", ylabel="money per cycle")
    axes.margins(x=0)
    whole_ticks(axes.xaxis)
    legend_below(figure)


def fill_rates(fills: Mapping[float, Array], figure: Figure) -> None:
    """Draw the distribution function of one cycle's fill rate, from a sample for each α."""
    axes = figure.subplots()
    for index, (alpha, sample) in enumerate(fills.items()):
        chances = np.linspace(0.001, 1, 1000)
        rates = np.quantile(sample, chances)
        axes.plot(rates, 100 * chances, label=f"{alpha:g}", **line_style(index))
    axes.set(title="One cycle's fill rate", xlabel="fill rate", ylabel="% of cycles at or below")
    legend_below(figure, 5, "α")


def buffers(table: pd.DataFrame, figure: Figure) -> None:
    """Draw three measures of the units beyond mean demand, against α."""
    axes = figure.subplots()
    names = {"order_excess": "ordered", "safety_stock": "received", "static_stock": "static model"}
    for index, (column, name) in enumerate(names.items()):
        band(axes, table["alpha"], table, column, label=name, **line_style(index))
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set(title="Units beyond mean demand", xlabel="α", ylabel="units per cycle")
    legend_below(figure)
