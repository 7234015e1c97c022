"""The policy `dual-index`."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from sim.network import StockPoint
from sim.numeric import Real, only_if
from sim.ordering.allocation import up_to
from sim.ordering.policy import Decision, Policy, Review
from sim.ordering.ranges import DemandScale, Range
from sim.schema import KeyProblem, Name, NonNegative, Number
from sim.time.calendar import HALF_TICK
from sim.time.delays import mean_delay


class DualIndex(Policy):
    """Order up to one level from a fast supplier, and then up to another from a slow supplier.

    The fast position counts only the goods that are promised before the next fast order could
    arrive. The slow position counts everything.
    """

    name = "dual-index"
    supplier_keys = ("fast", "slow")
    service_key = "slow_level"
    fast: Name
    slow: Name
    fast_level: Annotated[Number, Field(title="Level for the fast supplier")]
    slow_level: Annotated[NonNegative, Field(title="Level for the slow supplier")]

    @model_validator(mode="after")
    def _two_suppliers(self) -> Self:
        if self.fast == self.slow:
            raise KeyProblem("slow", f'= "{self.slow}" is also the fast supplier. Name another.')
        return self

    @property
    def reads_open_orders(self) -> bool:
        return True

    @property
    def supplier_shares(self) -> Mapping[str, float]:
        return {self.fast: 0.0, self.slow: 1.0}

    def prepare(self, point: StockPoint) -> Callable[[Review], Decision]:
        names = [supplier.name for supplier in point.suppliers]
        fast, slow = names.index(self.fast), names.index(self.slow)
        rush_order = rush_ordering(point, fast)

        def order(review: Review) -> Decision:
            offers, rush = review.offers.listed, rush_order(review, self.fast_level)
            regular = offers[slow].limit(up_to(self.slow_level, review.position + rush))
            orders = [(fast, rush), (slow, regular)]
            return orders if fast < slow else orders[::-1], self.slow_level

        return order

    def ranges(self, scale: DemandScale) -> dict[str, Range]:
        return {
            "fast_level": Range(0, scale.highest_level, scale.step, -math.inf),
            "slow_level": Range(0, scale.highest_level, scale.step),
        }


def rush_ordering(point: StockPoint, fast: int) -> Callable[[Review, Real], Real]:
    """Return a function that gives the order for a fast level, from the supplier `fast`."""
    smart, conventional = (mean_delay(point.contracts, point.suppliers[fast], k) for k in (0, 1))
    period = point.ordering.review_period

    def rush_order(review: Review, level: Real) -> Real:
        next_review = (review.cycle - 1 + period) * point.cycle_days
        reach = next_review + conventional + review.alpha * (smart - conventional)
        # Goods due at that very instant are too late, whatever the rounding of either sum.
        reach = reach * (1 - 1e-15) - HALF_TICK
        late = sum((only_if(due >= reach, units) for due, units in review.open_orders()), 0.0)
        return review.offers.listed[fast].limit(up_to(level, review.position - late))

    return rush_order
