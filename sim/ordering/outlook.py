"""What each stock point can foresee: the mean demand of every coming cycle, and any squeeze ahead.

This is time-phased requirements planning on mean demand. A seller's demand is its buyers' planned
orders, so it follows their customers' season, their review periods and any stock that they build.
"""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sim.distributions import distribution_of
from sim.network import Network, StockPoint
from sim.numeric import Array, Real
from sim.scenario.tables import Disruption, Supplier
from sim.time.delays import longest_delay, mean_delay
from sim.time.demand import factors
from sim.time.disruptions import factor_of, strikes

_LOOKAHEAD = 60  # cycles past the end of a run, beside a season and a lead time


@dataclass(frozen=True, repr=False, eq=False)
class Outlook:
    """One stock point's tables, with a column for each cycle from the first.

    Attributes:
        rate: The mean units per cycle that it is asked for, in the first season.
        span: The cycles of demand that its position must cover, at its starting α.
        covered: The mean demand of that span, in a row for smart and one for conventional orders.
        ahead: The units to hold beyond that, for a peak above capacity or a planned disruption.
        shape: The demand of that span as a multiple of its mean, by which safety stock is scaled.
    """

    rate: float
    span: float
    covered: Array
    ahead: Array
    shape: Array

    def __repr__(self) -> str:
        tables = np.vstack([self.covered, self.ahead, self.shape])
        return f"Outlook({hashlib.sha256(tables.tobytes()).hexdigest()})"


def outlooks(network: Network) -> dict[str, Outlook]:
    """Return each stock point's outlook, for the suppliers that its policy prefers."""
    points = network.points.values()
    season = max(len(point.season or ()) for point in points)
    delays = min(sum(map(longest_delay, points)), 10_000)
    count = network.cycles + _LOOKAHEAD + 2 * season + math.ceil(delays)
    orders = {name: np.zeros(count) for name in network.points}
    tables = {}
    for name in network.buyers_first:
        point = network.points[name]
        tables[name], planned = _outlook(point, orders[name], season)
        usual = tables[name].rate * point.ordering.review_period
        for supplier, units in point.suppliers_in_use(usual) if usual else ():
            if supplier.name in point.sellers:
                # An order that is seen within a cycle is known by the seller's next review.
                lag = math.ceil(point.steps_until_seen[supplier.name] / point.steps)
                orders[supplier.name] += _delayed(planned, lag, point) * (units / usual)
    return tables


def _delayed(orders: Array, lag: int, buyer: StockPoint) -> Array:
    """Return a buyer's planned orders `lag` cycles later, as if it had always been ordering."""
    period = math.lcm(len(buyer.season or ()) or 1, buyer.ordering.review_period)
    cycles = np.arange(len(orders)) - lag
    # The plan has no order in its first cycle, so that one is taken from a period later too.
    cycles = np.where((cycles < 1) & (lag > 0), (cycles - 1) % period + 1, cycles)
    return orders[np.minimum(cycles, len(orders) - 1)]


def usable_delay(point: StockPoint, supplier: Supplier, days: Real, for_customers: bool) -> Real:
    """Return the cycles of demand that pass before goods that take `days` can be used.

    Customers can have goods that come during a part of the cycle. Buying sites have to wait for the
    next step at which stock is committed.
    """
    parts = point.arrivals_per_cycle if for_customers else point.steps
    slots = days / point.cycle_days * parts
    if distribution_of(supplier.lead_days).variance():
        return np.maximum(slots + (-0.5 if for_customers else 0.5), 0.0) / parts
    return (np.floor(slots + 1e-9) if for_customers else np.ceil(slots - 1e-9)) / parts


def usual_delay(point: StockPoint, supplier: Supplier, kind: int, for_customers: bool) -> float:
    """Return the `usable_delay` of an undisrupted order on one kind of contract, in cycles."""
    days = mean_delay(point.contracts, supplier, kind)
    if supplier.name in point.sellers:  # a selling site acts on an order only as a step opens
        seen = point.steps_until_seen[supplier.name] / point.steps * point.cycle_days
        days += seen - supplier.order_days
    return float(usable_delay(point, supplier, days, for_customers))


