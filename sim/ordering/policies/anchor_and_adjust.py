"""The policy `anchor-and-adjust`: Sterman's (1989) model of how people order in the beer game."""

import math
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from sim.distributions.estimate import Moments
from sim.network import StockPoint
from sim.numeric import Real, maximum
from sim.ordering.forecasts import Forecast
from sim.ordering.form import Form
from sim.ordering.policy import Decision, Policy, Review, first_choice
from sim.ordering.ranges import DemandScale, Range
from sim.schema import NonNegative, Share


class AnchorAndAdjust(Policy):
    """Order the demand that is expected, plus a part of the gap between the stock and a target.

    The order is max(0, E + a·(S − net stock − b·on order)). With b below 1, the site partly forgets
    what it has already ordered, and orders it again.

    Attributes:
        target: S, in units.
        smoothing: θ, the weight of the latest cycle's demand in the expectation E.
        stock_weight: a, the share of the gap that is ordered at each review.
        pipeline_weight: b, the share of the units on order that is taken into account.
    """

    name = "anchor-and-adjust"
    service_key = "target"
    has_own_forecast = True
    target: Annotated[NonNegative, Field(title="Target stock")]
    smoothing: Share = Field(default=0.36, title="Weight of the latest demand", description="share")
    stock_weight: Share = Field(default=0.26, title="Part of the gap ordered", description="share")
    pipeline_weight: Share = Field(default=0.34, title="Open orders counted", description="share")

    @property
    def reads_demand(self) -> bool:
        return True

    def own_forecast(self, point: StockPoint) -> Forecast:
        return _Expectation(point)

    def form(self, point: StockPoint, cycle: int, alpha: float, observed_level: float) -> Form:
        return Form(self.name, supplier=first_choice(point), follows=("its own forecast",))

    def ranges(self, scale: DemandScale) -> dict[str, Range]:
        # The three weights describe how people behave, so only `--vary` searches them.
        return {"target": Range(0, max(scale.highest_level, 2 * self.target), scale.step)}

    def prepare(self, point: StockPoint) -> Callable[[Review], Decision]:
        period = point.ordering.review_period

        def order(review: Review) -> Decision:
            assert review.forecast
            expected = review.forecast.over(period).mean
            net_stock, on_order = review.position - review.on_order, review.on_order
            if not point.buyers:
                # A shop decides just after serving its customers, as a seller does after its
                # buyers. It has not yet seen the goods that come as the next cycle opens.
                if (close := review.last_close) is None:
                    return expected, math.nan
                net_stock, on_order = close.on_hand - close.backlog, close.on_order
            gap = self.target - net_stock - self.pipeline_weight * on_order
            return maximum(expected + self.stock_weight * gap, 0.0), math.nan

        return order


class _Expectation(Forecast):
    """Exponential smoothing of a site's customers' demand and its buyers' orders, per cycle."""

    def __init__(self, point: StockPoint) -> None:
        self._regimes, self._cycle = point.regimes, 1
        self._orders: Real = point.buyers_orders
        self._customers: Real = point.mean_throughput - point.buyers_orders

    @property
    def _weight(self) -> Real:
        in_force = self._regimes[max(cycle for cycle in self._regimes if cycle <= self._cycle)]
        assert isinstance(in_force.policy, AnchorAndAdjust)
        return in_force.policy.smoothing

    def observe(self, demand: Real) -> None:
        self._cycle += 1
        self._customers = self._customers + self._weight * (demand - self._customers)

    def observe_orders(self, cycle: int, units: Real) -> None:
        self._cycle = cycle
        self._orders = self._orders + self._weight * (units - self._orders)

    def over(self, cycles: Real, after: Real = 0.0) -> Moments:
        return Moments((self._customers + self._orders) * cycles, 0.0)
