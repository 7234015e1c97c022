"""The policy `s-S`."""

import math
from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import model_validator

from sim.numeric import Real
from sim.ordering.allocation import up_to
from sim.ordering.form import Form
from sim.ordering.policy import LEVEL, Decision, Policy, ReorderPoint, Review, shortfall_below
from sim.ordering.ranges import DemandScale, Range
from sim.schema import KeyProblem, NonNegative


class MinMax(Policy):
    """Order up to `level` once the inventory position has fallen to `reorder_point`."""

    name = "s-S"
    service_key = "reorder_point"
    replaces_demand = True
    level: Annotated[NonNegative, LEVEL]
    reorder_point: ReorderPoint

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.reorder_point > self.level:
            raise KeyProblem(
                "reorder_point",
                f"= {self.reorder_point:g} is above level = {self.level:g}. Lower it.",
            )
        return self

    @property
    def batch(self) -> Real:
        return self.level - self.reorder_point

    def order(self, review: Review) -> Decision:
        due = shortfall_below(review.position, self.reorder_point, self.level) >= 0
        return up_to(self.level, review.position) * due, self.level

    @classmethod
    def starts(cls, chosen: Form, scale: DemandScale) -> Iterator[Policy]:
        if not math.isnan(chosen.reorder_point):
            yield cls(reorder_point=chosen.reorder_point, level=chosen.level)
        elif scale.lot:
            reorder_point = chosen.level - scale.usual_order / 2
            yield cls(
                reorder_point=reorder_point, level=max(reorder_point + scale.lot, chosen.level)
            )

    def ranges(self, scale: DemandScale) -> dict[str, Range]:
        return {
            "reorder_point": Range(0, scale.highest_level, scale.step, -math.inf),
            "level": Range(0, scale.highest_level + 2 * scale.batch, scale.step),
        }
