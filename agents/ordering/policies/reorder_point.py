"""`s-S`: order up to a level once the position has fallen to the reorder point."""

from agents.ordering.allocation import up_to
from agents.ordering.policies.base import Policy, trigger
from sim.scenario.model import Scenario


def policy(scenario: Scenario) -> Policy:
    level, point = (scenario.ordering.parameters[key] for key in ("level", "reorder_point"))
    point = trigger(point, level)
    return lambda now: (up_to(level, now.position) * (now.position <= point), level)
