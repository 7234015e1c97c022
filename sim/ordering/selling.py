"""What a selling site expects: its buyers' orders, and the demand of any customers of its own.

A seller that extrapolates its buyers' orders mistakes each change in their stock for a change in
demand, and passes a larger change on. Over a few tiers that swamps the real demand. So unless it is
given a named forecast, a seller traces its orders back to the customers who cause them.
"""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from sim.distributions import distribution_of, is_replay
from sim.distributions.estimate import Moments, typical_variance
from sim.network import Network, StockPoint
from sim.numeric import Real, floor, maximum, minimum
from sim.ordering.forecasts import PRIOR_PERIODS, Forecast, forecast_for, named_forecast
from sim.scenario.tables import Supplier
from sim.time.delays import mean_delay
from sim.time.demand import demand_in_span, pooled_variance


class OrderStream(NamedTuple):
    """One source of a seller's orders: a shop's customers, or a buyer that must be watched."""

    point: StockPoint  # the shop or the buyer
    watched_by: str | None = None  # the supplier whose orders are watched; None for customers
    share: float = 1.0  # the units that this seller is asked for, per unit at the source
    lead: float = 0.0  # the cycles by which those orders come ahead of a season's demand
    batch: float = 0.0  # the largest batch in which the orders come, in units


def order_streams(network: Network) -> dict[str, list[OrderStream]]:
    """Trace the orders that each stock point will get to their sources."""
    streams: dict[str, list[OrderStream]] = {name: [] for name in network.points}
    for name in network.buyers_first:
        buyer = network.points[name]
        sources = [OrderStream(buyer)] * buyer.has_customers + streams[name]
        for supplier in buyer.suppliers:
            if supplier.name in buyer.sellers:
                passed_on = _passed_on(buyer, supplier, sources)
                streams[supplier.name] = _merged([*streams[supplier.name], *passed_on])
    return streams


def _passed_on(
    buyer: StockPoint, supplier: Supplier, sources: list[OrderStream]
) -> list[OrderStream]:
    """Return the streams that reach one supplier of a buyer that has to meet `sources`."""
    ordering, review = buyer.ordering, buyer.ordering.review_period
    usual_order = buyer.mean_throughput * review
    in_use = buyer.suppliers_in_use(usual_order)
    regular = in_use if ordering.allocation == "shares" else in_use[:1]
    units = sum(units for chosen, units in regular if chosen.name == supplier.name)
    if not (units and _replaces_demand(buyer)):
        return [OrderStream(buyer, supplier.name)]
    alpha = float(np.mean(buyer.learning.alpha))
    mix = list(enumerate((alpha, 1 - alpha)))
    missing = sum(
        weight * distribution_of(buyer.contracts.kinds[kind].shortfall).expectation()
        for kind, weight in mix
    )
    delay = sum(weight * mean_delay(buyer.contracts, supplier, kind) for kind, weight in mix)
    share = units / usual_order / max(1 - missing, 0.05)
    lead = delay / buyer.cycle_days + (review - 1) / 2
    batch = max(supplier.pack or 0.0, supplier.minimum_order, float(np.mean(buyer.policy.batch)))
    return [
        source._replace(
            share=source.share * share, lead=source.lead + lead, batch=max(source.batch, batch)
        )
        for source in sources
    ]


def _replaces_demand(buyer: StockPoint) -> bool:
    """Whether a site's orders just replace demand, of which the distribution is known."""
    ordering = buyer.ordering
    same_suppliers = all(later.suppliers == buyer.suppliers for later in buyer.regimes.values())
    if not (
        buyer.policy.replaces_demand and same_suppliers and isinstance(ordering.allocation, str)
    ):
        return False
    surges = any(event.kind == "demand" and event.period < math.inf for event in buyer.disruptions)
    unknown = is_replay(buyer.demand) or ordering.general.forecast != "none" or surges
    return not (buyer.has_customers and (unknown or buyer.inventory.life is not None))


def _merged(streams: list[OrderStream]) -> list[OrderStream]:
    """Join the streams that come from one source by different routes, as they move together."""
    by_source: dict[tuple[str, str | None], OrderStream] = {}
    for stream in streams:
        source = stream.point.name, stream.watched_by
        if known := by_source.get(source):
            batch = max(known.batch, stream.batch)
            stream = known._replace(share=known.share + stream.share, batch=batch)
        by_source[source] = stream
    return list(by_source.values())


class WatchedOrders(Forecast):
    """A buyer's orders to one supplier, where they do not follow from a known demand.

    It keeps a smoothed mean and squared error of the orders, one per review period. Every site
    further up shares it, so that none extrapolates another's extrapolation.
    """

    _WEIGHT, _ERROR_WEIGHT = 0.1, 0.05  # of the latest order, at least
    _FIRST_ERROR = 0.3  # as a share of the mean, where nothing is known until the first order

    def __init__(self, buyer: StockPoint, supplier: str) -> None:
        self._review = buyer.ordering.review_period
        demand = buyer.mean_throughput * self._review
        steady = buyer.policy.steady_order
        usual = demand if steady is None else float(np.mean(steady))
        in_use = buyer.suppliers_in_use(usual)
        expected = sum((units for chosen, units in in_use if chosen.name == supplier), 0.0)
        self._mean: Real = expected
        self._squared_error: Real = 0.0
        if expected and steady is None:
            variance = typical_variance(buyer.known_demand) * self._review
            self._squared_error = variance * (expected / demand) ** 2
        self._periods = PRIOR_PERIODS if expected else 0
        self.informed = bool(expected)

    def observe(self, demand: Real) -> None:
        self._periods += 1
        self.informed = True
        error = demand - self._mean
        self._mean = self._mean + max(1 / self._periods, self._WEIGHT) * error
        if self._periods == 1:
            error = self._FIRST_ERROR * demand
        weight = max(1 / self._periods, self._ERROR_WEIGHT)
        self._squared_error = self._squared_error + weight * (error * error - self._squared_error)

    def over(self, cycles: Real, after: Real = 0.0) -> Moments:
        orders = cycles / self._review
        # An error in the mean recurs in every order, and does not average out.
        recurring = 1 + (orders - 1) * max(1 / max(self._periods, 1), self._WEIGHT) / 2
        return Moments(self._mean * orders, self._squared_error * orders * recurring)


