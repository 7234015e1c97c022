"""`base-stock`: order up to a given level, to some cycles of cover, or to a fractile of demand."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from sim.distributions import Distribution
from sim.distributions.estimate import Moments, typical_variance
from sim.distributions.sums import quantile_of_sum
from sim.errors import InputError
from sim.network import StockPoint
from sim.numeric import Real, floor, maximum, where
from sim.ordering.allocation import up_to
from sim.ordering.coverage import level_for_time_in_stock, spans_by_step
from sim.ordering.form import Form
from sim.ordering.policies.fixed import FixedOrder
from sim.ordering.policy import LEVEL, Decision, Policy, Review, following, once_informed
from sim.ordering.ranges import DemandScale, Range, power_of_ten
from sim.ordering.selling import bunching
from sim.scenario.costs import cheapest_first, unit_cost
from sim.schema import KeyProblem, NonNegative
from sim.time.calendar import HALF_TICK
from sim.time.delays import mean_delay
from sim.time.demand import demand_in_span, factor, factors, variance_of_sum


class BaseStock(Policy):
    """Order up to `level` units, or up to `cover` cycles of expected demand.

    With neither, the level is the textbook's critical fractile of demand over the lead time and
    one review period.
    """

    name = "base-stock"
    subject = "The textbook level of base-stock"
    replaces_demand = True
    level: Annotated[NonNegative | None, LEVEL] = None
    cover: NonNegative | None = Field(
        default=None, title="Stock to order up to", description="cycles of demand"
    )

    @model_validator(mode="after")
    def _one_or_the_other(self) -> Self:
        if self.level is not None and self.cover is not None:
            raise KeyProblem("cover", "takes the place of level. Remove one of the two.")
        return self

    @property
    def reads_demand(self) -> bool:
        return self.level is None

    @property
    def ignores(self) -> tuple[str, ...]:
        if self.level is not None or self.cover is not None:
            return ()
        return "uneven delays", "shortfalls", "order limits", "disruptions"

    def prepare(self, point: StockPoint) -> Callable[[Review], Decision]:
        level, cover = self.level, self.cover
        if level is not None:
            return lambda review: (up_to(level, review.position), level)
        if cover is None:
            return following(once_informed(point, _FractileLevel(point)))

        def covering(review: Review) -> Real:
            if review.forecast:
                return cover * review.forecast.over(1.0).mean
            return cover * review.demand.expectation() * factor(point, review.cycle)

        return following(once_informed(point, covering))

    @classmethod
    def starts(cls, chosen: Form, scale: DemandScale) -> Iterator[Policy]:
        point = scale.point
        level = chosen.level if math.isnan(chosen.reorder_point) else chosen.reorder_point
        if scale.mean and (chosen.follows or point.season or point.growth):
            yield cls(cover=max(level, 0.0) / scale.mean)
        yield cls(level=max(level, 0.0))

    def ranges(self, scale: DemandScale) -> dict[str, Range]:
        point = scale.point
        moving = point.season or point.growth or point.ordering.general.forecast != "none"
        if scale.mean and (self.cover is not None or (self.level is None and moving)):
            most = scale.highest_level / scale.mean
            return {"cover": Range(0, most, power_of_ten(most / 100))}
        return {"level": Range(0, scale.highest_level, scale.step)}


def with_given_numbers(point: StockPoint) -> Policy:
    """Return the policy that `optimize` tunes in place of one that works out its own orders."""
    return BaseStock() if point.carries else FixedOrder(quantity=0.0)


class _FractileLevel:
    """The fractile u/(u + h) of demand over the cheapest supplier's delay and one review period."""

    def __init__(self, point: StockPoint) -> None:
        self._holding = point.inventory.holding_cost
        if not self._holding:
            raise InputError(
                "inventory.holding_cost = 0 leaves base-stock without a level: it would order "
                "without bound. Set a holding cost, or ordering.level."
            )
        self._point = point
        self._has_customers = point.has_customers
        self._review = point.ordering.review_period
        self._supplier = point.suppliers[cheapest_first(point)[0]]
        self._delays = [mean_delay(point.contracts, self._supplier, kind) for kind in (0, 1)]
        self._highest = float(self._fractile(1.0))
        if self._highest > 1 - 1e-10:
            raise InputError(
                f"inventory.holding_cost = {self._holding:g} is too small beside the cost of a "
                "stockout to set a base-stock level. Raise it, or set ordering.level."
            )
        self._demand: Distribution | None = None
        self._quantiles: dict[int, Callable[[Real], Real]] = {}

    def _fractile(self, alpha: Real) -> Real:
        point = self._point
        underage: Real = point.market.stockout_penalty
        if self._has_customers and not point.inventory.backorders:
            margin = point.market.price - unit_cost(point.adoption, self._supplier, alpha)
            underage = maximum(underage + margin, 0.0)
        return underage / (underage + self._holding)

    def __call__(self, review: Review) -> Real:
        alpha, demand = review.alpha, review.demand
        if demand is not self._demand:
            self._demand, self._quantiles = demand, {}
        smart, conventional = self._delays
        delay = conventional + alpha * (smart - conventional)
        point, fractile = self._point, self._fractile(alpha)
        cycles = floor((delay + HALF_TICK) * point.steps / point.cycle_days) / point.steps
        cycles = cycles + self._review
        if point.steps > 1 and not point.buyers:
            return self._level_in_steps(review, cycles, fractile)
        if review.forecast:
            # For buying sites, goods count from a boundary, and today's orders are known.
            early = (1 - point.order_offset) * point.cycle_days  # orders seen within a cycle
            span = self._review - 1 - floor((HALF_TICK - delay - early) / point.cycle_days)
            span = span + bunching(self._point, span, span)
            forecast = review.forecast.with_orders_for(span - cycles)
            return forecast.over(cycles).quantile(fractile) * (fractile > 0)
        level: Real = 0.0
        for count in np.unique(cycles) if isinstance(cycles, np.ndarray) else [cycles]:
            if count not in self._quantiles:
                self._quantiles[int(count)] = quantile_of_sum(demand, int(count), self._highest)
            units = self._adjusted_for_season(
                self._quantiles[int(count)](fractile), review, int(count)
            )
            level = where(cycles == count, units, level)
        return level * (fractile > 0)

    def _level_in_steps(self, review: Review, cycles: Real, fractile: Real) -> Real:
        """Return a shop's level for `cycles` that need not be whole, from demand's two moments."""
        point = self._point
        demand_over: Callable[[Real], Moments]
        if review.forecast:
            demand_over = review.forecast.over
        else:
            draw = Moments(review.demand.expectation(), typical_variance(review.demand))
            demand_over = partial(demand_in_span, point, draw, review.cycle)
        if point.inventory.backorders:
            spans = spans_by_step(demand_over, cycles, self._review, point.steps)
            return level_for_time_in_stock(fractile, spans)
        return demand_over(cycles).quantile(fractile) * (fractile > 0)

    def _adjusted_for_season(self, units: Real, review: Review, count: int) -> Real:
        """Move a fractile of `count` independent draws to the coming cycles' mean and spread."""
        point, mean = self._point, review.demand.expectation()
        if not (point.season or point.growth or point.correlation):
            return units
        coming = factors(point, review.cycle, count)
        spread = math.sqrt(variance_of_sum(point, coming) / count)
        return maximum(mean * sum(coming) + (units - mean * count) * spread, 0.0)
