"""The page of a comparison."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.report.marks import band, legend_below
from experiments.report.page import Block, Chart, Page, Section
from experiments.report.style import COLOURS, GREY, label, labels, line_style, whole_ticks
from experiments.report.terms import WITH_CLOSING_VALUE
from experiments.studies.compare import words
from experiments.studies.compare.result import Comparison
from experiments.studies.compare.standings import ORACLE
from sim.accounts.ledger import COSTS

_HATCHES = ("", "////", "....")
# Broad, pale and beneath the rules, so that it neither hides one nor passes for the black one.
_ORACLE_STYLE = {"color": GREY, "linewidth": 5, "markersize": 8, "alpha": 0.4, "zorder": 1.9}
_MOST_LINES = 12


def page(result: Comparison) -> Page:
    verdicts, sections = result.manifest["verdicts"], []
    several = len(verdicts) > 1
    if several:
        league = result.league.assign(label=result.league["rule"])
        forest = _forest_chart("league", league, result.manifest["rules"][0])
        sections.append(Section("Over all the scenarios", [*forest, words.league(result)]))
    for at, (name, verdict) in enumerate(verdicts.items(), 1):
        blocks: list[Block] = [verdict] * several
        blocks += _charts(result, name, f"-{at}" * several)
        blocks += [words.profits(result, name), *words.sites(result, name, 500)]
        blocks += [words.service(result, name), words.terms(result, name)]
        blocks += words.changes(result, 100)
        sections.append(Section(f"On {name}", blocks))
    finding = [result.verdict, words.method(result)]
    title = f"{words.noun(result).capitalize()}s compared on {result.manifest['name']}"
    return Page(title, finding, result.notes, sections)


def _charts(result: Comparison, scenario: str, suffix: str) -> Iterator[Chart]:
    table, paths = (
        _shortened(words.rows_of(result, scenario, name)) for name in ("comparison", "by_cycle")
    )
    baseline, noun = table["label"].iloc[0], words.noun(result)
    drawn = {baseline, *table.nsmallest(_MOST_LINES - 1, "rank")["label"], ORACLE}
    paths = paths[paths["label"].isin(drawn)]
    bands = "Bands are 95% intervals of the mean. " * (result.manifest["replications"] > 1)
    bands += f"Only the baseline and the best {noun}s are drawn." * (len(table) >= len(drawn))
    height = 3.8 + (0.09 if max(map(len, drawn)) <= 12 else 0.2) * len(drawn)
    yield from _forest_chart(f"differences{suffix}", table, baseline)
    draw = partial(_paths, paths, "alpha", "Smart share α", "share of the order")
    yield Chart(f"alpha{suffix}", f"Each {noun}'s mean α. {bands}", draw, height)
    if "fill_rate" in paths:
        draw = partial(_paths, paths, "fill_rate", "Fill rate", "share of demand")
        yield Chart(f"service{suffix}", f"Demand met from stock, by cycle. {bands}", draw, height)
    if "cumulative_regret" in paths:
        rules = paths[paths["label"] != ORACLE]
        draw = partial(_paths, rules, "cumulative_regret", "Cumulative regret", "money")
        caption = (
            "Profit given up against the oracle: the best α path found on separate random "
            f"numbers. {bands}"
        )
        yield Chart(f"regret{suffix}", caption, draw, height)
    if len(table) > 1:
        caption = "Each term's part in the difference from the baseline; the diamond is their sum."
        height = 2.4 + _row_height(table) * len(table)
        yield Chart(f"terms{suffix}", caption, partial(_terms, table), height)


def _shortened(table: pd.DataFrame) -> pd.DataFrame:
    """With `ordering.policy=s-S` as `policy = s-S`, which fits beside a figure."""
    short = {each: re.sub(r"(?<!\S)[a-z]+\.([^\s=]+)=", r"\1 = ", each) for each in table["label"]}
    distinct = len(set(short.values())) == len(short)
    return table.assign(label=table["label"].map(short)) if distinct else table


def _baseline(name: str, width: int) -> str:
    return label(name, width, 1) if len(name) <= width else "the baseline"


def _row_height(table: pd.DataFrame) -> float:
    """In inches: more where a rule's name takes two lines."""
    return 0.32 if table["label"].str.len().max() <= 18 else 0.44


def _forest_chart(name: str, table: pd.DataFrame, baseline: str) -> Iterator[Chart]:
    if len(table) > 1:
        caption = (
            "Paired differences, with 95% intervals that hold together. One whose interval "
            "crosses the line cannot be told from the baseline."
        )
        yield Chart(
            name, caption, partial(_forest, table, baseline), 1.5 + _row_height(table) * len(table)
        )


def _forest(table: pd.DataFrame, baseline: str, figure: Figure) -> None:
    axes, table = figure.subplots(), table.sort_values("rank")
    positions = np.arange(len(table))
    reach = (table["difference_high"] - table["difference"]).abs()
    axes.axvline(0, color=GREY, linewidth=1)
    axes.errorbar(table["difference"], positions, xerr=reach, fmt="o", markersize=4, capsize=4)
    axes.set_yticks(positions, labels(table["label"], 18))
    axes.set(ylim=(len(table) - 0.5, -0.5), xlabel="money a cycle")
    axes.set_title(f"Profit against {_baseline(baseline, 22)}")


def _paths(paths: pd.DataFrame, column: str, title: str, unit: str, figure: Figure) -> None:
    axes = figure.subplots()
    rules = paths["label"].unique()
    for index, (rule, name) in enumerate(zip(rules, labels(rules), strict=True)):
        path = paths[paths["label"] == rule]
        style = _ORACLE_STYLE if rule == ORACLE else line_style(index)
        band(axes, path["cycle"], path, column, label=name, **style)
    axes.set(title=title, xlabel="cycle", ylabel=unit)
    whole_ticks(axes.xaxis)
    legend_below(figure)


def _terms(table: pd.DataFrame, figure: Figure) -> None:
    axes, others = figure.subplots(), table.iloc[1:].sort_values("rank")
    positions, (right, left) = np.arange(len(others)), np.zeros((2, len(others)))
    names = dict(zip(table["label"], labels(table["label"], 18), strict=True))
    drawn = 0
    for name, title in WITH_CLOSING_VALUE.items():
        gain = (others[name] - table[name].iloc[0]).to_numpy() * (-1 if name in COSTS else 1)
        if np.abs(gain).max() <= 1e-9 * table[name].abs().max():
            continue
        colour, hatch = COLOURS[drawn % 6], _HATCHES[drawn // 6]
        start = np.where(gain >= 0, right, left)
        axes.barh(
            positions,
            gain,
            0.7,
            start,
            color=colour,
            hatch=hatch,
            edgecolor="white",
            lw=0.3,
            label=title,
        )
        right, left, drawn = right + np.maximum(gain, 0), left + np.minimum(gain, 0), drawn + 1
    axes.plot(others["difference"], positions, "D", color="black", markeredgecolor="white")
    axes.axvline(0, color=GREY, linewidth=1)
    axes.use_sticky_edges = False
    axes.set_yticks(positions, [names[rule] for rule in others["label"]])
    axes.set(ylim=(len(others) - 0.5, -0.5), title="Where the profit goes")
    axes.set_xlabel(f"gain on {_baseline(table['label'].iloc[0], 18)}, money a cycle")
    legend_below(figure)