def _outlook(point: StockPoint, orders: Array, season: int) -> tuple[Outlook, Array]:
    """Return a stock point's outlook and its planned orders, given its buyers' planned orders."""
    count, review = len(orders), point.ordering.review_period
    cycles = np.arange(count)
    customers = point.known_demand.expectation() * np.array(factors(point, 1, count))
    typical = slice(1, 1 + min(math.lcm(season or 1, review, point.order_cycles), count - 1))
    rate = float(np.mean((customers + orders)[typical]))
    for event in point.disruptions:
        if event.planned and event.kind == "demand":
            customers *= 1 + (factor_of(event) - 1) * _share_struck(point, event, count)
    # Cumulative demand at each opening. That cycle's orders from buyers are already known.
    to_date = [np.concatenate([[0.0], np.cumsum(flow)]) for flow in (customers, orders[1:])]
    in_use = point.suppliers_in_use(rate * review or 1.0) or [(point.suppliers[0], 1.0)]
    total = sum(units for _, units in in_use)

    def demand_over(spans: list[float]) -> Array:
        knots = [np.arange(len(flow)) for flow in to_date]
        parts = zip(spans, knots, to_date, strict=True)
        return sum(np.interp(cycles + span, x, y) - y[:count] for span, x, y in parts)  # type: ignore[return-value]

    covered, spans, arriving = [], list[list[float]](), []
    for kind, terms in enumerate(point.contracts.kinds):
        arriving.append(max(1 - distribution_of(terms.shortfall).expectation(), 0.05))
        spans.append([])
        for for_customers in (True, False):
            delay = sum(
                units / total * usual_delay(point, supplier, kind, for_customers)
                for supplier, units in in_use
            )
            # Buyers' next orders are first seen this long after a review.
            quiet = 0.0 if for_customers else point.order_offset
            spans[-1].append((delay + review - quiet) / arriving[-1])
        covered.append(demand_over(spans[-1]))
    alpha = float(np.mean(point.learning.alpha))
    span, both = np.array(spans).T @ (alpha, 1 - alpha), np.array(covered)
    shape = demand_over([span[0], max(span[1], 1.0)])
    at_reviews = shape[typical][cycles[typical] % review == 0].mean()
    shape = shape / at_reviews if at_reviews > 0 else np.ones(count)

    needed = to_date[0][:count] + to_date[1] + alpha * both[0] + (1 - alpha) * both[1]
    wanted = np.diff(needed[::review], prepend=needed[0])
    ahead = np.repeat(_ahead(point, [supplier for supplier, _ in in_use], wanted), review)[:count]
    planned = np.zeros(count)
    placed = np.maximum.accumulate((needed + ahead)[::review])
    planned[::review] = np.diff(placed, prepend=placed[0]) / np.dot(arriving, (alpha, 1 - alpha))
    if point.policy.steady_order is not None:
        planned[::review] = np.mean(point.policy.steady_order)
    return Outlook(rate, float(span[0 if point.has_customers else 1]), both, ahead, shape), planned


def _ahead(point: StockPoint, suppliers: list[Supplier], wanted: Array) -> Array:
    """Return the units to hold early at each review, so that no later order exceeds its supply.

    `wanted` is the order that each review would place if nothing limited it.
    """
    days = point.ordering.review_period * point.cycle_days
    placed = np.arange(len(wanted)) * days
    supply = np.zeros(len(wanted))
    for supplier in suppliers:
        available = np.full(len(wanted), min(supplier.capacity, 1e300))
        delay = mean_delay(point.contracts, supplier, 1)
        for event in (event for event in point.disruptions if event.planned):
            if event.kind == "demand" or not strikes(event, event.kind, supplier.name):
                continue
            left = _days_left(event, placed + delay * (event.kind == "transit"))
            if event.kind in ("outage", "transit"):
                usual, late = (
                    usable_delay(point, supplier, delay + wait, point.has_customers)
                    for wait in (0.0, left)
                )
                missed = np.minimum((late - usual) / point.ordering.review_period, 1.0)
                available = np.where(
                    left > 0, np.minimum(available, wanted * (1 - missed)), available
                )
            elif event.kind == "capacity":
                available = np.where(left > 0, available * factor_of(event), available)
            elif event.kind == "price":
                # Buying early pays for as long as holding a unit costs less than the rise.
                rise = (factor_of(event) - 1) * supplier.base_cost
                since = distribution_of(event.days).expectation() - left + days
                pays = since / point.cycle_days * point.inventory.holding_cost < rise
                available = np.where((left > 0) & pays, 0.0, available)
        supply += available
    # Spare supply beyond all that is ever wanted is of no use, and would swamp the sums.
    excess = np.cumsum(np.maximum(wanted - supply, -wanted.sum()))
    ahead: Array = np.maximum.accumulate(excess[::-1])[::-1] - excess
    life = point.inventory.shelf_life or math.inf
    most = (
        wanted.mean() * max(life / point.ordering.review_period - 1, 0.0)
        if life < math.inf
        else life
    )
    return np.minimum(ahead, most)


def _windows(event: Disruption, last_day: float) -> Iterator[tuple[float, float]]:
    """Yield the first day and the end of each spell of a planned disruption."""
    days = distribution_of(event.days).expectation()
    start = distribution_of(event.start_day or event.days_between or 0.0).expectation()
    while start <= last_day:
        yield start, start + days
        start += event.period


def _days_left(event: Disruption, days: Array) -> Array:
    """Return how long a planned disruption still lasts on each of these rising days, or 0."""
    left = np.zeros(len(days))
    for start, end in _windows(event, days[-1]):
        struck = slice(*np.searchsorted(days, (start - 1e-9, end - 1e-9)))
        left[struck] = end - days[struck]
    return left


def _share_struck(point: StockPoint, event: Disruption, count: int) -> Array:
    """Return the share of each cycle for which a planned disruption is in force."""
    edges = np.arange(count + 1) * point.cycle_days
    spells = np.array([(-2.0, -1.0), *_windows(event, edges[-1])])
    elapsed = np.repeat(np.cumsum([0.0, *(spells[:, 1] - spells[:, 0])]), 2)[1:-1]
    struck: Array = np.diff(np.interp(edges, spells.ravel(), elapsed / point.cycle_days))
    return struck
