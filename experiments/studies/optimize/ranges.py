"""The keys of each ordering policy, with ranges that follow from demand, delays and costs.

A range is only where the search begins: it is widened if the best lies at its edge.
"""

import math
from collections.abc import Callable

from experiments.studies.optimize.axes import Axis, power_of_ten
from sim.scenario.model import Scenario
from sim.time.delays import longest_delay

_DEVIATIONS = 4  # of demand, that a range reaches above its mean


def tuned_policy(scenario: Scenario) -> str | None:
    """The policy whose keys are searched; None for a user's own.

    One that works out its own orders has no number to tune, so a given level or quantity is tried
    in its place.
    """
    policy = scenario.ordering.policy
    if policy in ("safety-stock", "newsvendor"):
        return "base-stock" if carries(scenario) else "fixed"
    return policy if isinstance(policy, str) else None


def policy_axes(scenario: Scenario, prefix: str = "ordering.") -> list[Axis]:
    """The keys of the `tuned_policy`, each named after the prefix."""
    policy = tuned_policy(scenario)
    return _AXES[policy](scenario, prefix) if policy else []


def carries(scenario: Scenario) -> bool:
    return scenario.inventory.carry_over or scenario.inventory.backorders


def _fixed(scenario: Scenario, prefix: str) -> list[Axis]:
    most = _ample(scenario, scenario.ordering.review_period)
    # Where stock carries, any gap from mean demand adds up, so a fraction of a unit matters.
    step = power_of_ten(most / 1_000) if carries(scenario) else _step(scenario)
    return [Axis.over(f"{prefix}quantity", 0, most, step, least=0)]


def _base_stock(scenario: Scenario, prefix: str) -> list[Axis]:
    return [Axis.over(f"{prefix}level", 0, _cover(scenario), _step(scenario), least=0)]


def _reorder_point(scenario: Scenario, prefix: str) -> list[Axis]:
    cover, step = _cover(scenario), _step(scenario)
    return [
        Axis.over(f"{prefix}reorder_point", 0, cover, step, least=-math.inf),
        Axis.over(f"{prefix}level", 0, cover + 2 * _batch(scenario), step, least=0),
    ]


def _reorder_quantity(scenario: Scenario, prefix: str) -> list[Axis]:
    step = _step(scenario)
    return [
        Axis.over(f"{prefix}reorder_point", 0, _cover(scenario), step, least=-math.inf),
        Axis.over(f"{prefix}quantity", step, 3 * _batch(scenario), step, least=step),
    ]


def _dual_index(scenario: Scenario, prefix: str) -> list[Axis]:
    cover, step = _cover(scenario), _step(scenario)
    return [
        Axis.over(f"{prefix}fast_level", 0, cover, step, least=-math.inf),
        Axis.over(f"{prefix}slow_level", 0, cover, step, least=0),
    ]


_AXES: dict[str, Callable[[Scenario, str], list[Axis]]] = {
    "fixed": _fixed,
    "base-stock": _base_stock,
    "s-S": _reorder_point,
    "r-Q": _reorder_quantity,
    "dual-index": _dual_index,
}


def _ample(scenario: Scenario, cycles: float) -> float:
    """Units that demand over so many cycles seldom passes, and at least twice its mean."""
    mean = scenario.demand.expectation() * cycles
    return mean + max(mean, _DEVIATIONS * math.sqrt(scenario.demand.variance() * cycles)) or 1.0


def _exposure(scenario: Scenario) -> float:
    """The cycles that an order must cover: the longest delay and a review period."""
    return longest_delay(scenario) + scenario.ordering.review_period


def _cover(scenario: Scenario) -> float:
    return _ample(scenario, _exposure(scenario))


def _batch(scenario: Scenario) -> float:
    """Units: the economic order quantity, or else the least that is ordered at a time."""
    mean, holding = scenario.demand.expectation(), scenario.inventory.holding_cost
    suppliers = scenario.suppliers
    fixed = max(each.order_cost for each in suppliers)
    fixed += sum(terms.fee for terms in scenario.contracts.kinds)
    economic = math.sqrt(2 * fixed * mean / holding) if holding else 0.0
    smallest = max(max(each.minimum_order, each.pack or 0.0) for each in suppliers)
    return max(economic, smallest, mean * scenario.ordering.review_period)


def _step(scenario: Scenario) -> float:
    """Whole units if demand comes in them, and otherwise a small part of its spread."""
    demand = scenario.demand
    if demand._whole():
        return 1
    spread = math.sqrt(demand.variance() * _exposure(scenario))
    return power_of_ten(spread / 10 or demand.expectation() / 1_000)
