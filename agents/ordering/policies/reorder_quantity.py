"""`r-Q`: the least multiple of a quantity that lifts the position above the reorder point."""

import math

from agents.ordering.policies.base import Policy, Review, trigger
from sim.numeric import Real, floor, maximum
from sim.scenario.model import Scenario


def policy(scenario: Scenario) -> Policy:
    quantity, point = (scenario.ordering.parameters[key] for key in ("quantity", "reorder_point"))
    point = trigger(point, quantity)

    def order(now: Review) -> tuple[Real, Real]:
        batches = maximum(floor((point - now.position) / quantity) + 1, 0.0)
        return batches * quantity, math.nan

    return order
