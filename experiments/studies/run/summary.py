"""The summary of a run."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from experiments.report.grid import (
    Grid,
    NumberStyle,
    abridged,
    digits_for,
    formatted,
    interval,
    interval_remark,
    listed,
    number,
    percent,
)
from experiments.report.grid_builder import GridBuilder
from experiments.report.page import Page, Section
from experiments.report.terms import TERMS, extent
from experiments.studies.run import figures, items, policies, site_summary
from experiments.studies.run.contract_figure import timeline
from experiments.studies.run.result import Run
from sim.accounts.ledger import GAINS
from sim.scenario.model import Scenario
from sim.scenario.sites import SiteTables

_PER_CYCLE = {
    "profit": "Profit",
    **{name: f"{'+' if name in GAINS else '−'} {words}" for name, words in TERMS.items()},
    "profit_with_closing_value": "Profit with closing value",
    "alpha": "Smart share α",
    "ordered": "Units ordered",
    "salvaged": "Units expired",
    "on_hand": "Units on hand",
    "backlog": "Units in backlog",
    "fill_rate": "Fill rate",
    "cycle_service_level": "Cycle service level",
    "penalty_rate": "Penalty rate",
    "late_rate": "Late rate",
}
_WHOLE_RUN = {
    "total_profit": "Total profit",
    "closing_value": "Closing value",
    "final_on_order": "Units still on order",
    "final_escrow": "Money still in escrow",
    "final_payables": "Money still payable",
    "bullwhip": "Bullwhip ratio",
    "turns": "Stock turns a year",
}
_RESILIENCE = {
    "profit_lost": "Profit lost per cycle",
    "worst_fill_rate": "Worst fill rate of a cycle",
    "worst_fill_rate_undisturbed": "The same, undisrupted",
    "setbacks": "Setbacks in a run",
    "recovery_days": "Days to recover from one",
    "unrecovered": "Runs that end in one",
}
_CHAIN_LABELS = {
    "alpha": "The retailer's smart share α",
    "ordered": "Units ordered from outside",
    "on_hand": "Units on hand, at all sites",
    "backlog": "Units owed to customers",
    "fill_rate": "Customers' fill rate",
    "cycle_service_level": "Cycles with all customers served",
    "penalty_rate": "Outside suppliers' penalty rate",
    "late_rate": "Outside suppliers' late rate",
    "final_on_order": "Units still on order outside",
    "final_payables": "Money still payable outside",
    "bullwhip": "Bullwhip ratio, end to end",
}
_CYCLE_COLUMNS = "full_adoption_cost", "alpha", "ordered", "fill_rate", "penalty_rate", "profit"
_SHOWN_IF_ZERO = (
    *("profit", "profit_with_closing_value", "alpha", "fill_rate", "cycle_service_level"),
    *("penalty_rate", "total_profit", *_RESILIENCE),
)


def summarize(run: Run) -> Page:
    """Describe a run: its sites if it has several, its cycles, one replication, and its totals."""
    tables = [*total_tables(run), *items.tables(run), *policies.tables(run)]
    # A run that was given `columns`, and no folder, has only those columns.
    if {*_CYCLE_COLUMNS} <= {*run.by_cycle}:
        tables.append(abridged(partial(cycle_table, run), 24, 100))
    sections = [
        Section("Site by site", [partial(figures.site_charts, run), *site_summary.tables(run)]),
        Section("Cycle by cycle", [partial(figures.cycle_charts, run)]),
        Section("One replication", [partial(timeline, run)]),
        Section("Tables", tables),
    ]
    title = f"Run of {run.manifest['name']}"
    return Page(title, list(finding(run)), run.notes, sections, [_method(run)])


def _method(run: Run) -> str:
    scenario = run.outline
    site_rules = (site.learning.rule for site in _sites(run))
    rules = list(dict.fromkeys(str(getattr(rule, "name", rule)) for rule in site_rules))
    sites = f"{len(scenario.sites) + 1} sites, " * bool(scenario.sites)
    return (
        f"{run.manifest['name']}: {sites}{extent(scenario, scenario.replications)}, "
        f"rule{'s' * (len(rules) > 1)} {listed(rules)}."
    )


def _sites(run: Run) -> list[Scenario | SiteTables]:
    return [run.outline, *run.outline.sites]


def _perishes(run: Run) -> bool:
    return any(site.inventory.shelf_life for site in _sites(run))


def _estimate(row: pd.Series, digits: int) -> str:
    return number(row["mean"], digits) + interval_remark(row["low"], row["high"], digits)


def _mean_profit(totals: pd.DataFrame, digits: int) -> str:
    """Return the profit with the closing value, and also without it if that reads differently."""
    valued, plain = totals.loc["profit_with_closing_value"], totals.loc["profit", "mean"]
    text = f"{_estimate(valued, digits)} per cycle"
    if number(valued["mean"], digits) == number(plain, digits):
        return text
    return f"{text} with the closing value, and {number(plain, digits)} without"


def _course_of_alpha(run: Run) -> str:
    if "alpha" not in run.by_cycle:  # left out by `columns`
        return f"averages {number(run.totals.loc['alpha', 'mean'], 3)}"
    first, last = (number(run.by_cycle["alpha"].iloc[row], 3) for row in (0, -1))
    return f"starts and ends at {first}" if first == last else f"goes from {first} to {last}"


def finding(run: Run) -> Iterator[str]:
    """Yield paragraphs on profit, α and service, and on any weak site, waste and disruptions."""
    totals, course = run.totals, _course_of_alpha(run)
    digits = digits_for(totals.loc["profit", "mean"])
    fill, penalty = map(percent, totals.loc[["fill_rate", "penalty_rate"], "mean"])
    if run.sites is None:
        yield (
            f"Mean profit is {_mean_profit(totals, digits)}. The smart share α {course}. "
            f"The fill rate is {fill} and the penalty rate {penalty}."
        )
    else:
        yield (
            f"The chain's mean profit is {_mean_profit(totals, digits)}. Its customers' fill rate "
            f"is {fill}. The retailer's smart share α {course}."
        )
        yield from site_summary.finding(run.sites)
    yield from policies.finding(run)
    expired, sold = totals.loc[["salvaged", "sold"], "mean"]
    if _perishes(run) and expired:
        yield (
            f"{percent(expired / (expired + sold))} of the stock expires unsold: "
            f"{_estimate(totals.loc['salvaged'], digits_for(expired))} units per cycle."
        )
    if run.resilience is not None:
        worst = run.resilience.loc["worst_fill_rate", "mean"]
        yield (
            f"Disruptions cost {_estimate(run.resilience.loc['profit_lost'], digits)} per cycle. "
            f"On average, a run's worst cycle fills {percent(worst)} of its demand."
        )


def cycle_table(run: Run, most: int = 24) -> Grid:
    """Return a table with one row per cycle, or for `most` of the cycles if there are more."""
    table, digits = run.by_cycle, digits_for(run.totals.loc["profit", "mean"]) - 2
    profit = figures.profit_column(run)
    chosen = _chosen_cycles(table, ["profit", profit, "fill_rate"], run.outline.warmup, most)
    columns = GridBuilder(table.iloc[chosen], digits).number("Cycle", "cycle", 0)
    columns.number("A₃", "full_adoption_cost").number("α", "alpha", 3)
    columns.number("Ordered", "ordered", 1).percent("Fill\nrate", "fill_rate")
    columns.percent("Penalty\nrate", "penalty_rate")
    some = f", for {len(chosen)} of the {len(table):,} cycles, with the worst and the best"
    caption = f"Means over the replications{some * (len(chosen) < len(table))}."
    if profit == "profit":
        columns.plus_minus("Profit", profit)
    else:
        columns.number("Profit", "profit").plus_minus("Accrued\nprofit", profit)
        caption += " Accrued profit counts goods as a cost when they are sold."
    if run.outline.sites:
        caption += (
            " Profit is the chain's, A₃ and α are the retailer's, and the fill rate is customers'. "
            "Orders and the penalty rate are those of outside suppliers."
        )
    return columns.grid(caption)


def _chosen_cycles(table: pd.DataFrame, names: list[str], warmup: int, most: int) -> list[int]:
    """Return evenly spaced rows, and those of each column's extremes with and without warm-up."""
    kept = {0, len(table) - 1}
    for name in names:
        for values in (table[name].dropna(), table[name].iloc[warmup:].dropna()):
            if len(values):
                kept |= {int(values.idxmin()), int(values.idxmax())}
    # Each extreme takes the place of the evenly spaced row nearest to it.
    spaced = np.linspace(0, len(table) - 1, min(len(table), most)).round().astype(int).tolist()
    for index in sorted(kept, key=lambda index: (index not in spaced, index))[: len(spaced)]:
        spaced.pop(int(np.abs(np.array(spaced) - index).argmin()))
    return sorted(kept.union(spaced))


