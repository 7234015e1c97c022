"""The appendix: replication statistics, the profit surface and the spread of the fill rate."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.report.grid import Grid, number
from experiments.report.page import Block, Chart
from experiments.studies.paper import figures, printed
from experiments.studies.paper.inputs import HELD_QUANTITY, Inputs
from experiments.studies.paper.optima import audited, case, every_supplier, optima, span, values
from experiments.studies.paper.outcome import Outcome, Value
from experiments.studies.paper.parts.variability import scale_reason
from experiments.studies.paper.sampling import DRAWS, Z, demands, errors_of, profit_swings
from experiments.studies.run.simulation import simulate
from sim import solve
from sim.numeric import Array, ratio

_REPLICATIONS = 10_000
_PERCENTILES = {"p10": 10, "p25": 25, "median": 50, "p75": 75, "p90": 90}


def _profit_statistics(profits: Array) -> dict[str, float]:
    mean, sd = float(profits.mean()), float(profits.std())
    error = sd / math.sqrt(_REPLICATIONS)
    return {
        "profit": mean,
        "standard_error": error,
        "interval_width": 2 * Z * error,
        "cv": float(ratio(sd, abs(mean))),
    }


def replications(inputs: Inputs) -> Outcome:
    """Recompute the mean, standard error and CV of profit over 10,000 replications."""
    static, rows, cells = inputs.static, [], []
    cases = {
        "scenario 3": (static, None),
        "scenario 4": (static.replace(every_supplier(static, "readiness", 0.5)), None),
        "scenario 5": (static, HELD_QUANTITY),
    }
    for name, (scenario, held) in cases.items():
        best = solve(scenario, quantity=held)
        profits = best.expected_profit + profit_swings(scenario, best.quantity)
        exact = _profit_statistics(profits)
        errors = errors_of(_profit_statistics, profits, _REPLICATIONS, static.seed)
        errors["profit"] = exact["standard_error"]
        decided = {"ordering.policy": "fixed", "ordering.quantity": best.quantity}
        scenario = scenario.replace({**decided, "learning.alpha": best.alpha}, cycles=1)
        run = simulate(scenario, replications=_REPLICATIONS, engine="batch", trace=0)
        drawn = _profit_statistics(run.cycles["profit"].to_numpy())
        simulated = pd.Series(drawn).add_suffix("_simulated")
        rows.append({"case": name, **exact, **pd.Series(errors).add_suffix("_error"), **simulated})
        cells.append([name, *(number(drawn[key], 3 if key == "cv" else 2) for key in exact)])
    table = pd.DataFrame(rows)
    header = ["Case", "Mean profit", "Standard error", "Width of 95% interval", "CV"]
    blocks: list[Block] = [
        "The paper does not say which point of each scenario it replicated. We take the baseline "
        f"for Scenario 3, every β at 0.5 for Scenario 4, and Q at {HELD_QUANTITY} for Scenario 5. "
        f"The audit has the exact values for a sample of {_REPLICATIONS:,}.",
        Grid(header, cells, f"One such sample, of {_REPLICATIONS:,} simulated replications."),
    ]
    shown = {key: printed.column("replications", key)["scenario 3"] for key in exact}
    implied = shown["profit"] * shown["cv"] / math.sqrt(_REPLICATIONS)
    reasons = {
        "profit": scale_reason(table),
        "replications": "The size of the sample is an input, which we take as given.",
        "": "The printed statistics do not agree with each other, so no model can give them all. "
        f"For Scenario 3, the mean, CV and sample size imply a standard error of {implied:.1f}, "
        f"against the printed {shown['standard_error']}. And a 95% interval is {2 * Z:.2f} "
        "standard errors wide, where the printed one is "
        f"{shown['interval_width'] / shown['standard_error']:.2f}.",
    }
    sizes = [Value(name, "replications", math.nan) for name in cases]
    return Outcome(table, blocks, values(table, list(exact)) + sizes, reasons)


def surface(inputs: Inputs) -> Outcome:
    """Recompute expected profit over α and the suppliers' base cost."""
    static, costs = inputs.static, range(85, 111, 5)
    priced = {cost: static.replace(every_supplier(static, "base_cost", cost)) for cost in costs}
    curves = [optima(priced[cost], {"alpha": "0:1:21"}).assign(c0=cost) for cost in costs]
    grid = pd.concat(curves, ignore_index=True)
    peaks = [solve(scenario).alpha for scenario in priced.values()]
    table = audited(priced[95], {"sigma": [5, 8, 12]}, alpha=0.5)
    text = (
        "Every supplier has the same base cost c⁰, and Q is the best for each α. From c⁰ = 85 to "
        f"110, the peak lies at α* = {span(peaks, 3)}. The audited table has α = 0.5 and c⁰ = 95."
    )
    caption = "Profit over α and c⁰. Dots mark α*."
    chart = Chart("surface", caption, partial(figures.surface, grid, peaks), 4.0)
    reason = f"{scale_reason(table)} Profit does fall with σ, as printed."
    return Outcome(table, [text, chart], values(table, ["profit"]), {"": reason}, {"grid": grid})


def fill_statistics(fills: Array) -> dict[str, float]:
    """Return the statistics that the paper prints of a sample of fill rates, each from 0 to 1."""
    ordered, mean, sd = np.sort(fills), float(fills.mean()), float(fills.std())
    percentiles = np.percentile(ordered, list(_PERCENTILES.values()))
    return {
        "mean": mean,
        "sd": sd,
        "cv": float(ratio(sd, mean)),
        **dict(zip(_PERCENTILES, percentiles, strict=True)),
        "well_served_percent": 100 * float(np.mean(fills >= 0.9)),
        "cvar": float(ordered[: len(ordered) // 10].mean()),
    }


def fill_rates(inputs: Inputs) -> Outcome:
    """Recompute the distribution of one cycle's fill rate, min(1, Q/D), at five values of α.

    Q is the best order at each α. The statistics come from numerical integration over demand D.
    """
    scenario, demand = inputs.static, demands(inputs.static)
    fills, rows = {}, []
    for alpha in (0.0, 0.25, 0.5, 0.75, 1.0):
        quantity = solve(scenario, alpha=alpha).quantity
        fills[alpha] = np.minimum(quantity / demand, 1.0)
        exact = fill_statistics(fills[alpha])
        errors = errors_of(fill_statistics, fills[alpha], DRAWS, scenario.seed)
        point = {"case": case(alpha=alpha), "alpha": alpha, "quantity": quantity}
        rows.append({**point, **exact, **pd.Series(errors).add_suffix("_error")})
    table = pd.DataFrame(rows)
    text = (
        "A cycle's fill rate is min(1, Q/D), with the best Q for each α. Its mean is a mean of "
        "ratios, and so a little above the fill rate of the other tables. CVaR is the mean of the "
        "worst tenth of cycles. Where a spread matches and its mean does not, the two "
        "distributions are still unlike."
    )
    caption = "The distribution at each α. Lines may hide each other."
    chart = Chart("fill", caption, partial(figures.fill_rates, fills), 4.0)
    reason = (
        "In the paper's model α reaches the fill rate only through Q, which moves from "
        f"{span(table['quantity'])}. So the mean stays within {span(table['mean'], 3)}, and most "
        "cycles are served in full. The printed rows describe a bell-shaped fill rate that rises "
        "with α, for which the paper gives no mechanism."
    )
    return Outcome(table, [text, chart], values(table, list(exact)), {"": reason})
