"""A run in words and tables."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from experiments.report.grid import Grid, digits_for, interval, listed, number, percent
from experiments.report.terms import TERMS, extent
from experiments.studies.run import site_words
from experiments.studies.run.result import Run
from sim.accounts.ledger import GAINS
from sim.scenario.model import Scenario
from sim.scenario.sites import SiteTables

_EACH_CYCLE = {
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
    "profit_lost": "Profit lost a cycle",
    "worst_fill_rate": "Worst fill rate of a cycle",
    "worst_fill_rate_undisturbed": "The same, undisturbed",
    "setbacks": "Setbacks in a run",
    "recovery_days": "Days to recover from one",
    "unrecovered": "Runs that end in one",
}
_OF_A_CHAIN = {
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
_ALWAYS = (
    *("profit", "profit_with_closing_value", "alpha", "fill_rate", "cycle_service_level"),
    *("penalty_rate", "total_profit", *_RESILIENCE),
)


def heading(run: Run) -> str:
    scenario = run.outline
    each = (site.learning.rule for site in _sites(run))
    rules = list(dict.fromkeys(str(getattr(rule, "name", rule)) for rule in each))
    sites = f"{len(scenario.sites) + 1} sites, " * bool(scenario.sites)
    return (
        f"{run.manifest['name']}: {sites}{extent(scenario, scenario.replications)}, "
        f"rule{'s' * (len(rules) > 1)} {listed(rules)}."
    )


def _sites(run: Run) -> list[Scenario | SiteTables]:
    return [run.outline, *run.outline.sites]


def _perishes(run: Run) -> bool:
    return any(site.inventory.shelf_life for site in _sites(run))


def stated(row: pd.Series, digits: int) -> str:
    """A mean with its interval, if it has one."""
    ends = f" (95% interval {interval(row['low'], row['high'], digits)})"
    return number(row["mean"], digits) + ends * bool(pd.notna(row["low"]))


def shown_profit(run: Run) -> str:
    """The column of `by_cycle` that tells how a cycle went. Older folders have only `profit`."""
    inventory = run.outline.inventory
    carries = inventory.carry_over or inventory.backorders or run.outline.sites
    return "accrued_profit" if carries and "accrued_profit" in run.by_cycle else "profit"


def _mean_profit(totals: pd.DataFrame, digits: int) -> str:
    """Profit as studies judge it, with the plain figure too if that reads differently."""
    valued, plain = totals.loc["profit_with_closing_value"], totals.loc["profit", "mean"]
    words = f"{stated(valued, digits)} a cycle"
    if number(valued["mean"], digits) == number(plain, digits):
        return words
    return f"{words} with the closing value, and {number(plain, digits)} without"


def _course_of_alpha(run: Run) -> str:
    if "alpha" not in run.by_cycle:  # left out by `columns`
        return f"averages {number(run.totals.loc['alpha', 'mean'], 3)}"
    first, last = (number(run.by_cycle["alpha"].iloc[at], 3) for at in (0, -1))
    return f"starts and ends at {first}" if first == last else f"goes from {first} to {last}"


def finding(run: Run) -> Iterator[str]:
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
        yield from site_words.finding(run.sites)
    expired, sold = totals.loc[["salvaged", "sold"], "mean"]
    if _perishes(run) and expired:
        yield (
            f"{percent(expired / (expired + sold))} of the stock expires unsold: "
            f"{stated(totals.loc['salvaged'], digits_for(expired))} units a cycle."
        )
    if run.resilience is not None:
        worst = run.resilience.loc["worst_fill_rate", "mean"]
        yield (
            f"Disruptions cost {stated(run.resilience.loc['profit_lost'], digits)} a cycle. On "
            f"average, a run's worst cycle fills {percent(worst)} of its demand."
        )
    yield heading(run)


def cycles(run: Run, most: int = 24) -> Grid:
    """A row a cycle, or for `most` of them."""
    table, digits = run.by_cycle, digits_for(run.totals.loc["profit", "mean"])
    shown = shown_profit(run)
    profits = {"profit": "Profit"} | ({shown: "Accrued\nprofit"} if shown != "profit" else {})
    chosen = _chosen_cycles(table, [*profits, "fill_rate"], run.outline.warmup, most)
    rows = [
        (
            f"{row.cycle:,}",
            number(row.full_adoption_cost, digits - 2),
            number(row.alpha, 3),
            number(row.ordered, 1),
            percent(row.fill_rate),
            percent(row.penalty_rate),
            *(number(getattr(row, name), digits - 2) for name in profits),
            number(getattr(row, f"{shown}_high") - getattr(row, shown), digits - 2),
        )
        for row in table.iloc[chosen].itertuples()
    ]
    header = (
        "Cycle",
        "A₃",
        "α",
        "Ordered",
        "Fill\nrate",
        "Penalty\nrate",
        *profits.values(),
        "± 95%",
    )
    some = f", for {len(rows)} of the {len(table):,} cycles, with the worst and the best"
    caption = f"Means over the replications{some * (len(rows) < len(table))}."
    if shown != "profit":
        caption += " Accrued profit counts goods as a cost when they are sold."
    if run.outline.sites:
        caption += (
            " Profit is the chain's, A₃ and α are the retailer's, and the fill rate is customers'. "
            "Orders and the penalty rate are those of outside suppliers."
        )
    return Grid(header, rows, caption, left=0)


def _chosen_cycles(table: pd.DataFrame, names: list[str], warmup: int, most: int) -> list[int]:
    """Evenly spaced rows, and those of each column's extremes, with and without the warm-up."""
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


def totals(run: Run) -> Iterator[Grid]:
    """Measures that are zero throughout, undefined, or not in an older folder are left out."""
    table, digits = run.totals, digits_for(run.totals.loc["profit", "mean"])
    labels = dict(_EACH_CYCLE)
    if not table.loc["closing_value", "mean"]:
        del labels["profit_with_closing_value"]
    if not _perishes(run):
        del labels["salvaged"]
    renamed, caption = {}, ""
    if run.outline.sites:
        renamed, caption = _OF_A_CHAIN, "The whole chain, in which payments between sites cancel."
    for title, own, said in (("A cycle", labels, caption), ("The whole run", _WHOLE_RUN, "")):
        named = ((name, renamed.get(name, label)) for name, label in own.items())
        yield Grid((title, "Mean", "95% interval"), [*_rows(table, named, digits)], said)
    if run.resilience is not None:
        rows = [*_rows(run.resilience, _RESILIENCE.items(), digits)]
        yield Grid(("Against the undisturbed twin", "Mean", "95% interval"), rows)


def _rows(
    table: pd.DataFrame, labels: Iterable[tuple[str, str]], digits: int
) -> Iterator[tuple[str, str, str]]:
    for name, label in labels:
        if name not in table.index:
            continue
        mean, low, high = table.loc[name, ["mean", "low", "high"]]
        if (not mean or pd.isna(mean)) and name not in _ALWAYS:
            continue
        if "_rate" in name or name in ("unrecovered", "cycle_service_level"):
            ends = (
                interval(low, high) if pd.isna(low) else f"{percent(low, 2)} to {percent(high, 2)}"
            )
            yield label, percent(mean, 2), ends
        else:
            own = {"alpha": 3, "bullwhip": 2, "turns": 1}.get(name, digits)
            yield label, number(mean, own), interval(low, high, own)
