"""The policy `r-Q`."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from sim.numeric import Real, floor, maximum
from sim.ordering.form import Form
from sim.ordering.policy import Decision, Policy, ReorderPoint, Review, shortfall_below
from sim.ordering.ranges import DemandScale, Range
from sim.schema import Scale


class ReorderQuantity(Policy):
    """Order the least multiple of `quantity` that lifts the position above `reorder_point`."""

    name = "r-Q"
    service_key = "reorder_point"
    replaces_demand = True
    reorder_point: ReorderPoint
    quantity: Annotated[Scale, Field(title="Order quantity")]

    @property
    def batch(self) -> Real:
        return self.quantity

    def order(self, review: Review) -> Decision:
        gap = shortfall_below(review.position, self.reorder_point, self.quantity)
        return maximum(floor(gap / self.quantity) + 1, 0.0) * self.quantity, math.nan

    @classmethod
    def starts(cls, chosen: Form, scale: DemandScale) -> Iterator[Policy]:
        if (gap := chosen.level - chosen.reorder_point) > 0:
            yield cls(reorder_point=chosen.reorder_point, quantity=gap + scale.usual_order / 2)
        elif scale.lot:
            yield cls(reorder_point=chosen.level - scale.usual_order / 2, quantity=scale.lot)

    def ranges(self, scale: DemandScale) -> dict[str, Range]:
        return {
            "reorder_point": Range(0, scale.highest_level, scale.step, -math.inf),
            "quantity": Range(scale.step, 3 * scale.batch, scale.step, scale.step),
        }
