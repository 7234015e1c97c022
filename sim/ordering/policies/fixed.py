"""The policy `fixed`."""

import math

from sim.numeric import Real
from sim.ordering.policy import Decision, Policy, Quantity, Review
from sim.ordering.ranges import DemandScale, Range, power_of_ten


class FixedOrder(Policy):
    """Order the same `quantity` of units at every review."""

    name = "fixed"
    quantity: Quantity

    @property
    def steady_order(self) -> Real:
        return self.quantity

    def order(self, review: Review) -> Decision:
        return self.quantity, math.nan

    def ranges(self, scale: DemandScale) -> dict[str, Range]:
        highest = scale.ample(scale.point.ordering.review_period)
        # Where stock carries, any gap from mean demand adds up, so a fraction of a unit matters.
        step = power_of_ten(highest / 1_000) if scale.point.carries else scale.step
        return {"quantity": Range(0, highest, step)}
