"""The paper's propositions, each tried on the inputs in use and on a case chosen to break it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, stats

from experiments.report.grid import Grid, listed
from experiments.report.page import Block
from experiments.studies.paper.figures import SYMBOLS
from experiments.studies.paper.inputs import Inputs
from experiments.studies.paper.optima import optima
from experiments.studies.paper.outcome import Outcome
from sim import Scenario, solve
from sim.distributions.normal import TruncatedNormal
from sim.theory import economics

HOLDS, CONDITIONAL, FAILS = "holds", "holds under a condition", "fails"
_NOISE = 1e-9
_SIGMAS = [5, 8, 12, 15]

Check = tuple[bool, str]  # whether a claim held, and the evidence in words


def _profit(scenario: Scenario, alpha: float, quantity: float) -> float:
    return solve(scenario, alpha=alpha, quantity=quantity).expected_profit


def _course(table: pd.DataFrame, key: str, *names: str) -> str:
    """Describe how the columns `names` move as the input `key` goes from its first value to its
    last.
    """
    shown = {"quantity": "Q*", "alpha": "α*", "profit": "profit", "fill_rate": "the fill rate"}
    first, last = table.iloc[0], table.iloc[-1]
    moves = [f"{shown[name]} from {first[name]:,.5g} to {last[name]:,.5g}" for name in names]
    return f"{SYMBOLS[key]} from {first[key]:,.10g} to {last[key]:,.10g} takes {listed(moves)}."


def _concave(scenario: Scenario) -> Check:
    """Test concavity along chords from (0, 0) to orders so small that they always sell out."""
    limits = [scenario.demand.support()[0] or 1.0, *(s.capacity for s in scenario.suppliers)]
    order, origin = min(filter(None, limits)), _profit(scenario, 0, 0)
    sags = {
        alpha: (origin + _profit(scenario, alpha, order)) / 2
        - _profit(scenario, alpha / 2, order / 2)
        for alpha in (1, 0.5, 0.1, 0.05, 0.01, 1e-3, 1e-4, 1e-5)
    }
    alpha = max(sags, key=sags.__getitem__)
    if sags[alpha] <= _NOISE:
        return True, "Π lies above every chord tried."
    best = solve(scenario)
    return False, (
        f"Halfway from (α, Q) = (0, 0) to ({alpha:g}, {order:g}), Π lies {sags[alpha]:.4g} below "
        f"the chord. It is {origin:z,.2f} at (0, 0), and {best.expected_profit:z,.2f} at the "
        f"optimum ({best.alpha:.3g}, {best.quantity:.4g})."
    )


def _unique(scenario: Scenario) -> Check:
    best = solve(scenario)
    profits = optima(scenario, {"alpha": "0:1:51"})["profit"]
    chosen = max(best.orders, key=lambda name: best.orders[name])
    other = solve(scenario.replace({f"suppliers.{chosen}.capacity": best.orders[chosen] / 2}))
    loss = best.expected_profit - other.expected_profit
    alone = (profits >= best.expected_profit - _NOISE).sum() <= 1
    return bool(alone and (loss > _NOISE or not best.quantity)), (
        f"{'No other' if alone else 'Another'} α on a grid earns as much as α*. Halving the "
        f"order from supplier {chosen}, and choosing the rest anew, loses {loss:z,.2f}."
    )


def _first_order(scenario: Scenario) -> Check:
    """The printed slopes against central differences, at a point inside the bounds."""
    market, adoption, step = scenario.market, scenario.adoption, 1e-4
    alpha, order = 0.5, scenario.demand.expectation()
    short = 1 - float(scenario.demand.cdf(order))
    point = solve(scenario, alpha=alpha, quantity=order)
    cost = max(point.unit_costs[name] for name, units in point.orders.items() if units)
    # As printed, and so deliberately not the model's own formulas.
    net_price = market.price - market.stockout_penalty
    in_order = net_price * short + market.salvage * (1 - short) - cost
    marginal = economics.marginal_adoption_cost(adoption.full_cost, adoption.exponent, alpha)
    in_alpha = -adoption.unit_saving * order - float(marginal)
    measured = [
        (_profit(scenario, alpha + a, order + q) - _profit(scenario, alpha - a, order - q))
        / (2 * step)
        for a, q in ((0, step), (step, 0))
    ]
    return bool(np.allclose(measured, [in_order, in_alpha], atol=0.01)), (
        f"At (α, Q) = ({alpha:g}, {order:.4g}), Π has slopes {measured[0]:,.2f} in Q and "
        f"{measured[1]:,.2f} in α. The printed formulas give {in_order:,.2f} and {in_alpha:,.2f}. "
        "With the signs of r and of A₁ reversed, they give "
        f"{max(point.order_slopes[n] for n, c in point.unit_costs.items() if c == cost):,.2f} "
        f"and {point.alpha_slope:,.2f}."
    )


def _spread_hurts(scenario: Scenario) -> Check:
    table = optima(scenario, {"sigma": _SIGMAS})
    signs = {"quantity": 1, "profit": -1, "fill_rate": -1}
    held = all((sign * np.diff(table[name]) > 0).all() for name, sign in signs.items())
    return held, _course(table, "sigma", *signs)


def _spread_raises_order(scenario: Scenario) -> Check:
    table = optima(scenario, {"sigma": _SIGMAS})
    return (np.diff(table["quantity"]) >= 0).all(), _course(table, "sigma", "quantity")


def _mean_raises_order(scenario: Scenario) -> Check:
    table = optima(scenario, {"mu": [40, 45, 50, 55, 60]})
    return (np.diff(table["quantity"]) > 0).all(), _course(table, "mu", "quantity", "alpha")


def _costs(scenario: Scenario) -> dict[str, pd.DataFrame]:
    """Return the optima as A₁ rises to its value in the scenario, and as A₃ rises from
    its value.
    """
    adoption, factors = scenario.adoption, np.array([1, 1.5, 2])
    savings, costs = (adoption.unit_saving or 1) * factors / 2, (adoption.full_cost or 1) * factors
    return {"A1": optima(scenario, {"A1": savings}), "A3": optima(scenario, {"A3": costs})}


def _costs_move_alpha(scenario: Scenario, least: float = -_NOISE) -> Check:
    tables = _costs(scenario)
    steps = np.append(np.diff(tables["A1"]["alpha"]), -np.diff(tables["A3"]["alpha"]))
    evidence = " ".join(_course(table, key, "alpha") for key, table in tables.items())
    return bool((steps > least).all()), evidence


def _costs_spare_order(scenario: Scenario) -> Check:
    tables = _costs(scenario)
    evidence = " ".join(_course(table, key, "quantity") for key, table in tables.items())
    return all(np.ptp(table["quantity"]) < _NOISE for table in tables.values()), evidence


def _threshold(scenario: Scenario) -> Check:
    table = optima(scenario, {"A3": [10**4, 10**6, 10**9]})
    return (table["alpha"] == 0).any(), _course(table, "A3", "alpha")


def _density(scenario: Scenario) -> Check:
    demand = scenario.demand
    assert isinstance(demand, TruncatedNormal)
    # The printed density is the true one times σ.
    mu, sigma = demand.mu, demand.sigma
    true = stats.truncnorm(*(np.array(demand.support()) - mu) / sigma, mu, sigma)
    area = integrate.quad(lambda x: sigma * true.pdf(x), *true.ppf([1e-12, 1 - 1e-12]))[0]
    return math.isclose(area, 1, rel_tol=1e-6), f"It lacks the factor 1/σ: its area is {area:.4g}."


@dataclass(frozen=True)
class Claim:
    """A claim of the paper, and how to test it.

    Attributes:
        name: Where the paper makes the claim.
        statement: The claim in words.
        test: Tests the claim on a scenario.
        condition: What the claim needs in order to hold, in words.
        hard_cases: Changes to the built-in baseline that may break the claim, by their description.
    """

    name: str
    statement: str
    test: Callable[[Scenario], Check]
    condition: str = ""
    hard_cases: dict[str, dict[str, Any]] = field(default_factory=dict)


_THIN = {
    "p = 110, s = 0 and r = 5": {"market": {"price": 110, "salvage": 0, "stockout_penalty": 5}}
}
_CHEAP = {"A₃ = 10": {"adoption.full_cost": 10}}
_TWO_PEAKS = {
    "p = 100, s = r = 0, one supplier at 110, A₁ = 60, A₃ = 1,500 and ν = 2, where (0, 0) is a "
    "local maximum": {
        "market": {"price": 100, "salvage": 0, "stockout_penalty": 0},
        "adoption": {"unit_saving": 60, "full_cost": 1500, "exponent": 2},
        "suppliers": [{"name": "A", "base_cost": 110}],
    }
}
_RATIO = "with bounds symmetric about μ, the critical ratio is above one half"

CLAIMS = (
    Claim(
        "Proposition 1",
        "Π is jointly concave in α and the orders",
        _concave,
        "α or Q is held, since the term A₁·α·Q is bilinear",
        _TWO_PEAKS,
    ),
    Claim(
        "Proposition 2",
        "The optimum is unique",
        _unique,
        "neither two suppliers nor two peaks in α tie",
        {"supplier B as cheap as C": {"suppliers.B.base_cost": 98, "suppliers.B.readiness": 0.7}},
    ),
    Claim(
        "Proposition 3",
        "The printed first-order conditions find it",
        _first_order,
        "r and A₁ are both zero",
    ),
    Claim(
        "Proposition 4",
        "A higher σ raises Q*, and lowers profit and the fill rate",
        _spread_hurts,
        f"{_RATIO}; and σ is small against the bounds, since the fill rate turns up again, the "
        "sooner the higher that ratio",
        _THIN | {"r = 1,000": {"market.stockout_penalty": 1000}},
    ),
    Claim("Proposition 5", "Q* never falls with σ", _spread_raises_order, _RATIO, _THIN),
    Claim(
        "Proposition 6",
        "Q* rises strictly with μ",
        _mean_raises_order,
        "something is ordered",
        {"p = 40": {"market.price": 40}},
    ),
    Claim(
        "Proposition 7", "α* never falls with A₁, nor rises with A₃", _costs_move_alpha, "", _CHEAP
    ),
    Claim("Proposition 8", "Past some A₃, α* is zero", _threshold, "nothing is ordered, or ν ≤ 1"),
    Claim(
        "Proposition 9",
        "α* rises strictly with A₁, and falls strictly with A₃",
        lambda scenario: _costs_move_alpha(scenario, least=0.0),
        "α* lies strictly between 0 and 1",
        _CHEAP,
    ),
    Claim(
        "Summary table",
        "A₁ and A₃ have no effect on Q*",
        _costs_spare_order,
        "α* is zero, or Q* is at a bound",
    ),
    Claim("Density", "The printed density of demand has an area of 1", _density, "σ = 1"),
)


def _checked(claim: Claim, scenario: Scenario) -> dict[str, str]:
    held, evidence = claim.test(scenario)
    cases = {"the recovered inputs": {}, **claim.hard_cases}
    others = {words: Scenario.load("baseline", keys) for words, keys in cases.items()}
    trials = {words: claim.test(other) for words, other in others.items() if other != scenario}
    always = all(holds for holds, _ in trials.values())
    status = FAILS if not held else HOLDS if always else CONDITIONAL
    return {
        "claim": claim.name,
        "statement": claim.statement,
        "status": status,
        "condition": "" if status == HOLDS else claim.condition,
        "evidence": evidence,
        "hard_cases": " ".join(
            f"With {words}, it {HOLDS if holds else FAILS}. {text}"
            for words, (holds, text) in trials.items()
        ),
    }


def propositions(inputs: Inputs) -> Outcome:
    """Test each of the paper's claims, on the inputs in use and on cases chosen to break it."""
    table = pd.DataFrame([_checked(claim, inputs.static) for claim in CLAIMS])
    blocks: list[Block] = [
        "Each claim is tried on the inputs in use, and fails if it fails there. If it fails only "
        "on another case that the paper's assumptions allow, it holds under a condition. These "
        "are numerical checks: one can refute a claim, but none proves it. The propositions are "
        "numbered in the order of the paper's main text.",
        Grid(["Claim", "Statement", "Status"], table.iloc[:, :3].to_numpy().tolist(), left=3),
    ]
    for row in table.itertuples():
        condition = f" The condition it needs: {row.condition}." if row.condition else ""
        blocks.append(f"{row.claim}: {row.status}.{condition} {row.evidence} {row.hard_cases}")
    return Outcome(table, blocks)
