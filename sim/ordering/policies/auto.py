"""The policy `auto`, as a scenario names it."""

from collections.abc import Callable

from sim.errors import InvariantError
from sim.network import StockPoint
from sim.ordering.policies.safety_stock import SafetyStock
from sim.ordering.policy import Decision, Review


class Auto(SafetyStock):
    """Let one planner choose the form and the numbers of the policy, for the whole network.

    It aims at the network's profit, or at the `fill_rate` of a stock point with customers. The
    planner is `experiments.auto`, which puts its choice in this policy's place before a run.
    """

    name = "auto"

    def prepare(self, point: StockPoint) -> Callable[[Review], Decision]:
        super().prepare(point)  # which refuses a stock point that has no best level

        def unplanned(review: Review) -> Decision:
            raise InvariantError(f"{point.name} was run before its policy was chosen.")

        return unplanned
