"""The policy that the planner behind `auto` gives a stock point."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sim.network import StockPoint
from sim.numeric import Real, floor, maximum, minimum, only_if, ratio, where
from sim.ordering.allocation import up_to
from sim.ordering.form import Form
from sim.ordering.policies.base_stock import BaseStock, with_given_numbers
from sim.ordering.policies.dual_index import DualIndex, rush_ordering
from sim.ordering.policies.fixed import FixedOrder
from sim.ordering.policies.reorder_point import MinMax
from sim.ordering.policies.safety_stock import SafetyStock
from sim.ordering.policy import (
    Decision,
    Policy,
    Review,
    demand_patterns,
    first_choice,
    shortfall_below,
)


class PlannedPolicy(Policy):
    """An (s, S) policy whose numbers follow the demand ahead, with optional refinements.

    The reorder point is the mean demand to be covered, plus stock built ahead, plus safety stock.
    No scenario names this policy. Its numbers are in units at the season's mean, and are arrays
    while the planner tries many of them side by side.

    Attributes:
        outlook: The stock point's `Outlook`.
        safety: The safety stock, which may be below 0.
        lot: The gap from the reorder point to the level; 0 to order at every review.
        ahead: The share of the outlook's early stock that is built.
        most: The largest order.
        fast, fast_level: A second supplier, and the level of a dual-index policy for it.
        steady: The units to order at every review, in place of all the above.
        whole: 1 if the reorder point and the level are rounded to whole units.
        source: The supplier to try first, if that is not the cheapest.
        adaptive: Whether `safety` is added to the level of `safety-stock`, and not to the outlook's
            demand. That is for demand which has to be learnt as the run goes on.
        piloted: Whether pilot simulations refined the numbers, which otherwise rest on theory.
    """

    replaces_demand = True
    optimizes = True
    outlook: Any = None
    safety: Any = 0.0
    lot: Any = 0.0
    ahead: Any = 1.0
    most: Any = math.inf
    fast: str | None = None
    fast_level: Any = 0.0
    steady: Any = None
    whole: Any = 0.0
    source: str | None = None
    adaptive: bool = False
    fill_rate: float | None = None
    piloted: bool = True

    @property
    def reads_open_orders(self) -> bool:
        return self.fast is not None

    @property
    def reads_demand(self) -> bool:
        return True

    @property
    def fill_rate_target(self) -> float | None:
        return self.fill_rate

    @property
    def steady_order(self) -> Real | None:
        steady: Real | None = self.steady
        return steady

    @property
    def batch(self) -> Real:
        lot: Real = self.lot
        return lot

    @property
    def preferred_supplier(self) -> str | None:
        return self.source

    def tuned_as(self, point: StockPoint) -> Policy:
        return with_given_numbers(point)

    def form(self, point: StockPoint, cycle: int, alpha: float, observed_level: float) -> Form:
        """Name the textbook form that these numbers amount to, and give them for one cycle."""
        counted = slice(point.warmup, point.cycles)
        shape = 1.0 if self.adaptive else self.outlook.shape.item(cycle - 1)
        follows: tuple[str, ...] = ()
        if self.adaptive:
            follows = demand_patterns(point)
        elif np.ptp(self.outlook.shape[counted][:: point.ordering.review_period]) > 1e-6:
            follows = demand_patterns(point) * (not point.buyers) or ("the demand ahead",)
        supplier = first_choice(point)
        if self.steady is not None:
            quantity = self.steady * shape
            return Form(FixedOrder.name, quantity=quantity, supplier=supplier, follows=follows)
        if self.ahead and self.outlook.ahead[counted].max() > 1e-6 * self.outlook.rate:
            follows += ("stock built ahead",)
        reorder_point, level = observed_level - self.lot, observed_level
        if not self.adaptive:
            reorder_point, level = map(float, self.levels(cycle, alpha))
        return Form(
            (DualIndex if self.fast else MinMax if self.lot else BaseStock).name,
            reorder_point if self.lot else math.nan,
            level,
            supplier=supplier,
            fast_supplier=self.fast,
            fast_level=float(self._rounded(self.fast_level * shape)) if self.fast else math.nan,
            cap=self.most if self.most < math.inf else math.nan,
            follows=follows,
        )

    def levels(self, cycle: int, alpha: Real) -> tuple[Real, Real]:
        """Return the reorder point and the level that the outlook gives in a cycle, at this α."""
        smart, conventional = self.outlook.covered[:, cycle - 1].tolist()
        covered = conventional + alpha * (smart - conventional)
        return self._levels(cycle, covered, self.outlook.shape.item(cycle - 1))

    def _levels(self, cycle: int, covered: Real, shape: Real) -> tuple[Real, Real]:
        early, safety = self.outlook.ahead.item(cycle - 1), self.safety * shape
        if early:  # stock built ahead covers a longer span, which is less certain
            safety = safety * np.sqrt(1 + early / maximum(covered, self.outlook.rate or 1.0))
        point = covered + self.ahead * early + safety
        level = maximum(point + self.lot * np.sqrt(shape), 0.0)
        return self._rounded(minimum(point, level)), self._rounded(level)

    def _rounded(self, units: Real) -> Real:
        return where(self.whole > 0, floor(units + 0.5), units)

    def prepare(self, point: StockPoint) -> Callable[[Review], Decision]:
        alone = SafetyStock(fill_rate=self.fill_rate).prepare(point) if self.adaptive else None
        names = [supplier.name for supplier in point.suppliers]
        fast = names.index(self.fast) if self.fast else 0
        rush_order = rush_ordering(point, fast)

        def order(review: Review) -> Decision:
            shape: Real = self.outlook.shape.item(review.cycle - 1)
            if alone:
                expected = review.forecast.over(1.0).mean if review.forecast else None
                expected = review.demand.expectation() if expected is None else expected
                shape = ratio(expected, self.outlook.rate, 1.0)
            if self.steady is not None:
                return self.steady * shape, math.nan
            if alone:
                reorder_point, level = self._levels(review.cycle, alone(review)[1], shape)
            else:
                reorder_point, level = self.levels(review.cycle, review.alpha)
            rush: Real = 0.0
            if self.fast:
                is_up = 1.0 - review.offers.listed[fast].down
                rush = is_up * rush_order(review, self._rounded(self.fast_level * shape))
            position = review.position + rush
            is_due = shortfall_below(position, reorder_point, level) >= 0
            quantity = minimum(only_if(is_due, up_to(level, position)), self.most)
            if not self.fast:
                return quantity, level
            # The fast supplier's capacity has to serve both orders.
            orders = dict(review.allocate(quantity, review.offers))
            orders[fast] = review.offers.listed[fast].limit(orders.get(fast, 0.0) + rush)
            return sorted(orders.items()), level

        return order
