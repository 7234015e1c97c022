"""Scenarios 9 and 10: several inputs at once."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.report.grid import percent
from experiments.report.page import Chart
from experiments.studies.paper import figures, printed
from experiments.studies.paper.inputs import Inputs
from experiments.studies.paper.optima import audited, optima, span, values
from experiments.studies.paper.outcome import Outcome, Value
from experiments.studies.paper.sampling import errors_of
from sim.numeric import Array

_RANGES = {"sigma": "5:15", "b": "65:80", "A3": "500:4000"}
_POINTS = 100


def variance_shares(points: Array) -> dict[str, float]:
    """Return each input's share of the variance of α*, in percent, by linear regression.

    `points` has a column for each input, then one for α*. The shares are the squared standardised
    slopes, scaled to sum to 100, and `explained` is R². All are NaN if α* does not vary.
    """
    if np.ptp(points[:, -1]) < 1e-12:
        return dict.fromkeys([*_RANGES, "explained"], math.nan)
    scores = (points - points.mean(axis=0)) / points.std(axis=0)
    slopes = np.linalg.lstsq(scores[:, :-1], scores[:, -1], rcond=None)[0]
    shares = dict(zip(_RANGES, 100 * slopes**2 / (slopes @ slopes), strict=True))
    return {**shares, "explained": float(np.var(scores[:, :-1] @ slopes))}


def hypercube(inputs: Inputs) -> Outcome:
    """Recompute Scenario 9: how much σ, b and A₃ each move α*, over a Latin hypercube."""
    table = optima(inputs.static, _RANGES, design="lhs", samples=_POINTS)
    points = table[[*_RANGES, "alpha"]].to_numpy()
    shares = variance_shares(points)
    explained = shares.pop("explained")
    errors = errors_of(variance_shares, points, _POINTS, inputs.static.seed)
    # The paper's design and ours each have that error.
    computed = [Value(k, "variance_percent", shares[k], math.sqrt(2) * errors[k]) for k in shares]
    text = (
        f"{_POINTS} seeded points, with σ from 5 to 15, b from 65 to 80 and A₃ from 500 to 4,000. "
        f"A linear regression explains {percent(explained)} of the variance of α*, and the shares "
        "are its squared standardised slopes, scaled to sum to 100. Their standard errors come "
        "from resampling the points, and count both the paper's design and ours."
    )
    bars = Chart("scenario-9-shares", "What moves α*.", partial(figures.shares, shares), 4.0)
    draw = partial(figures.parallel, table, list(_RANGES))
    lines = Chart("scenario-9-points", "A line for each point, coloured by its α*.", draw, 4.0)
    reason = (
        "A₃ enters the condition for α directly, and σ and b only through Q. The paper's own "
        "Scenario 7 agrees: there α* changes with A₃ and not at all with σ."
    )
    rows = [(share.case, share.value, share.error) for share in computed]
    summary = pd.DataFrame(rows, columns=["input", "variance_percent", "variance_percent_error"])
    return Outcome(table, [text, bars, lines], computed, {"": reason}, {"shares": summary})


def maps(inputs: Inputs) -> Outcome:
    """Recompute Scenario 10: the best α and the best order over σ and A₃."""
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
    computed = values(corners, ["alpha", "quantity"])
    return Outcome(table, charts, computed, reasons, {"corners": corners})