def total_tables(run: Run) -> Iterator[Grid]:
    """Yield the means per cycle, the totals of the whole run, and any measures of resilience."""
    totals, digits = run.totals, digits_for(run.totals.loc["profit", "mean"])
    renamed = _CHAIN_LABELS if run.outline.sites else {}
    if not totals.loc["closing_value", "mean"]:
        totals = totals.drop("profit_with_closing_value")
    if not _perishes(run):
        totals = totals.drop("salvaged")

    def grid(title: str, table: pd.DataFrame, labels: dict[str, str], caption: str = "") -> Grid:
        rows = [
            (renamed.get(name, label), *_mean_and_interval(table.loc[name], digits))
            for name, label in labels.items()
            # An older folder lacks some measures, and one that is 0 or undefined says nothing.
            if name in table.index and (name in _SHOWN_IF_ZERO or abs(table["mean"][name]) > 0)
        ]
        return Grid((title, "Mean", "95% interval"), rows, caption)

    caption = "The whole chain, in which payments between sites cancel." if renamed else ""
    yield grid("Per cycle", totals, _PER_CYCLE, caption)
    yield grid("The whole run", totals, _WHOLE_RUN)
    if run.resilience is not None:
        yield grid("Against the undisrupted baseline", run.resilience, _RESILIENCE)


def _mean_and_interval(measure: pd.Series, money_digits: int) -> tuple[str, str]:
    style: NumberStyle = {"alpha": 3, "bullwhip": 2, "turns": 1}.get(measure.name, money_digits)
    if "_rate" in measure.name or measure.name in ("unrecovered", "cycle_service_level"):
        style = partial(percent, digits=2)
    return formatted(measure["mean"], style), interval(measure["low"], measure["high"], style)
