"""The level of `safety-stock` where demand is known only by a forecast.

Each replication has its own forecast, which moves every cycle, so a pilot simulation cannot find
the level. Instead it is a fractile of the forecast demand over the protection interval.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from sim.distributions.discrete import Constant
from sim.distributions.estimate import Moments, least_stock
from sim.network import StockPoint
from sim.numeric import Real, floor, maximum, minimum, ratio, where
from sim.ordering import allocation
from sim.ordering.coverage import (
    critical_fractile,
    level_for_fill_rate,
    level_for_time_in_stock,
    lost_sales_fractile,
    shading,
    spans_by_step,
)
from sim.ordering.offers import quoter
from sim.ordering.policy import Review
from sim.ordering.selling import bunching
from sim.ordering.typical import TypicalCycles

#: The share of cycles in which a seller with no stockout_penalty means to fill every order at once.
SELLERS_SERVICE = 0.95
# The same for a seller that supplies only other sellers, whose stock absorbs most of its delays.
_UPSTREAM_SERVICE = 0.7
_CYCLES = 24_000  # the typical cycles from which delays are estimated


class _ContractSupply(NamedTuple):
    """The delays and shortfalls of one kind of contract with one supplier."""

    on_order: float  # mean cycles of demand that are on order and cannot yet be used
    on_order_sd: float
    waited: float  # mean cycles until the boundary on which goods can be passed on to a buyer
    longest: float  # the SELLERS_SERVICE quantile of that wait
    missing: float  # share of the units
    missing_sd: float
    exposed: float  # mean share of a cycle for which the last order covered would have to wait


class _UsualSupply(NamedTuple):
    """The means of `_ContractSupply` over the contracts into which a usual order is split."""

    on_order: Real
    on_order_variance: Real
    waited: Real
    longest: Real
    arriving: Real  # share of the units
    arriving_variance: Real
    unit_cost: Real
    exposed: Real


class ForecastLevel:
    """Called with a `Review`, returns the order-up-to level in units that its forecast implies."""

    def __init__(self, point: StockPoint) -> None:
        self._point = point
        self._review = point.ordering.review_period
        self._carries = point.carries
        self._target = point.policy.fill_rate_target
        self._quote, self._allocate = quoter(point), allocation.built_in(point)
        self._contract_supply = cache(self._measure_contract)
        # Buyers' orders are in the position before their seller orders; customers' demand is not.
        self._counted = 0.0 if self._point.has_customers else 1.0
        self._weighs_waiting_time = bool(
            point.steps > 1
            and self._counted
            and point.order_cycles == 1
            and point.market.stockout_penalty
        )

    def __call__(self, review: Review) -> Real:
        assert review.forecast
        rate = review.forecast.over(self._review).mean / self._review
        supply = self._usual_supply(rate, review.alpha)
        on_order, on_order_variance, waited, longest, arriving, arriving_variance = supply[:6]
        cost = supply.unit_cost
        cycles = (self._review + on_order) / arriving - self._counted
        supply_variance = on_order_variance + arriving_variance * self._review**2
        covered = (self._review - 1 + wait for wait in (waited, longest))
        extra_cycles = waited - on_order + bunching(self._point, *covered)
        forecast = review.forecast.with_orders_for(extra_cycles / arriving - (1 - self._counted))

        def demand_over(cycles: Real) -> Moments:
            if not self._carries:  # each order stands alone, for the cycle in which it comes
                mean, variance = forecast.over(1.0, floor(on_order))
                variance = variance + arriving_variance * mean * mean
                return Moments(mean / arriving, variance / arriving**2)
            mean, variance = forecast.over(cycles)
            return Moments(mean, variance + supply_variance * rate * rate)

        demand = demand_over(cycles)
        inventory, market = self._point.inventory, self._point.market
        loses_sales = self._point.has_customers and not inventory.backorders
        # Buying sites always wait, so the correction for lost sales is for shops alone.
        waits = not (self._carries and loses_sales) or bool(self._point.buyers)
        periods = maximum(cycles / self._review, 1.0)
        if self._target is not None:
            if not self._carries:
                return least_stock(demand.loss, (1 - self._target) * demand.mean, demand)
            in_lead_time = Moments(*(part * (1 - 1 / periods) for part in demand))
            allowed = (1 - self._target) * demand.mean / periods
            return level_for_fill_rate(allowed, demand, in_lead_time, periods, waits)

        underage: Real = market.stockout_penalty
        if loses_sales:
            underage = maximum(underage + market.price - cost, 0.0)
        life = inventory.life
        holding = inventory.holding_cost * (life != 1)
        steps = self._point.steps
        shop_in_steps = steps > 1 and self._carries and not self._point.buyers
        if shop_in_steps and waits:
            spans = spans_by_step(demand_over, cycles, self._review, steps)
            fractile = critical_fractile(underage, inventory.holding_cost)
            level = level_for_time_in_stock(fractile, spans)
        elif shop_in_steps:
            level = self._lost_sales_level_in_steps(underage, demand, periods)
        elif self._weighs_waiting_time:
            # A buyer's order waits only until the seller's goods come, which may be soon.
            earlier = demand_over(maximum(cycles - 1, 0.0))
            spans = [(supply.exposed, demand), (1 - supply.exposed, earlier)]
            level = level_for_time_in_stock(self._fractile(underage, holding * self._review), spans)
        elif waits:
            level = demand.quantile(self._fractile(underage, holding * self._review))
        else:
            fractile = lost_sales_fractile(underage, holding * self._review, demand, periods)
            level = demand.quantile(fractile)
        if inventory.keeps:
            level = level * shading(cycles * review.forecast.rate_uncertainty())
        if life:
            # The last unit must also be likely enough to sell before it expires.
            waste = cost - market.salvage + inventory.holding_cost * (life - 1 / self._point.steps)
            lasting = demand_over(cycles + life - 1).quantile(self._fractile(underage, waste))
            level = minimum(level, lasting)
        # Part of a unit serves no customer who buys whole ones. The margin settles exact halves.
        return where(review.forecast.whole & (arriving == 1), floor(level + 0.5 + 1e-7), level)

    def _lost_sales_level_in_steps(self, underage: Real, demand: Moments, periods: Real) -> Real:
        """Return the level of a shop that loses sales, and pays for holding at every step."""
        holding = self._point.inventory.holding_cost * self._review
        steps = self._point.steps * self._review
        # The last unit is held for most of the period even if it sells. Where that would use up
        # the margin, it pays to stock only for the first days of the period.
        gain = maximum(underage - holding * (1 - 1 / steps), underage / 2)
        level = demand.quantile(lost_sales_fractile(gain, holding, demand, periods))
        return minimum(level, ratio(demand.mean * underage, holding, math.inf))

    def _fractile(self, underage: Real, overage: Real) -> Real:
        """Return the chance of having enough stock at which one more unit just pays."""
        fractile = critical_fractile(underage, overage)
        if not self._point.buyers:
            return fractile
        # Its buyers bear the cost of its shortages, so by its own costs it would hold no stock.
        service = SELLERS_SERVICE if self._point.supplies_a_shop else _UPSTREAM_SERVICE
        penalty = self._point.market.stockout_penalty
        return where(penalty > 0, fractile, maximum(fractile, service))

    def _usual_supply(self, rate: Real, alpha: Real) -> _UsualSupply:
        """Return how an order for one review period is supplied, at `rate` units per cycle."""
        offers = self._quote(alpha, None)
        orders = self._allocate(maximum(rate * self._review, 1e-9), offers)
        total = sum((units for _, units in orders), 0.0)
        zero: Real = 0.0
        cycles = waited = longest = cycles_var = missing_var = missing = cost = exposed = zero
        for supplier_index, units in orders:
            share = ratio(units, total, 0.0)
            smart, conventional = (self._contract_supply(supplier_index, kind) for kind in (0, 1))
            mixed = [c + alpha * (s - c) for s, c in zip(smart, conventional, strict=True)]
            on_order, on_order_sd, wait, slow, lost, lost_sd, exposure = (
                share * term for term in mixed
            )
            exposed = exposed + exposure
            cycles, waited, longest = cycles + on_order, waited + wait, longest + slow
            cycles_var, missing_var = (cycles_var + on_order_sd**2, missing_var + lost_sd**2)
            missing = missing + lost
            cost = cost + share * offers.listed[supplier_index].unit_cost
        arriving = maximum(1 - missing, 0.05)
        return _UsualSupply(
            cycles, cycles_var, waited, longest, arriving, missing_var, cost, exposed
        )

    @cached_property
    def _typical(self) -> TypicalCycles:
        return TypicalCycles(self._point, Constant(value=1.0), _CYCLES)

    def _measure_contract(self, supplier_index: int, kind: int) -> _ContractSupply:
        delivery = self._typical.delivery(supplier_index, kind)
        # A shop can use goods as soon as they come. A seller's buyers order once per cycle, so its
        # wait is counted in the orders that it sees before the goods can be passed on.
        after_orders = delivery.usable - self._point.order_offset
        waited = np.ceil(np.round(after_orders, 9)) + 1
        delay = waited if self._counted else delivery.slots / self._typical.parts
        return _ContractSupply(
            float(np.mean(delay)),
            self._review * _spread_on_order(delay / self._review),
            float(np.mean(waited)),
            float(np.quantile(waited, SELLERS_SERVICE)),
            float(np.mean(delivery.missing)),
            float(np.std(delivery.missing)),
            float(np.mean(after_orders - (waited - 2))),
        )


def _spread_on_order(delays: Real) -> float:
    """The standard deviation of the orders on their way, with one placed in each period.

    Orders overtake, so it is less than that of the `delays`, which are in periods too.
    """
    if not isinstance(delays, np.ndarray) or not delays.ndim:
        return 0.0
    count, whole = len(delays), np.floor(delays).astype(np.int64)
    last = np.minimum(np.arange(count) + whole, count)  # the period in which each order comes
    come = np.cumsum(np.bincount(last, minlength=count))[:count]
    coming = np.bincount(last, weights=delays - whole, minlength=count)[:count]
    on_order = np.arange(1, count + 1) - come + coming
    return float(on_order[min(whole.max(), count // 2) :].std())
