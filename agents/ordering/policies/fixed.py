"""`fixed`: the same quantity in every cycle."""

import math

from agents.ordering.policies.base import Policy
from sim.scenario.model import Scenario


def policy(scenario: Scenario) -> Policy:
    quantity = scenario.ordering.parameters["quantity"]
    return lambda now: (quantity, math.nan)
