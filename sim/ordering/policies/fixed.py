"""The policy `fixed`."""

import math
from collections.abc import Iterator

from sim.numeric import Real
from sim.ordering.form import Form
from sim.ordering.policy import Decision, Policy, Quantity, Review
from sim.ordering.ranges import DemandScale, Range, power_of_ten

_LONG_LEAD = 3  # cycles, from which the stock now says little of the stock on delivery


class FixedOrder(Policy):
    """Order the same `quantity` of units at every review."""

    name = "fixed"
    quantity: Quantity

    @property
    def steady_order(self) -> Real:
        return self.quantity

    def order(self, review: Review) -> Decision:
        return self.quantity, math.nan

    @classmethod
    def starts(cls, chosen: Form, scale: DemandScale) -> Iterator[Policy]:
        point, life = scale.point, scale.point.inventory.shelf_life
        # A steady order can beat a level only where lost sales or expiry absorb its errors.
        lead = scale.protection_interval - point.ordering.review_period
        absorbs = not (point.inventory.backorders or point.buyers)
        if not math.isnan(chosen.quantity):
            yield cls(quantity=chosen.quantity)
        elif absorbs and lead >= (min(life - 2, _LONG_LEAD) if life else _LONG_LEAD) and lead > 0:
            yield cls(quantity=0.95 * scale.usual_order)

    def ranges(self, scale: DemandScale) -> dict[str, Range]:
        highest = scale.ample(scale.point.ordering.review_period)
        # Where stock carries, any gap from mean demand adds up, so a fraction of a unit matters.
        step = power_of_ten(highest / 1_000) if scale.point.carries else scale.step
        return {"quantity": Range(0, highest, step)}
