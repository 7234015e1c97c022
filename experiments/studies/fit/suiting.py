"""Inputs of the fitted scenario that must suit the item, and those that are still the paper's."""

import math
from collections.abc import Collection
from operator import attrgetter
from typing import Any

import numpy as np

from experiments.studies.fit.pattern import YEAR
from sim.numeric import Array
from sim.scenario.files import built_in_names
from sim.scenario.model import Scenario
from sim.scenario.overrides import Suggested

_SLOW_UNITS = 10  # per period
_SLOW_ZEROS = 0.25  # the share of periods without demand
_CARRYING_RATE = 0.25  # of the unit cost, per year
_FULL_COST = "adoption.full_cost"
_PRICES = (
    *("market.price", "market.salvage", "market.stockout_penalty"),
    *("adoption.unit_saving", "adoption.readiness_saving", _FULL_COST),
)


def suited(
    fitted: Scenario, source: Scenario, adjusted: Array, chosen: Collection[str]
) -> tuple[Scenario, list[str]]:
    """Adapt the keys that the user left open to the fitted item, such as a slow mover's stocking.

    Return the adapted scenario, and a sentence on each change.

    Args:
        fitted: The scenario with the fitted demand.
        source: The scenario as the user gave it.
        adjusted: Demand per period, with season and growth removed.
        chosen: The dotted keys that the user set.
    """
    keys: dict[str, Any] = {}
    lines = []
    length = len(fitted.season or ())
    if length and isinstance(source._given.get("cycles", Suggested()), Suggested):
        keys["cycles"] = length * math.ceil(source.cycles / length)
        lines.append(f"cycles = {keys['cycles']}, so that a run covers whole rounds of the season.")
    if _is_slow(adjusted):
        lines.append(f"The item is a slow mover, at {adjusted.mean():,.3g} units per period.")
        for change, line in (_carried(fitted, source), _adoption(source, adjusted, chosen)):
            keys |= change
            lines += filter(None, [line])
    return fitted.replace(keys) if keys else fitted, lines


def from_paper(scenario: Scenario, chosen: Collection[str] = ()) -> dict[str, float]:
    """Return the prices and costs that still equal the paper's, by dotted key, except `chosen`
    keys.
    """
    prices, papers = _prices(scenario), _prices(Scenario.load("baseline"))
    return {
        key: prices[key] for key in prices if papers.get(key) == prices[key] and key not in chosen
    }


def _prices(scenario: Scenario) -> dict[str, float]:
    prices = {key: attrgetter(key)(scenario) for key in _PRICES}
    for supplier in scenario.suppliers:
        prices[f"suppliers.{supplier.name}.base_cost"] = supplier.base_cost
    return prices


def _is_slow(values: Array) -> bool:
    few = not np.any(values % 1) and values.mean() < _SLOW_UNITS
    return bool(few or np.mean(values == 0) >= _SLOW_ZEROS)


def _carried(fitted: Scenario, source: Scenario) -> tuple[dict[str, Any], str]:
    """Return the keys that carry a slow mover's stock over, and a sentence for the user."""
    inventory, ordering = (source._given.get(key, {}) for key in ("inventory", "ordering"))
    if source.inventory.carry_over:
        return {}, ""
    if "carry_over" in inventory or "policy" in ordering or source.sites:
        return {}, (
            "Your scenario sells off its stock at each close. If it keeps, set "
            "inventory.carry_over = true and an inventory.holding_cost."
        )
    keys: dict[str, Any] = {"inventory.carry_over": True, "ordering.policy": None}
    line = (
        "So stock is carried from cycle to cycle (if it spoils, --set inventory.carry_over=false)."
    )
    if "holding_cost" not in inventory and "holding_rate" not in inventory:
        cost = min(each.base_cost for each in fitted.suppliers)
    if "holding_cost" not in inventory:
        cost = min(supplier.base_cost for supplier in fitted.suppliers)
        holding = float(f"{_CARRYING_RATE * cost * fitted.cycle_days / YEAR:.3g}")
        keys["inventory.holding_cost"] = holding
        line += (
            f" The holding cost of {holding:g} per unit per cycle is an assumption, "
            f"{_CARRYING_RATE:.0%} per year of the lowest base_cost: give yours with "
            "--set inventory.holding_cost=X."
        )
    return keys, line


def _adoption(
    source: Scenario, adjusted: Array, chosen: Collection[str]
) -> tuple[dict[str, Any], str]:
    """Scale the paper's adoption cost per cycle to a slow mover, whose margin it would exceed."""
    volume = Scenario.load("baseline").demand.expectation()
    cost = from_paper(source, chosen).get(_FULL_COST)
    if cost is None or adjusted.mean() >= volume:
        return {}, ""
    scaled = float(f"{cost * adjusted.mean() / volume:.3g}")
    papers = f"The paper's {_FULL_COST} of {cost:,g} per cycle is for {volume:.0f} units"
    if source._name not in built_in_names():  # the user's file may mean it
        return {}, f"{papers}; in proportion it would be {scaled:,g}."
    return {_FULL_COST: scaled}, (
        f"{papers}, so {scaled:,g} is assumed, in proportion: give yours with --set {_FULL_COST}=X."
    )
