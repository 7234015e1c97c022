"""What needs the simulation: Scenario 11, and the estimate of safety stock and emissions."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.report.grid import Grid, counted, number
from experiments.report.page import Block, Chart
from experiments.studies.paper import figures, printed
from experiments.studies.paper.inputs import Inputs
from experiments.studies.paper.optima import audited, case, span, values
from experiments.studies.paper.outcome import Outcome, Value
from experiments.studies.run.simulation import simulate
from sim import Scenario, solve
from sim.distributions import distribution_of
from sim.scenario.tables import KINDS

MECHANISM = (
    "The paper does not say how adoption lowers penalties. The mechanism here is ours, calibrated "
    "to the table of Scenario 11: a share of each delivery goes missing, and less of it under a "
    "smart contract."
)
_PATH = ("full_adoption_cost", "alpha", "penalty_rate")
# The paper's rule of thumb: emissions fall by 4 to 6% for each 10% of safety stock.
_CUTS = {"safety_stock": 1.0, "least_emissions": 0.4, "most_emissions": 0.6}
_BUFFER_REPLICATIONS = 10_000


def _mean_shortfalls(scenario: Scenario) -> dict[str, float]:
    return {
        f"contracts.{kind}.shortfall": distribution_of(terms.shortfall).expectation()
        for kind, terms in zip(KINDS, scenario.contracts.kinds, strict=True)
    }


def adaptation(inputs: Inputs) -> Outcome:
    """Recompute Scenario 11: α, the penalty rate and profit over ten cycles of learning."""
    means = _mean_shortfalls(inputs.dynamic)
    steady = simulate(inputs.dynamic.replace(means), engine="events", replications=1).cycles
    objective = pd.concat(
        audited(inputs.static, {"A3": [row.full_adoption_cost]}, alpha=row.alpha)
        for row in steady.itertuples()
    ).reset_index()
    table = steady[["cycle", *_PATH]].join(objective[["profit", "profit_error"]])
    table.insert(0, "case", [case(cycle=cycle) for cycle in table["cycle"]])
    run = simulate(inputs.dynamic, engine="events")
    costs = run.cycles.groupby("cycle")[["stockout_penalty", "adoption_cost"]].mean()
    path_caption = "The ten cycles. Bands are 95% intervals of the mean."
    costs_caption = "Mean costs with random shortfalls, one on top of the other."
    blocks: list[Block] = [
        f"{MECHANISM} A match of α and of the penalty rate therefore shows that the paper's rule "
        "and this mechanism are consistent with the table, and no more.",
        "The printed path is smooth, so the audited run of the event simulation holds each "
        "shortfall at its mean, and only rounding is allowed for. The audited profit is the "
        "paper's objective at that cycle's α and A₃. The figures also show "
        f"{counted(inputs.dynamic.replications, 'replication')} with random shortfalls.",
        Chart("scenario-11", path_caption, partial(figures.path, table, run.by_cycle), 6.2),
        Chart("scenario-11-costs", costs_caption, partial(figures.stack, costs)),
    ]
    shown = table["case"].map(printed.column("11", "profit"))
    gap = (shown - 5000 - 200 * table["alpha"]).abs().max()
    reason = (
        f"The printed column equals 5000 + 200·α to within {gap:.2f}. The paper's objective is no "
        f"such line: along this path it gives {span(table['profit'], 0)}, and is highest in "
        f"cycle {table['cycle'][table['profit'].idxmax()]}. With the stated inputs it falls and "
        "then rises, and so passes near the printed column in the middle cycles."
    )
    computed = values(table, [*_PATH, "profit"])
    return Outcome(table, blocks, computed, {"profit": reason}, {"simulated": run.by_cycle})


def emissions(inputs: Inputs) -> Outcome:
    """Estimate the cut in safety stock that adoption brings, and the paper's cut in emissions."""
    mean, rows, stocks = inputs.static.demand.expectation(), [], []
    for alpha in (0.0, 0.25, 0.5, 0.75, 1.0):
        fixed = inputs.dynamic.replace({"learning.rule": "fixed", "learning.alpha": alpha})
        run = simulate(fixed, replications=_BUFFER_REPLICATIONS, columns=["received"], trace=0)
        stocks.append(run.cycles.groupby("replication")["received"].mean().to_numpy() - mean)
        static_stock = solve(inputs.static, alpha=alpha).quantity - mean
        order_excess = run.totals.loc["ordered", "mean"] - mean
        rows.append((alpha, static_stock, order_excess, stocks[-1].mean()))
    table = pd.DataFrame(rows, columns=["alpha", "static_stock", "order_excess", "safety_stock"])
    # Without a buffer to begin with, there is none to cut.
    start = stocks[0].mean() if stocks[0].mean() > 0 else math.nan
    table["cut_percent"] = 100 * (1 - table["safety_stock"] / start)
    cells = [[number(value) for value in row] for row in table.to_numpy()]
    spreads = [np.std(stock - stock.mean() / start * stocks[0], ddof=1) for stock in stocks]
    table["cut_percent_error"] = 100 * np.array(spreads) / start / math.sqrt(len(stocks[0]))
    best = table.loc[table["safety_stock"][1:].idxmin()]
    cut, error = best["cut_percent"], best["cut_percent_error"]
    computed = [
        Value("best alpha against 0", f"{name}_cut_percent", factor * cut, factor * error)
        for name, factor in _CUTS.items()
    ]
    caption = "Three measures of the buffer. Lines may hide each other."
    header = ["α", "Static model", "Ordered", "Received", "Cut in received, %"]
    blocks: list[Block] = [
        "Safety stock is measured as the units received beyond mean demand, in the simulation of "
        f"Scenario 11 with α held ({_BUFFER_REPLICATIONS:,} replications at each). The audit takes "
        "the largest cut against α = 0, and applies the paper's 4 to 6% of warehouse emissions "
        f"for each 10% of safety stock. A negative cut is a rise. {MECHANISM}",
        Chart("emissions", caption, partial(figures.buffers, table)),
        Grid(header, cells, "Units per cycle beyond mean demand."),
    ]
    first, last = table.iloc[0], table.iloc[-1]
    reason = (
        "Adoption makes units cheaper, so the best stock rises: in the paper's static model from "
        f"{first.static_stock:.2f} to {last.static_stock:.2f} units beyond mean demand. With our "
        f"shortfalls, the excess that is ordered does fall, from {first.order_excess:.2f} to "
        f"{last.order_excess:.2f} units. But the units saved are those that never arrive, so the "
        "warehouse holds no less."
    )
    return Outcome(table, blocks, computed, {"": reason})