class KnownDemand(Forecast):
    """Customers' demand as the scenario gives it, with its season, growth and changes so far."""

    def __init__(self, point: StockPoint) -> None:
        self._regimes, self._closed = point.regimes, 0
        self._adopt(point)

    def observe(self, demand: Real) -> None:
        self._closed += 1
        if self._closed + 1 in self._regimes or is_replay(self._point.demand):
            self._adopt(self._regimes.get(self._closed + 1, self._point))

    def _adopt(self, point: StockPoint) -> None:
        demand = point.demand.known(self._closed) if is_replay(point.demand) else point.demand
        self._point = point
        self._draw = Moments(demand.expectation(), typical_variance(demand))

    def over(self, cycles: Real, after: Real = 0.0) -> Moments:
        return demand_in_span(self._point, self._draw, self._closed + 1, cycles, after)


class SellersForecast(Forecast):
    """The orders of a site's buyers plus the demand of its own customers, each forecast apart.

    Args:
        point: The seller.
        streams: The sources of its buyers' orders.
        watched: The forecast of each watched link, by the names of its buyer and its supplier.
    """

    def __init__(
        self,
        point: StockPoint,
        streams: Sequence[OrderStream],
        watched: Mapping[tuple[str, str], WatchedOrders],
    ) -> None:
        keys = point.ordering.general
        self._named = None if keys.forecast == "none" else named_forecast(keys, Moments(0.0, 0.0))
        self._streams: list[tuple[OrderStream, Forecast]] = [
            (
                stream,
                watched[stream.point.name, stream.watched_by]
                if stream.watched_by
                else KnownDemand(stream.point),
            )
            for stream in streams
        ]
        self._order_period, self._correlation = point.order_cycles, point.site_correlation
        self._reviews = [stream.point.ordering.review_period for stream in streams]
        if self._named:
            self._streams, self._reviews = [(OrderStream(point), self._named)], [1]
            self._order_period = 1
        self._extra_cycles: Real = 0.0
        self._customers: Forecast | None = None
        if point.has_customers:
            self._customers = forecast_for(point) if self._named else KnownDemand(point)
        self.observe_orders(1, 0.0)

    def observe(self, demand: Real) -> None:
        if self._customers:
            self._customers.observe(demand)

    def observe_orders(self, cycle: int, units: Real) -> None:
        """Take in the units that its buyers have just ordered, before it orders itself.

        The orders of cycle 1 are skipped: they fill pipelines, or wait for stock to run down.
        """
        for stream, forecast in self._streams:
            if cycle > 1 and not stream.watched_by:  # a watched buyer reports its own orders
                forecast.observe(units)
        self.informed = all(forecast.informed for _, forecast in self._streams)

    def with_orders_for(self, more_cycles: Real) -> Forecast:
        longer = copy(self)
        longer._extra_cycles = more_cycles
        return longer

    def over(self, cycles: Real, after: Real = 0.0) -> Moments:
        mean, variance = self._customers.over(cycles, after) if self._customers else (0.0, 0.0)
        parts = [variance]
        span = maximum(cycles + self._extra_cycles, 0.0)
        for (stream, forecast), review in zip(self._streams, self._reviews, strict=True):
            # This cycle's orders are already in the seller's position.
            units, spread = forecast.over(span, after if self._named else after + 1 + stream.lead)
            units, batch = stream.share * units, stream.batch
            mean, variance = mean + units, variance + stream.share**2 * spread
            parts.append(stream.share**2 * spread)
            if review > self._order_period:  # `bunching` allows only for the common period
                batch = max(batch, review * stream.share * stream.point.mean_throughput)
            if batch:
                # The span holds one batch more or less, depending on when it starts.
                variance = variance + minimum(batch * batch / 6, batch * units)
        if self._correlation:
            variance = variance + pooled_variance(parts, self._correlation) - sum(parts, 0.0)
        return Moments(mean, maximum(variance, 0.0) if self._correlation else variance)


def bunching(point: StockPoint, span: Real, longest: Real) -> Real:
    """Return the extra cycles' worth of orders that a seller must cover because they bunch.

    Buyers that order every few cycles ask for all those cycles at once, so a delivery that is a
    little late may miss a whole order.

    Args:
        point: The seller.
        span: The mean number of cycles that its stock must cover after a review.
        longest: The longest likely such span, over which the orders are counted.
    """
    period = _order_period(point)
    if period == 1:
        return 0.0
    # At worst, the first of their orders comes this many cycles after one of the seller's own.
    first = math.gcd(period, point.ordering.review_period)
    rest = maximum(longest - first + 1, 0.0)
    whole = floor(rest / period)
    return period * (whole + minimum(rest - period * whole, 1.0)) - span


def _order_period(point: StockPoint) -> int:
    """Return the cycles between the orders that a seller forecasts; 1 for a named forecast."""
    period = point.order_cycles
    # Asked at every review, and `general` validates its keys anew, so the usual case comes first.
    return period if period == 1 or point.ordering.general.forecast == "none" else 1
