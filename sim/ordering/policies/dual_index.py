"""The policy `dual-index`."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from sim.network import StockPoint
from sim.numeric import Real, only_if
from sim.ordering.allocation import up_to
from sim.ordering.form import Form
from sim.ordering.policy import Decision, Policy, Review
from sim.ordering.ranges import DemandScale, Range
from sim.scenario.costs import cheapest_first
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

    def form(self, point: StockPoint, cycle: int, alpha: float, observed_level: float) -> Form:
        return Form(
            self.name,
            level=self.slow_level,
            supplier=self.slow,
            fast_supplier=self.fast,
            fast_level=self.fast_level,
        )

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

    @classmethod
    def starts(cls, chosen: Form, scale: DemandScale) -> Iterator[Policy]:
        point = scale.point
        delays = {
            supplier.name: mean_delay(point.contracts, supplier, 1) / point.cycle_days
            for supplier in point.suppliers
            if supplier.capacity
        }
        slow = chosen.supplier
        if slow not in delays or len(delays) < 2:
            return
        fast = chosen.fast_supplier or min(sorted(delays.keys() - {slow}), key=delays.__getitem__)
        # It is also the only ordinary policy that can pass over the cheapest supplier.
        if delays[fast] < delays[slow] or point.preference != cheapest_first(point):
            level = scale.mean * delays[fast] + scale.usual_order
            level = (
                chosen.fast_level if chosen.fast_supplier else level * (delays[fast] < delays[slow])
            )
            yield cls(fast=fast, slow=slow, fast_level=level, slow_level=chosen.level)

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
