"""A long stretch of typical cycles, drawn from what a stock point knows of its demand and supply.

The draws are separate from a run's, so they reveal nothing of it. They are stratified: a source has
its distribution's evenly spaced quantiles in a shuffled order. Means, and the share of time that
a supplier is down, are then all but exact in a short stretch.
"""

import math
from functools import lru_cache, partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from sim.distributions import Distribution, Uncertain
from sim.distributions.discrete import Listed
from sim.network import StockPoint
from sim.numeric import Array, Indices, Real, maximum
from sim.ordering.offers import Offer, quoter
from sim.ordering.sourcing import Sourcing, own_stakes
from sim.scenario.costs import DAYS_PER_YEAR
from sim.scenario.tables import SMART
from sim.streams import Source, SourceName, Streams, bits
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.time.disruptions import schedules
from sim.trade import clauses
from sim.trade.clauses import Order
from sim.trade.outcome import contract_outcome

_QUANTILES = 4_096
_MOST_PARTS = 60  # of a cycle's demand; finer ones cost time, and move no level


class UnitOutcome(NamedTuple):
    """The outcome of ordering one unit on one kind of contract, by the cycle of the order."""

    slots: Real  # parts of a cycle until the goods are in stock
    known: Real  # cycles until an order can allow for what is missing
    missing: Real  # share of the units
    paid: Real  # money for each unit ordered, as a share of its price
    claims: Real  # money for each unit ordered
    fixed: Real  # money for the contract
    waited: Real  # cycles until the first boundary at which the goods are in stock
    usable: Real  # the same until the first opening of a step, when a seller can pass them on


def _quantiles(distribution: Distribution, count: int) -> Array:
    return np.asarray(distribution.quantile((np.arange(count) + 0.5) / count), dtype=float)


# Gamma and beta quantiles are slow to find. Listed values are not cached, as their file may change.
_kept_quantiles = lru_cache(maxsize=256)(_quantiles)


def _correlated(values: Array, correlation: float) -> Array:
    """The same values, in the order of the ranks of an autoregression."""
    shocks = np.random.RandomState(bits(0, ("safety-stock", "correlation"), 0)).normal(
        size=len(values)
    )
    scores = list(accumulate(shocks.tolist(), lambda last, shock: correlation * last + shock))
    return np.sort(values)[np.argsort(np.argsort(scores))]


