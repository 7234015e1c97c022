"""The built-in ordering policies. `sim.scenario.choices` holds their parameters and defaults."""

from collections.abc import Callable

from agents.ordering.policies import (
    base_stock,
    dual_index,
    fixed,
    newsvendor,
    reorder_point,
    reorder_quantity,
    safety_stock,
)
from agents.ordering.policies.base import Policy
from sim.scenario.model import Scenario

__all__ = ["POLICIES", "Policy"]

POLICIES: dict[str, Callable[[Scenario], Policy]] = {
    "newsvendor": newsvendor.policy,
    "fixed": fixed.policy,
    "base-stock": base_stock.policy,
    "s-S": reorder_point.policy,
    "safety-stock": safety_stock.policy,
    "r-Q": reorder_quantity.policy,
    "dual-index": dual_index.policy,
}
