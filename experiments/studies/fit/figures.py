"""The figures of a demand fit."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from experiments.report.labels import label
from experiments.report.marks import GREY, Figure, line_style, whole_ticks
from experiments.report.page import Chart
from experiments.studies.fit.checks import fitted_quantiles
from experiments.studies.fit.pattern import normal_scores
from experiments.studies.fit.result import FamilyFit, Fit
from sim.numeric import Array

_MOST_BARS = 40
_MOST_POINTS = 300
_MOST_PAIRS = 2000


def history_chart(result: Fit) -> Chart:
    """Return the figure of the history in time order."""
    assumed = " The fits assume that it has no trend and no seasons." * (not result.pattern.scales)
    return Chart("history", f"The history in time order.{assumed}", partial(_history, result), 2.8)


def pattern_charts(result: Fit) -> Iterator[Chart]:
    """Yield the figure of the season, growth and correlation, if any was fitted."""
    if result.pattern.keys:
        caption = (
            "The mean that the fit gives each period, and its course over the scenario's cycles. "
            "Below it, any season's factors, and each period's normal score against the last "
            "one's, if they are correlated."
        )
        count = 1 + bool(result.pattern.season) + bool(result.pattern.correlation)
        yield Chart("pattern", caption, partial(_pattern, result, count), 0.5 + 2.3 * count)


def fit_charts(result: Fit, families: Sequence[str] | None = None) -> list[Chart]:
    """Return the histogram and the Q–Q plot, of the named families or of all that fit."""
    fits = [fit for fit in result.fits if families is None or fit.distribution in families]
    bars_caption = (
        "The share of periods in each bar, and the share that each family expects there. "
        "The best fit has the thick line."
    )
    qq_caption = (
        "Each value against where a family expects a value of its rank. A good fit follows "
        "the diagonal; points below it at the right mean too heavy a fitted tail."
    )
    qq_height = 0.8 + 1.7 * math.ceil(len(fits) / 3)
    histogram = Chart("histogram", bars_caption, partial(_histogram, result, fits), 4.4)
    return [histogram, Chart("qq", qq_caption, partial(_quantiles, result, fits), qq_height)]


def _demand(result: Fit) -> str:
    column = result.manifest["column"]
    name = "Adjusted demand" if result.pattern.scales else "Demand"
    return f"{name} ({label(column, 24, 1)})" if column else f"{name} per period"


def _edges(values: Array, counts: bool) -> Array:
    """Return the edges of a histogram's bars. For counts, each bar has as many whole values."""
    bars = min(_MOST_BARS, math.ceil(2 * math.sqrt(len(values))))
    least, most = values.min(), values.max()
    if not counts:
        return np.linspace(least, most, bars + 1)
    width = math.ceil((most - least + 1) / bars)
    edges: Array = least - 0.5 + width * np.arange(math.ceil((most - least + 1) / width) + 1)
    return edges


def _histogram(result: Fit, fits: list[FamilyFit], figure: Figure) -> None:
    axes, counts = figure.subplots(), result.manifest["counts"]
    edges = _edges(result.adjusted, counts)
    shares = 100 * np.histogram(result.adjusted, edges)[0] / len(result.adjusted)
    middles = (edges[:-1] + edges[1:]) / 2
    axes.bar(middles, shares, np.diff(edges), color="#D4D4D4", edgecolor="white", label="history")
    tallest = shares.max()
    for index, fit in enumerate(fits):
        expected = 100 * np.diff(np.where(edges > 0, fit.law.cdf(edges), 0.0))
        tallest = max(tallest, expected.max())
        width = 2.8 if fit is result.best else 1.4
        axes.plot(middles, expected, label=fit.distribution, lw=width, **line_style(index))
    axes.set(xlabel=_demand(result), ylabel="Periods (%)", ylim=(0, 1.05 * tallest))
    axes.set_title("The history and the fitted families")
    axes.locator_params(axis="x", nbins=5)
    if counts and edges[-1] - edges[0] < 10:
        whole_ticks(axes.xaxis)
    figure.legend(loc="outside lower center", ncols=3, columnspacing=1.2)


def _quantiles(result: Fit, fits: list[FamilyFit], figure: Figure) -> None:
    from matplotlib.ticker import EngFormatter

    ordered = np.sort(result.adjusted)
    size = len(ordered)
    ranks = np.linspace(0, size - 1, min(size, _MOST_POINTS)).round()
    columns = max(min(len(fits), 3), 1)
    first = None
    for index, fit in enumerate(fits):
        axes = figure.add_subplot(math.ceil(len(fits) / columns), columns, index + 1, sharey=first)
        first = first or axes
        expected = fitted_quantiles(fit.law, ranks, size, result.manifest["counts"])
        ends = [ordered[0], ordered[-1]]
        axes.plot(ends, ends, color=GREY, lw=1)
        axes.plot(expected, ordered[ranks.astype(int)], "o", ms=2.5, c=line_style(index)["color"])
        axes.set_title(fit.distribution, fontsize=10)
        axes.locator_params(nbins=3)
        axes.tick_params(labelsize=9, labelleft=index % columns == 0)
        if ordered[-1] >= 1e4:
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(EngFormatter(sep=""))
    figure.supxlabel("Fitted quantile", fontsize=11)
    figure.supylabel(_demand(result), fontsize=11)


def _pattern(result: Fit, panel_count: int, figure: Figure) -> None:
    pattern, size, ahead = result.pattern, len(result.values), result.scenario.cycles
    rows = iter(figure.subplots(panel_count, squeeze=False)[:, 0])
    axes, periods = next(rows), np.arange(1, size + ahead + 1)
    mean = result.best.law.expectation() * pattern.factors(-size, ahead)
    axes.plot(periods[:size], result.values, color=GREY, lw=1, label="history")
    axes.plot(periods[:size], mean[:size], lw=1, alpha=0.8, label="fitted mean")
    axes.plot(periods[size:], mean[size:], lw=1.4, label="scenario")
    axes.set(title="The history, and how the scenario goes on", xlabel="Period", ylabel="Demand")
    whole_ticks(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=3)
    if pattern.season:
        axes = next(rows)
        axes.bar(np.arange(len(pattern.season)) + 1, np.array(pattern.season) - 1, bottom=1)
        axes.set(title="The season", xlabel="Cycle of the scenario", ylabel="Factor")
        whole_ticks(axes.xaxis)
    if pattern.correlation:
        axes, scores = next(rows), normal_scores(result.adjusted[-_MOST_PAIRS:])
        axes.plot(scores[:-1], scores[1:], "o", ms=2.5, alpha=0.6)
        axes.axline((0, 0), slope=pattern.correlation, color=GREY, lw=1)
        axes.set_title(f"The correlation: {pattern.correlation:.2f}")
        axes.set(xlabel="Score of the period before", ylabel="Score")


def _history(result: Fit, figure: Figure) -> None:
    axes, size = figure.subplots(), len(result.values)
    axes.plot(np.arange(1, size + 1), result.values, lw=1)
    if holdout := result.manifest["holdout"]:
        start = size - holdout["periods"] + 0.5
        axes.axvspan(start, size + 0.5, color=GREY, alpha=0.15, lw=0)
    axes.set_title("The history" + (", with the held-out periods shaded" if holdout else ""))
    axes.set(xlabel="Period", ylabel=label(result.manifest["column"] or "Demand"))
    whole_ticks(axes.xaxis)
