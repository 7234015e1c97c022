"""What the paper shows before its scenarios: demand and its fit, costs, and their margins."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from experiments.report.grid import Grid, number
from experiments.report.page import Block, Chart
from experiments.studies.fit.figures import fit_charts
from experiments.studies.fit.fitting import fit
from experiments.studies.fit.summary import finding, ranking
from experiments.studies.paper import figures, printed
from experiments.studies.paper.inputs import Inputs
from experiments.studies.paper.optima import optima
from experiments.studies.paper.outcome import Outcome, Value
from experiments.studies.run.simulation import simulate
from sim import Scenario, solve
from sim.numeric import Array
from sim.theory import economics

_HISTOGRAM_DRAWS = 100_000
_WEEKS = 4 * 52  # the paper's data are weekly, from 2019 to 2022
_FAMILIES = ("truncated-normal", "negative-binomial", "pareto")


def _draws(scenario: Scenario, count: int) -> Array:
    run = simulate(scenario, cycles=1, replications=count, columns=["demand"], trace=0)
    return np.asarray(run.cycles["demand"])


def demand(inputs: Inputs) -> Outcome:
    """Draw the histogram of demand, and compare its mean and spread with the exact ones."""
    exact, draws = inputs.static.demand, _draws(inputs.static, _HISTOGRAM_DRAWS)
    mean, sd = exact.expectation(), math.sqrt(exact.variance())
    table = pd.DataFrame(
        {"measure": ["mean", "sd"], "exact": [mean, sd], "drawn": [draws.mean(), draws.std(ddof=1)]}
    )
    text = (
        f"After truncation, demand has a mean of {mean:.3f} and a standard deviation of {sd:.3f}. "
        f"The mean of the draws is {draws.mean():.3f}, with a standard error of "
        f"{sd / math.sqrt(len(draws)):.3f}."
    )
    caption = f"{len(draws):,} draws, and the exact density averaged over each bar."
    chart = Chart("demand", caption, partial(figures.histogram, draws, exact))
    return Outcome(table, [text, chart])


def demand_fit(inputs: Inputs) -> Outcome:
    """Fit the families of demand to the user's history, or else to generated data."""
    if inputs.history is None:
        known = inputs.static.demand.model_dump()
        low, high = np.floor(known["low"]), np.ceil(known["high"])  # so they hold rounded draws
        draws = _draws(inputs.static, _WEEKS).round()
        result = fit(draws, low=low, high=high, pattern=False, scenario=inputs.static)
        data = "generated"
        source = (
            f"These data are generated: {_WEEKS} draws of the truncated normal, rounded to whole "
            f"units. Its bounds are taken as known, {low:g} and {high:g}. The data show the "
            "method, and are no evidence for that family. To fit a real history, give "
            "--demand FILE."
        )
    else:
        result = fit(inputs.history, pattern=False, scenario=inputs.static, **inputs.reading)
        data = result.manifest["history"]
        source = " ".join([f"These data are from {data}.", *result.manifest["read"]])
    charts = []
    for chart in fit_charts(result, [*_FAMILIES, result.best.distribution]):
        draw = partial(figures.titled, f"Data: {data}", chart.draw)
        charts.append(replace(chart, name=f"fit-{chart.name}", draw=draw))
    blocks: list[Block] = [
        source,
        " ".join(finding(result)),
        "The figures show the paper's three families, and the best fit if that is another.",
        *(f"The {name} cannot fit: {why}." for name, why in result.not_fitted.items()),
        *(note for note in result.notes if note.code != "bound-from-data"),  # it names a flag
        *charts,
        ranking(result),
    ]
    computed = [Value(*key, math.nan) for key in printed.numbers("fit")]
    reason = "The paper's data are not published, and a fit to other data cannot check them."
    return Outcome(result.table.assign(data=data), blocks, computed, {"": reason})


def cost(inputs: Inputs) -> Outcome:
    """Recompute the paper's worked examples of a unit cost and of a year's adoption cost."""
    adoption = inputs.static.adoption
    example = solve(inputs.static.replace({"adoption.unit_saving": 5}), alpha=0.5).unit_costs
    table = pd.DataFrame({"supplier": list(example), "unit_cost": list(example.values())})
    year = 12 * float(economics.adoption_cost(adoption.full_cost, adoption.exponent, 1.0))
    cells = [[name, number(unit_cost)] for name, unit_cost in example.items()]
    caption = "c⁰ − A₁·α − A₂·β, at the example's own A₁ = 5 and α = 0.5."
    computed = [
        Value("first supplier, alpha=0.5", "unit_cost", table["unit_cost"][0]),
        Value("12 cycles, alpha=1", "annual_adoption_cost", year),
    ]
    return Outcome(table, [Grid(["Supplier", "Unit cost"], cells, caption)], computed)


def margins(inputs: Inputs) -> Outcome:
    """Compute the marginal saving and marginal cost of adoption, which are equal at the best α."""
    adoption, best = inputs.static.adoption, solve(inputs.static)
    reach = min(max(2 * best.alpha, 0.01), 1.0)
    table = optima(inputs.static, {"alpha": np.linspace(reach / 100, reach, 100)})
    table["marginal_saving"] = adoption.unit_saving * table["quantity"]
    table["marginal_cost"] = economics.marginal_adoption_cost(
        adoption.full_cost, adoption.exponent, table["alpha"].to_numpy()
    )
    text = (
        f"The optimum is α* = {best.alpha:.5f} and Q* = {best.quantity:.4f}, with an expected "
        f"profit of {best.expected_profit:,.3f}."
    )
    draw = partial(figures.margins, table, best.alpha, adoption.unit_saving * best.quantity)
    return Outcome(table, [text, Chart("margins", "Adoption pays until the lines cross.", draw)])


def robustness(inputs: Inputs) -> Outcome:
    """Check that the best α falls with A₃ at other exponents ν of the adoption cost."""
    exponents = sorted({1.2, 1.5, 2.0, inputs.static.adoption.exponent})
    table = optima(inputs.static, {"nu": exponents, "A3": "500:4000:8"})
    rows = []
    for exponent, alphas in table.groupby("nu")["alpha"]:
        falls = "yes" if (np.diff(alphas) < 0).all() else "no"
        rows.append([f"{exponent:g}", f"{alphas.iloc[0]:.3g}", f"{alphas.iloc[-1]:.3g}", falls])
    header = ["ν", "α* at A₃ = 500", "α* at A₃ = 4,000", "Falls at every step"]
    caption = "The optimum at the paper's three values of ν, and at the one in use."
    chart = figures.lines("robustness", caption, table, ["A3", "nu"], ["profit", "alpha"])
    return Outcome(table, [chart, Grid(header, rows)])
