"""Scenarios 5 to 8: the cost of adoption."""

from collections.abc import Iterator

import pandas as pd

from experiments.report.page import Chart
from experiments.studies.paper import figures, printed
from experiments.studies.paper.audit import DIFFERENCE
from experiments.studies.paper.inputs import HELD_QUANTITY, Inputs
from experiments.studies.paper.optima import audited, optima, span, values
from experiments.studies.paper.outcome import Outcome, Value
from sim import Scenario, solve

_COSTS = [500, 2000, 4000]
_BOTH = ("profit", "alpha")


def _differences(table: pd.DataFrame) -> Iterator[Value]:
    """Each profit less the first at the same σ, which cancels the error of a shared sample."""
    for _, group in table.groupby("sigma") if "sigma" in table else [(None, table)]:
        first, *others = group.itertuples()
        for row in others:
            yield Value(row.case, DIFFERENCE, row.profit - first.profit, less=first.case)


def _held_order(part: str, table: pd.DataFrame, charts: list[Chart], *names: str) -> Outcome:
    """Return the outcome of a scenario that holds Q, auditing the columns `names` of its table."""
    gaps = table["case"].map(printed.column(part, "profit")) - table["profit"]
    text = (
        f"Q is held at {HELD_QUANTITY}. Printed less exact profit is {span(gaps)} USD, and the "
        f"paper's sample has a standard error of up to {table['profit_error'].max():.1f}. That "
        "error would hide the effect of A₃, so the differences between profits are audited too."
    )
    return Outcome(table, [text, *charts], [*values(table, names), *_differences(table)])


def _maps(part: str, scenario: Scenario, key: str, steps: str) -> Iterator[Chart]:
    table = optima(scenario, {"A3": "500:4000:8", key: steps}, quantity=HELD_QUANTITY)
    for name, shown in (("alpha", "α*"), ("profit", "Expected profit")):
        caption = f"{shown} over A₃ and {figures.SYMBOLS[key]}, with Q at {HELD_QUANTITY}."
        yield figures.heat_map(f"scenario-{part}-{name}", caption, table, ["A3", key], name)


def adoption_cost(inputs: Inputs) -> Outcome:
    """Recompute Scenario 5: the best α and its profit at five adoption costs A₃, with Q held."""
    table = audited(inputs.static, {"A3": [500, 1000, 2000, 3000, 4000]}, quantity=HELD_QUANTITY)
    chart = figures.lines("scenario-5", "The optimum at each A₃.", table, ["A3"], _BOTH, "5")
    return _held_order("5", table, [chart], *_BOTH)


def saving_and_cost(inputs: Inputs) -> Outcome:
    """Recompute Scenario 6: profit over the unit saving A₁ and the adoption cost A₃, with
    Q held.
    """
    table = audited(inputs.static, {"A1": [2, 3.5, 5], "A3": _COSTS}, quantity=HELD_QUANTITY)
    chart = figures.lines("scenario-6", "The nine cases.", table, ["A3", "A1"], _BOTH, "6")
    return _held_order("6", table, [chart, *_maps("6", inputs.static, "A1", "2:5:7")], "profit")


def spread_and_cost(inputs: Inputs) -> Outcome:
    """Recompute Scenario 7: the best α and its profit over demand's σ and A₃, with Q held."""
    table = audited(inputs.seventh, {"sigma": [5, 8, 12], "A3": _COSTS}, quantity=HELD_QUANTITY)
    caption = "The nine cases. With Q held, α* is the same at every σ."
    chart = figures.lines("scenario-7", caption, table, ["A3", "sigma"], _BOTH, "7")
    return _held_order("7", table, [chart, *_maps("7", inputs.seventh, "sigma", "5:12:8")], *_BOTH)


def extreme_cost(inputs: Inputs) -> Outcome:
    """Recompute Scenario 8: the optimum at adoption costs A₃ from 10,000 to 80,000."""
    table = audited(inputs.static, {"A3": [10_000, 20_000, 40_000, 60_000, 80_000]})
    chart = figures.lines("scenario-8", "The optimum at extreme A₃.", table, ["A3"], _BOTH, "8")
    wider = solve(inputs.static.replace({"demand.sigma": 12}), alpha=0).expected_profit
    reasons = {
        "alpha": "For ν > 1 the first step of adoption costs nothing at the margin, so α* is "
        f"above zero whenever anything is ordered: here {span(table['alpha'], 3)}. With the "
        "stated ν = 1.5 it is small enough to round to the printed 0.00, but is not zero.",
        "profit": "Even with no adoption the model earns "
        f"{solve(inputs.static, alpha=0).expected_profit:,.2f}, which is the level that the "
        "paper's Scenario 5 falls towards. The printed figure is within sampling error of what "
        f"σ = 12, the last value in Scenario 7, would give: {wider:,.2f}. But the paper lists no "
        "change of σ here.",
    }
    return Outcome(table, [chart], values(table, _BOTH), reasons)
