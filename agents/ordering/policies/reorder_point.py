"""`s-S`: order up to a level once the position has fallen to the reorder point."""

from agents.ordering.allocation import NEGLIGIBLE, up_to
from agents.ordering.policies.base import Policy
from sim.scenario.model import Scenario


def policy(scenario: Scenario) -> Policy:
    level, point = (scenario.ordering.parameters[key] for key in ("level", "reorder_point"))
    trigger = point + NEGLIGIBLE * (abs(point) + level)
    return lambda alpha, position, offers, demand: (
        up_to(level, position) * (position <= trigger),
        level,
    )
