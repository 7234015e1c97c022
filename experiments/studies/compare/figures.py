"""The figures of a comparison."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.report.labels import labels
from experiments.report.marks import GREY, Axes, Figure, band, legend_below, line_style, whole_ticks
from experiments.report.page import Chart
from experiments.report.terms import WITH_CLOSING_VALUE
from experiments.studies.compare.result import Comparison
from experiments.studies.compare.standings import ORACLE, Entry
from sim.accounts.ledger import COSTS

# Paul Tol's light colours, so that a term of profit is not taken for a variant.
_TERM_COLOURS = ("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#44BB99", "#BBCC33")
_HATCHES = ("", "////", "....")
# Broad, pale and beneath the rules, so that it neither hides one nor passes for the black one.
_ORACLE_STYLE = {"color": GREY, "linewidth": 5, "markersize": 8, "alpha": 0.4, "zorder": 1.9}
_MOST_LINES = 12
_LABEL_WIDTH, _LABEL_LINES = 34, 12  # room to show a label whole, with a row for each key


def noun(result: Comparison) -> str:
    """Return "variant" or "rule", whichever was compared."""
    return "variant" if "variant" in result.table else "rule"


def rows_of(result: Comparison, scenario: str, name: str = "comparison") -> pd.DataFrame:
    """Return one scenario's rows of the table `name`, with each entry's name in `label`."""
    table = result[name][result[name]["scenario"] == scenario]
    if "variant" not in table:
        return table.assign(label=table["rule"])
    entries = map(Entry, table["variant"], table["rule"])
    return table.assign(label=[entry.label(len(result.manifest["rules"])) for entry in entries])


class _EntryStyles:
    """The label and the line style of each rule or variant, which all the figures share."""

    def __init__(self, result: Comparison) -> None:
        tables = [rows_of(result, scenario) for scenario in result.manifest["verdicts"]]
        names = [*tables[0]["label"], ORACLE]
        self.labels = dict(zip(names, labels(names, _LABEL_WIDTH, _LABEL_LINES), strict=True))
        # Styles are few, so they go to the entries that have a line in some figure.
        with_lines = set().union(*map(_with_lines, tables))
        lined = [name for name in names if name in with_lines]
        self._styles = {name: line_style(index) for index, name in enumerate(lined)}
        self._styles[ORACLE] = _ORACLE_STYLE

    def style(self, name: str) -> dict[str, Any]:
        """Return the keywords of the entry's line."""
        return self._styles.get(name, {"color": GREY})

    def rows(self, names: Iterable[str]) -> list[int]:
        """Return the number of rows of text in each of these entries' labels."""
        return [self.labels[name].count("\n") + 1 for name in names]

    def height(self, names: pd.Series) -> float:
        """Return the inches that an axis needs in order to list these entries."""
        return (0.16 + 0.16 * max(self.rows(names))) * len(names)

    def list_on(self, axes: Axes, names: pd.Series) -> None:
        """Label the vertical axis with these entries, from the top down."""
        shown = [self.labels[name] for name in names]
        long = any(len(text) > 18 for text in self.labels.values())
        axes.set_yticks(range(len(shown)), shown, fontsize=8.5 if long else 11)
        axes.set_ylim(len(shown) - 0.5, -0.5)


def _with_lines(table: pd.DataFrame) -> set[str]:
    """Return the entries that are drawn over time: the baseline and the best."""
    return {table["label"].iloc[0], *table.nsmallest(_MOST_LINES - 1, "rank")["label"]}


def league_chart(result: Comparison) -> Iterator[Chart]:
    """Yield the figure of each rule's difference from the baseline over all the scenarios."""
    league = result.league.assign(label=result.league["rule"])
    return _forest_chart(_EntryStyles(result), "league", league, result.manifest["rules"][0])