class _StratifiedSource(Source):
    def __init__(self, name: SourceName, distribution: Distribution) -> None:
        self._distribution = distribution
        self._shuffler = np.random.RandomState(bits(0, ("safety-stock", *name), 0))

    def take(self, rows: int) -> Array:
        quantiles = _quantiles if isinstance(self._distribution, Listed) else _kept_quantiles
        values = quantiles(self._distribution, min(rows, _QUANTILES))
        return values[self._shuffler.permutation(rows) * len(values) // rows, None]


class _StratifiedStreams(Streams):
    def source(self, name: SourceName, distribution: Distribution) -> Source:
        return _StratifiedSource(name, distribution)


class TypicalCycles:
    """One replication's demand, deliveries and disruptions, held as arrays over its cycles.

    Args:
        point: The stock point. Only its recurring disruptions are included.
        demand: The demand of one cycle, before season and growth.
        count: The number of cycles.
    """

    def __init__(self, point: StockPoint, demand: Distribution, count: int) -> None:
        self.point = point
        self.count = count
        self.parts = min(point.arrivals_per_cycle, _MOST_PARTS)
        self._streams = _StratifiedStreams(0, range(1), count)
        self._calendar = Calendar(point.cycle_days, count, point.arrivals_per_cycle)
        self._days = np.arange(count) * point.cycle_days
        self._recurring = [event for event in point.disruptions if event.days_between is not None]
        self._conditions = BatchConditions(
            schedules(self._recurring, self._streams, self._calendar), self._calendar
        )
        self._conditions.advance(self._days)
        self._deliveries: dict[tuple[int, int], UnitOutcome] = {}

        part_days = point.cycle_days / self.parts
        drawn = self._streams.source(("demand",), demand).take(count)[:, 0]
        if point.correlation:
            drawn = _correlated(drawn, point.correlation)
        part_demand = drawn * point.mean_season / self.parts
        edges = [self._days + part * part_days for part in range(self.parts + 1)]
        name = point.site.name
        #: Units, for each part of a cycle.
        self.demand: list[Array] = [
            part_demand * self._conditions.demand_factor(name, edges[part], edges[part + 1])
            if any(event.kind == "demand" for event in self._recurring)
            else part_demand
            for part in range(self.parts)
        ]

    def offers(self, alpha: float) -> list[Offer]:
        """Return the offers at this α, in the order in which the allocation tries them.

        Under `cheapest`, suppliers ranked after one of unlimited capacity are left out.
        """
        offers = quoter(self.point)(alpha, self._conditions if self._recurring else None)
        if self.point.ordering.allocation == "shares":
            return list(offers.listed)
        if self.point.ordering.allocation == "auto" and self._recurring:
            waits = [
                maximum(self._conditions.until("outage", supplier.name) - self._days, 0.0)
                for supplier in self.point.suppliers
            ]
            usual = float(np.sum(np.mean(self.demand, axis=1))) * self.point.ordering.review_period
            offers = Sourcing(self.point, own_stakes(self.point)).rank(offers, usual, alpha, waits)
        usable = []
        for offer in offers.by_preference:
            usable.append(offer)
            if np.all(offer.capacity == math.inf):
                break
        return usable

    def delivery(self, supplier_index: int | Indices, kind: int) -> UnitOutcome:
        """Return the outcome of a unit ordered in each cycle. The supplier may vary by cycle."""
        first, *others = np.unique(supplier_index).tolist()
        chosen = self._delivery(first, kind)
        for other in others:
            pairs = zip(self._delivery(other, kind), chosen, strict=True)
            chosen = UnitOutcome(*(np.where(supplier_index == other, *pair) for pair in pairs))
        return chosen

    def _delivery(self, supplier_index: int, kind: int) -> UnitOutcome:
        if (supplier_index, kind) not in self._deliveries:
            self._deliveries[supplier_index, kind] = self._unit_outcome(supplier_index, kind)
        return self._deliveries[supplier_index, kind]

    def _unit_outcome(self, supplier_index: int, kind: int) -> UnitOutcome:
        """Order one unit at a price of 1 in every cycle, and see what comes of it."""
        point, calendar, placed = self.point, self._calendar, self._days
        contracts, supplier = point.contracts, point.suppliers[supplier_index]
        terms = contracts.kinds[kind]
        draws = clauses.contract_draws(
            [self._draw(*source) for source in clauses.sources(contracts, supplier, kind)]
        )
        order = Order(placed, supplier.name, kind, terms, contracts.fines, draws, 1.0, 1.0)
        outcome = contract_outcome(order, calendar, self._conditions)
        delivery, resolved, settled = outcome.delivery, outcome.resolved_day, outcome.settled_day

        slots = calendar.slot(calendar.snap(resolved)) - calendar.slot(calendar.snap(placed))
        cycles = (resolved - placed) / point.cycle_days
        fee = clauses.contract_fee(
            terms, kind, partial(self._conditions.factor, "network", supplier.name)
        )
        days = settled - placed if kind == SMART else resolved - settled
        interest = clauses.money_tied_up(order, delivery) * days * point.market.interest_rate
        waited = np.ceil(np.round(cycles, 9))
        return UnitOutcome(
            slots=np.round(slots * self.parts / calendar.parts),
            known=maximum(waited, 1.0),
            missing=delivery.missing,
            paid=delivery.value - delivery.fine + interest / DAYS_PER_YEAR,
            claims=delivery.shortfall_cost,
            fixed=fee + delivery.dispute_cost,
            waited=waited,
            usable=np.ceil(np.round(cycles * point.steps, 9)) / point.steps,
        )

    def _draw(self, name: SourceName, distribution: Uncertain) -> Real:
        if not isinstance(distribution, Distribution):
            return distribution
        return self._streams.source(name, distribution).take(self.count)[:, 0]
