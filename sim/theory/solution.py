"""`solve`: the exact optimum of a scenario, with its check and what it leaves out."""

import math
import numbers
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sim import limits
from sim.distributions import distribution_of, is_replay
from sim.errors import InputError
from sim.network import network_of
from sim.scenario.checks import require_one_item
from sim.scenario.keys import quoted_name
from sim.scenario.model import Scenario
from sim.scenario.tables import KINDS, Fines, Inventory, Terms
from sim.schema import Table
from sim.theory import economics
from sim.theory.optimum import Prices, Problem, fill, require_bounded
from sim.values import scalar


@dataclass(frozen=True)
class Solution:
    """The optimal α and orders for one cycle without frictions.

    The slopes are the first-order conditions. Each is zero where its decision is free and demand is
    continuous, at most zero at a lower bound, and at least zero at an upper bound.

    Attributes:
        alpha: The share of the order under smart contracts.
        quantity: The total order, in units.
        orders: The units ordered from each supplier, by name.
        expected_profit: Π, for the cycle.
        fill_rate: Expected sales ÷ expected demand.
        unit_costs: Each supplier's price per unit at that α.
        alpha_slope: ∂Π/∂α.
        order_slopes: ∂Π/∂q_i for each supplier.
        left_out: The scenario's keys that are set, but that this model ignores.
    """

    alpha: float
    quantity: float
    orders: dict[str, float]
    expected_profit: float
    fill_rate: float
    unit_costs: dict[str, float]
    alpha_slope: float
    order_slopes: dict[str, float]
    left_out: tuple[str, ...]


def as_scenario(scenario: Scenario | str | Path) -> Scenario:
    """Return a `Scenario` unchanged, or load one from a built-in name or a path."""
    if isinstance(scenario, str | os.PathLike):
        return Scenario.load(scenario)
    if not isinstance(scenario, Scenario):
        raise InputError(f"Give a Scenario, a built-in name or a path, not {scenario!r}.")
    return scenario


def solve(
    scenario: Scenario | str | Path, *, alpha: float | None = None, quantity: float | None = None
) -> Solution:
    """Return the α and the orders that maximise expected profit in cycle 1, without frictions.

    For a chain, this solves the retailer's problem alone, as if its suppliers never ran out.

    Args:
        scenario: A `Scenario`, a built-in name or the path of a file.
        alpha: Hold α at this value, from 0 to 1, instead of optimising it.
        quantity: Hold the total order at this many units, instead of optimising it.
    """
    scenario = as_scenario(scenario)
    require_one_item(scenario, "solve")
    retailer = network_of(scenario).retailer
    prices = Prices.of(retailer)
    if alpha is not None:
        alpha = _checked("alpha", alpha, 1.0, "")
    if quantity is None:
        require_bounded(retailer, 1.0 if alpha is None else alpha)
    else:
        most = min(sum(prices.capacities), limits.MAGNITUDE)
        quantity = _checked("quantity", quantity, most, ", which is all the suppliers can deliver")
    problem = Problem(prices, scenario.demand, quantity)
    full_cost = economics.full_adoption_cost(scenario.adoption, 1, 0.0)
    if alpha is None:
        alpha = float(problem.best_alpha(full_cost))
    total = float(problem.quantity(alpha))
    marginal = economics.marginal_sales_value(scenario.market, scenario.demand, total)

    def by_supplier(values: Any) -> dict[str, float]:
        named = dict(zip(prices.names, values, strict=True))
        return {supplier.name: float(named[supplier.name]) for supplier in scenario.suppliers}

    return Solution(
        alpha=alpha,
        quantity=total,
        orders=by_supplier(fill(total, prices.capacities)),
        expected_profit=float(problem.profit(alpha, full_cost)),
        fill_rate=float(economics.expected_fill_rate(scenario.demand, total)),
        unit_costs=by_supplier(problem.unit_costs(alpha)),
        alpha_slope=float(problem.slope(alpha, full_cost)),
        order_slopes=by_supplier(marginal - cost for cost in problem.unit_costs(alpha)),
        left_out=tuple(left_out(scenario)),
    )


def _checked(name: str, value: object, most: float, why: str) -> float:
    value = scalar(value, name)
    if isinstance(value, numbers.Real) and math.isfinite(value) and 0 <= float(value) <= most:
        return float(value)
    raise InputError(f"{name} = {value} is not valid. Give a number from 0 to {most:g}{why}.")


def _changed(prefix: str, table: Table, default: Table) -> Iterator[str]:
    return (f"{prefix}.{key}" for key, value in table if value != getattr(default, key))


def left_out(scenario: Scenario) -> Iterator[str]:
    """Yield the keys that the scenario sets, but that a single frictionless cycle ignores."""
    flags = {
        "demand.mode (the whole history counts as known)": is_replay(scenario.demand),
        "step_days": scenario.step_days is not None,
        "demand.arrivals_per_cycle": scenario.arrivals_per_cycle > 1,
        "demand.season": bool(scenario.season),
        "demand.growth": bool(scenario.growth),
        "demand.correlation": bool(scenario.correlation),
        "ordering.forecast": scenario.ordering.general.forecast != "none",
        "market.interest_rate": scenario.market.interest_rate != 0,
        "adoption.decline": scenario.adoption.decline > 0,
        "learning.rule": scenario.learning.rule != "fixed",
        "ordering.policy": scenario.ordering.policy != "newsvendor",
        "ordering.allocation": scenario.ordering.allocation not in ("auto", "cheapest"),
        "ordering.review_cycles": scenario.ordering.review_period > 1,
        "sites": bool(scenario.sites),
        "disruptions": bool(scenario.disruptions),
        "open_orders": bool(scenario.open_orders),
        "changes": bool(scenario.changes),
        "processes": bool(scenario.processes),
    }
    yield from (key for key, is_set in flags.items() if is_set)
    yield from _changed("inventory", scenario.inventory, Inventory())
    for kind, terms in zip(KINDS, scenario.contracts.kinds, strict=True):
        yield from _changed(f"contracts.{kind}", terms, Terms())
    yield from _changed("contracts.fines", scenario.contracts.fines, Fines())
    for supplier in scenario.suppliers:
        for key in ("lead_days", "promised_days", "minimum_order", "order_cost", "pack"):
            if distribution_of(getattr(supplier, key) or 0.0).expectation():
                yield f"suppliers.{quoted_name(supplier.name)}.{key}"
        for key in ("lateness", "order_days", "priority", "price_breaks", "joint_order_cost"):
            if getattr(supplier, key):
                yield f"suppliers.{quoted_name(supplier.name)}.{key}"
