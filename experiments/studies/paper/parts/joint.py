"""Scenarios 9 and 10: several inputs at once."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.report.grid import percent
from experiments.report.page import Block, Chart
from experiments.studies.paper import figures, printed
from experiments.studies.paper.inputs import Inputs
from experiments.studies.paper.optima import audited, optima, span, values
from experiments.studies.paper.outcome import Outcome, Value
from experiments.studies.paper.sampling import errors_of
from sim.numeric import Array

_RANGES = {"sigma": "5:15", "b": "65:80", "A3": "500:4000"}
_POINTS = 100


def variance_shares(points: Array) -> dict[str, float]:
    """Squared standardised slopes of the last column on the others, as percentages of their sum.

    `explained` is the regression's R². All are NaN if the last column is flat.
    """
    if np.ptp(points[:, -1]) < 1e-12:
        return dict.fromkeys([*_RANGES, "explained"], math.nan)
    scores = (points - points.mean(axis=0)) / points.std(axis=0)
    slopes = np.linalg.lstsq(scores[:, :-1], scores[:, -1], rcond=None)[0]
    shares = dict(zip(_RANGES, 100 * slopes**2 / (slopes @ slopes), strict=True))
    return {**shares, "explained": float(np.var(scores[:, :-1] @ slopes))}


def hypercube(inputs: Inputs) -> Outcome:
    table = optima(inputs.static, _RANGES, design="lhs", samples=_POINTS)
    points = table[[*_RANGES, "alpha"]].to_numpy()
    shares = variance_shares(points)
    explained = shares.pop("explained")
    errors = errors_of(variance_shares, points, _POINTS, inputs.static.seed)
    # The paper's design and ours each have that error.
    found = [Value(k, "variance_percent", shares[k], math.sqrt(2) * errors[k]) for k in shares]
    blocks: list[Block] = [
        f"{_POINTS} seeded points, with σ from 5 to 15, b from 65 to 80 and A₃ from 500 to 4,000. "
        f"A linear regression explains {percent(explained)} of the variance of α*, and the shares "
        "are its squared standardised slopes, scaled to sum to 100. Their standard errors come "
        "from resampling the points, and count both the paper's design and ours.",
        Chart("scenario-9-shares", "What moves α*.", partial(figures.shares, shares), 4.0),
        Chart(
            "scenario-9-points",
            "A line for each point, coloured by its α*.",
            partial(figures.parallel, table, list(_RANGES)),
            4.0,
        ),
    ]
    reason = (
        "A₃ enters the condition for α directly, and σ and b only through Q. The paper's own "
        "Scenario 7 agrees: there α* changes with A₃ and not at all with σ."
    )
    summary = pd.DataFrame(
        [(each.case, each.value, each.error) for each in found],
        columns=["input", "variance_percent", "variance_percent_error"],
    )
    return Outcome(table, blocks, found, {"": reason}, {"shares": summary})


def maps(inputs: Inputs) -> Outcome:
    corners = audited(inputs.static, {"sigma": [5, 15], "A3": [500, 4000]})
    table = optima(inputs.static, {"sigma": "5:15:6", "A3": "500:4000:8"})
    charts = [
        figures.heat_map(f"scenario-10-{name}", caption, table, ["A3", "sigma"], name)
        for name, caption in (("alpha", "α* over A₃ and σ."), ("quantity", "Q* over A₃ and σ."))
    ]
    here, there = (printed.column(part, "alpha")["sigma=5, A3=500"] for part in ("10", "7"))
    reasons = {
        "alpha": f"At σ = 5 and A₃ = 500 this table prints {here:.2f} and Scenario 7 prints "
        f"{there:.2f}; the model gives {corners['alpha'][0]:.2f}. In the model α* also rises a "
        "little with σ, since Q does, where the printed one falls.",
        "quantity": f"Q* is a quantile of demand, here from {span(corners['quantity'], 1)}. It "
        "stays below the bound b while a unit costs more than its salvage value, and A₃ hardly "
        "moves it. The printed orders reach b, and fall by 7 with A₃.",
    }
    found = values(corners, ["alpha", "quantity"])
    return Outcome(table, charts, found, reasons, {"corners": corners})