def scenario_charts(result: Comparison, scenario: str, suffix: str) -> Iterator[Chart]:
    """Yield the figures of one scenario. `suffix` is added to each figure's name."""
    table, paths = (rows_of(result, scenario, name) for name in ("comparison", "by_cycle"))
    baseline, entry, styles = table["label"].iloc[0], noun(result), _EntryStyles(result)
    drawn = {*_with_lines(table), ORACLE}
    paths = paths[paths["label"].isin(drawn)]
    bands = "Bands are 95% intervals of the mean. " * (result.manifest["replications"] > 1)
    bands += f"Only the baseline and the best {entry}s are drawn." * (len(table) >= len(drawn))
    height = 3.8 + (0.09 if max(map(len, drawn)) <= 12 else 0.2) * sum(styles.rows(drawn))
    yield from _forest_chart(styles, f"differences{suffix}", table, baseline)
    draw = partial(_paths, styles, paths, "alpha", "Smart share α", "share of the order")
    yield Chart(f"alpha{suffix}", f"Each {entry}'s mean α. {bands}", draw, height)
    if "fill_rate" in paths:
        draw = partial(_paths, styles, paths, "fill_rate", "Fill rate", "share of demand")
        yield Chart(f"service{suffix}", f"Demand met from stock, by cycle. {bands}", draw, height)
    if "cumulative_regret" in paths:
        rules = paths[paths["label"] != ORACLE]
        draw = partial(_paths, styles, rules, "cumulative_regret", "Cumulative regret", "money")
        caption = (
            "Profit given up against the oracle: the best α path found on separate random "
            f"numbers. {bands}"
        )
        yield Chart(f"regret{suffix}", caption, draw, height)
    if len(table) > 1:
        caption = "Each term's part in the difference from the baseline; the diamond is their sum."
        height = 2.4 + styles.height(table["label"])
        yield Chart(f"terms{suffix}", caption, partial(_terms, styles, table), height)


def _baseline(name: str, width: int) -> str:
    return name if len(name) <= width and name.isprintable() else "the baseline"


def _forest_chart(
    styles: _EntryStyles, name: str, table: pd.DataFrame, baseline: str
) -> Iterator[Chart]:
    if len(table) > 1:
        caption = (
            "Paired differences, with 95% intervals that hold together. One whose interval "
            "crosses the line cannot be told from the baseline."
        )
        height = 1.5 + styles.height(table["label"])
        yield Chart(name, caption, partial(_forest, styles, table, baseline), height)


def _forest(styles: _EntryStyles, table: pd.DataFrame, baseline: str, figure: Figure) -> None:
    axes, table = figure.subplots(), table.sort_values("rank")
    half_widths = (table["difference_high"] - table["difference"]).abs()
    axes.axvline(0, color=GREY, linewidth=1)
    for position, (name, difference, error) in enumerate(
        zip(table["label"], table["difference"], half_widths, strict=True)
    ):
        colour = styles.style(name)["color"]
        axes.errorbar(difference, position, xerr=error, fmt="o", ms=5, capsize=4, color=colour)
    styles.list_on(axes, table["label"])
    axes.set_xlabel("money per cycle")
    axes.set_title(f"Profit against {_baseline(baseline, 22)}")


def _paths(
    styles: _EntryStyles, paths: pd.DataFrame, column: str, title: str, unit: str, figure: Figure
) -> None:
    axes = figure.subplots()
    for name, path in paths.groupby("label", sort=False):
        band(axes, path["cycle"], path, column, label=styles.labels[name], **styles.style(name))
    axes.set(title=title, xlabel="cycle", ylabel=unit)
    whole_ticks(axes.xaxis)
    legend_below(figure)


def _terms(styles: _EntryStyles, table: pd.DataFrame, figure: Figure) -> None:
    axes, others = figure.subplots(), table.iloc[1:].sort_values("rank")
    positions, (right, left) = np.arange(len(others)), np.zeros((2, len(others)))
    drawn = 0
    for name, title in WITH_CLOSING_VALUE.items():
        gain = (others[name] - table[name].iloc[0]).to_numpy() * (-1 if name in COSTS else 1)
        if np.abs(gain).max() <= 1e-9 * table[name].abs().max():
            continue
        colour, hatch = _TERM_COLOURS[drawn % 6], _HATCHES[drawn // 6]
        start = np.where(gain >= 0, right, left)
        bar_style: Any = {"color": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0.3}
        axes.barh(positions, gain, 0.7, start, label=title, **bar_style)
        right, left, drawn = right + np.maximum(gain, 0), left + np.minimum(gain, 0), drawn + 1
    colours = [styles.style(name)["color"] for name in others["label"]]
    axes.scatter(others["difference"], positions, 45, colours, marker="D", ec="black", zorder=3)
    axes.axvline(0, color=GREY, linewidth=1)
    axes.use_sticky_edges = False
    styles.list_on(axes, others["label"])
    axes.set_title("Where the profit goes")
    axes.set_xlabel(f"gain on {_baseline(table['label'].iloc[0], 18)},\nmoney per cycle")
    legend_below(figure)
