"""A run in words and tables."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from experiments.results import Run
from experiments.summaries.grid import Grid, counted, digits_for, interval, number, percent
from sim.ledger import COSTS, GAINS
from sim.scenario.model import Scenario

TERMS = {name: name.replace("_", " ").capitalize() for name in (*GAINS, *COSTS)}
_EACH_CYCLE = {
    "profit": "Profit",
    **{name: f"{'+' if name in GAINS else '−'} {words}" for name, words in TERMS.items()},
    "profit_with_closing_value": "Profit with closing value",
    "alpha": "Smart share α",
    "ordered": "Units ordered",
    "on_hand": "Units on hand",
    "backlog": "Units in backlog",
    "fill_rate": "Fill rate",
    "penalty_rate": "Penalty rate",
    "late_rate": "Late rate",
}
_WHOLE_RUN = {
    "total_profit": "Total profit",
    "closing_value": "Closing value",
    "final_on_order": "Units still on order",
    "final_escrow": "Money still in escrow",
    "final_payables": "Money still payable",
}
_RESILIENCE = {
    "profit_lost": "Profit lost a cycle",
    "worst_fill_rate": "Worst fill rate of a cycle",
    "worst_fill_rate_undisturbed": "The same, undisturbed",
    "setbacks": "Setbacks in a run",
    "recovery_days": "Days to recover from one",
    "unrecovered": "Runs that end in one",
}
_ALWAYS = ("profit", "alpha", "fill_rate", "penalty_rate", "total_profit", *_RESILIENCE)


def extent(scenario: Scenario, replications: int) -> str:
    warmup = f", the first {scenario.warmup} as warm-up" * bool(scenario.warmup)
    return (
        f"{counted(replications, 'replication')} of {counted(scenario.cycles, 'cycle')}{warmup}, "
        f"seed {scenario.seed}"
    )


def heading(run: Run) -> str:
    scenario = run.scenario
    rule = getattr(scenario.learning.rule, "name", scenario.learning.rule)
    return f"{run.manifest['name']}: {extent(scenario, scenario.replications)}, rule {rule}."


def stated(row: pd.Series, digits: int) -> str:
    """A mean with its interval, if it has one."""
    ends = f" (95% interval {interval(row['low'], row['high'], digits)})"
    return number(row["mean"], digits) + ends * bool(pd.notna(row["low"]))


def finding(run: Run) -> Iterator[str]:
    totals, alpha = run.totals, run.by_cycle["alpha"]
    digits = digits_for(totals.loc["profit", "mean"])
    first, last = (number(alpha.iloc[at], 3) for at in (0, -1))
    yield (
        f"Mean profit is {stated(totals.loc['profit'], digits)} a cycle. The smart share α "
        + (f"starts and ends at {first}" if first == last else f"goes from {first} to {last}")
        + f". The fill rate is {percent(totals.loc['fill_rate', 'mean'])} and the penalty rate "
        f"{percent(totals.loc['penalty_rate', 'mean'])}."
    )
    if run.resilience is not None:
        worst = run.resilience.loc["worst_fill_rate", "mean"]
        yield (
            f"Disruptions cost {stated(run.resilience.loc['profit_lost'], digits)} a cycle. On "
            f"average, a run's worst cycle fills {percent(worst)} of its demand."
        )
    yield heading(run)


def cycles(run: Run, most: int = 24) -> Grid:
    table, digits = run.by_cycle, digits_for(run.totals.loc["profit", "mean"])
    places = np.unique(np.linspace(0, len(table) - 1, min(len(table), most)).round().astype(int))
    rows = [
        (
            f"{row.cycle:,}",
            number(row.full_adoption_cost, digits - 2),
            number(row.alpha, 3),
            number(row.ordered, 1),
            percent(row.fill_rate),
            percent(row.penalty_rate),
            number(row.profit, digits - 2),
            number(row.profit_high - row.profit, digits - 2),
        )
        for row in table.iloc[places].itertuples()
    ]
    header = (
        "Cycle",
        "A₃",
        "α",
        "Ordered",
        "Fill\nrate",
        "Penalty\nrate",
        "Profit",
        "± 95%",
    )
    some = f", for {len(rows)} of the {len(table):,} cycles" * (len(rows) < len(table))
    return Grid(header, rows, f"Means over the replications{some}.", left=0)


def totals(run: Run) -> Iterator[Grid]:
    """Measures that are zero throughout are left out."""
    table, digits = run.totals, digits_for(run.totals.loc["profit", "mean"])
    labels = dict(_EACH_CYCLE)
    if not table.loc["closing_value", "mean"]:
        del labels["profit_with_closing_value"]
    rows = [*_rows(table, labels.items(), digits)]
    yield Grid(("A cycle", "Mean", "95% interval"), rows)
    yield Grid(
        ("The whole run", "Mean", "95% interval"), [*_rows(table, _WHOLE_RUN.items(), digits)]
    )
    if run.resilience is not None:
        rows = [*_rows(run.resilience, _RESILIENCE.items(), digits)]
        yield Grid(("Against the undisturbed twin", "Mean", "95% interval"), rows)


def _rows(
    table: pd.DataFrame, labels: Iterable[tuple[str, str]], digits: int
) -> Iterator[tuple[str, str, str]]:
    for name, label in labels:
        mean, low, high = table.loc[name, ["mean", "low", "high"]]
        if not mean and name not in _ALWAYS:
            continue
        if "_rate" in name or name == "unrecovered":
            ends = (
                interval(low, high) if pd.isna(low) else f"{percent(low, 2)} to {percent(high, 2)}"
            )
            yield label, percent(mean, 2), ends
        else:
            own = 3 if name == "alpha" else digits
            yield label, number(mean, own), interval(low, high, own)
