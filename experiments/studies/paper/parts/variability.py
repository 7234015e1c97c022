"""Scenarios 1 to 4: the spread of demand, and of the suppliers' readiness."""

import math

import pandas as pd

from experiments.report.page import Chart
from experiments.studies.paper import figures, printed
from experiments.studies.paper.inputs import Inputs
from experiments.studies.paper.optima import audited, every_supplier, optima, span, values
from experiments.studies.paper.outcome import Outcome
from experiments.studies.paper.sampling import errors_at
from sim import Scenario
from sim.theory import economics

_OUTCOMES = ("profit", "fill_rate", "quantity")
_READINESS = ((0.4, 0.6), (0.3, 0.7), (0.1, 0.9))
_READINESS_DRAWS = 100


def scale_reason(table: pd.DataFrame) -> str:
    """Explain a mismatch in a table whose printed profits are several times those of Scenario 5."""
    baseline = printed.column("5", "profit")["A3=2000"]
    return (
        f"The model gives {span(table['profit'], 0)}. That is the level of the paper's own "
        f"Scenario 5, which prints {baseline:,.2f} at its baseline. One set of prices cannot give "
        "both levels."
    )


def _fill_reason(scenario: Scenario) -> str:
    order, shown = (printed.column("1", n)["sigma=8"] for n in ("quantity", "fill_rate_percent"))
    return (
        "The fill rate depends only on the order and on demand. At the printed order of "
        f"{order:g}, the paper's demand gives "
        f"{economics.expected_fill_rate(scenario.demand, order):.1%} whatever the prices, where "
        f"it prints {shown:g}%."
    )


def _demand_outcome(scenario: Scenario, table: pd.DataFrame, chart: Chart, remark: str) -> Outcome:
    """Return the outcome of Scenario 1 or 2. `remark` compares the trends in profit."""
    reasons = {
        "profit": f"{scale_reason(table)} {remark}",
        "fill_rate_percent": _fill_reason(scenario),
        "quantity": "At the prices that Scenarios 5 to 7 imply, the best order runs from "
        f"{span(table['quantity'], 1)}. It rises as the printed one does, but from lower down "
        "and by less.",
    }
    return Outcome(table, [chart], values(table, _OUTCOMES), reasons)


def demand_spread(inputs: Inputs) -> Outcome:
    """Recompute Scenario 1: the optimum at four values of demand's σ."""
    table = audited(inputs.static, {"sigma": [5, 8, 12, 15]})
    chart = figures.lines("scenario-1", "The optimum at each σ.", table, ["sigma"], _OUTCOMES)
    return _demand_outcome(inputs.static, table, chart, "Profit does fall with σ, as printed.")


def upper_bound(inputs: Inputs) -> Outcome:
    """Recompute Scenario 2: the optimum at four values of demand's upper bound b."""
    table = audited(inputs.static, {"b": [65, 70, 75, 80]})
    chart = figures.lines("scenario-2", "The optimum at each bound b.", table, ["b"], _OUTCOMES)
    remark = (
        "The printed profit also falls with b, while the model's rises, since a higher bound "
        "raises mean demand."
    )
    return _demand_outcome(inputs.static, table, chart, remark)


def spread_and_bound(inputs: Inputs) -> Outcome:
    """Recompute Scenario 3: the best α over demand's σ and upper bound b."""
    table = optima(inputs.static, {"sigma": "5:15:6", "b": [65, 70, 75, 80]})
    text = (
        "The paper prints no numbers here, and describes a threshold in α*. Over the whole map, "
        f"the model's α* runs from {span(table['alpha'], 3)}: σ and b reach it only through Q."
    )
    caption = "α* over σ and b. Mind the range of the colour scale."
    chart = figures.heat_map("scenario-3", caption, table, ["sigma", "b"], "alpha")
    return Outcome(table, [text, chart])


def readiness_spread(inputs: Inputs) -> Outcome:
    """Recompute Scenario 4: the mean optimum as the suppliers' readiness β spreads out."""
    scenario, rows = inputs.static, []
    for low, high in _READINESS:
        ranges = every_supplier(scenario, "readiness", f"{low}:{high}")
        draws = optima(scenario, ranges, design="lhs", samples=_READINESS_DRAWS)
        draws = draws[[*_OUTCOMES, "alpha"]]
        theirs = errors_at(scenario, draws["quantity"].mean())
        errors = {
            f"{name}_error": math.hypot(theirs.get(name, 0.0), ours)
            for name, ours in draws.sem().items()
        }
        spread = f"{low} to {high}"
        rows.append({"case": f"beta={spread}", "beta": spread, **draws.mean(), **errors})
    table = pd.DataFrame(rows)
    text = (
        f"Each row is the mean of the optimum over {_READINESS_DRAWS} seeded uniform draws of "
        "every supplier's β, stratified as a Latin hypercube. The standard errors include ours."
    )
    caption = "The mean optimum for each range of β."
    shown = ["profit", "alpha"]
    chart = figures.lines("scenario-4", caption, table, ["beta"], shown, "4", "profit")
    reasons = {
        "profit": f"{scale_reason(table)} Profit does rise with the spread, but by much less.",
        "fill_rate_percent": _fill_reason(scenario),
        "alpha": "β is absent from the condition for α, A₁·Q = ψ′(α), and reaches it only by "
        f"moving Q a little. So α* stays at {span(table['alpha'], 4)}.",
    }
    return Outcome(table, [text, chart], values(table, ["profit", "fill_rate", "alpha"]), reasons)
