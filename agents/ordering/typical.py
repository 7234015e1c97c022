"""A long stretch of typical cycles, drawn from what the retailer knows of its world.

The draws are its own, so they tell nothing of a run's. They are also stratified: each source gives
its distribution's evenly spaced quantiles in a shuffled order. Means, and the share of time that
a supplier is down, are then all but exact in a short stretch.
"""

import math
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from agents.ordering.offers import Offer, quoter
from sim.accounts.books import DAYS_PER_YEAR
from sim.distributions import Distribution, Uncertain
from sim.distributions.discrete import Listed
from sim.numeric import Array, Indices, Real, maximum
from sim.scenario.model import Scenario
from sim.scenario.network import mean_season, role
from sim.scenario.tables import SMART
from sim.streams import Source, SourceName, Streams, bits
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.time.disruptions import schedules
from sim.trade import clauses
from sim.trade.clauses import Order
from sim.trade.fate import fate

_QUANTILES = 4_096
_MOST_PARTS = 60  # of a cycle's demand; finer ones cost time, and move no level


class Delivery(NamedTuple):
    """What comes of ordering on one kind of contract, by the cycle of the order."""

    slots: Real  # parts of a cycle until the goods are in stock
    known: Real  # cycles until an order can allow for what is missing
    missing: Real  # share of the units
    paid: Real  # money for each unit ordered, as a share of its price
    claims: Real  # money for each unit ordered
    fixed: Real  # money for the contract
    waited: Real  # cycles until the first boundary at which the goods are in stock


def _quantiles(distribution: Distribution, count: int) -> Array:
    return np.asarray(distribution.quantile((np.arange(count) + 0.5) / count), dtype=float)


# A gamma's or a beta's are slow to find. A list's are quick, and its file may change.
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
    """One replication of `count` cycles, held as arrays over its cycles."""

    def __init__(self, scenario: Scenario, demand: Distribution, count: int) -> None:
        self.scenario = scenario
        self.count = count
        self.parts = min(scenario.arrivals_per_cycle, _MOST_PARTS)
        self._streams = _StratifiedStreams(0, range(1), count)
        self._calendar = Calendar(scenario.model_copy(update={"cycles": count}))
        self._days = np.arange(count) * scenario.cycle_days
        self._recurring = [each for each in scenario.disruptions if each.days_between is not None]
        self._conditions = BatchConditions(
            schedules(self._recurring, self._streams, self._calendar), self._calendar
        )
        self._conditions.advance(self._days)
        self._deliveries: dict[tuple[int, int], Delivery] = {}

        part_days = scenario.cycle_days / self.parts
        drawn = self._streams.source(("demand",), demand).take(count)[:, 0]
        if scenario.correlation:
            drawn = _correlated(drawn, scenario.correlation)
        each_part = drawn * mean_season(scenario) / self.parts
        edges = [self._days + part * part_days for part in range(self.parts + 1)]
        name = role(scenario).name
        #: Units, for each part of a cycle.
        self.demand: list[Array] = [
            each_part * self._conditions.demand_factor(name, edges[part], edges[part + 1])
            if any(each.kind == "demand" for each in self._recurring)
            else each_part
            for part in range(self.parts)
        ]

    def offers(self, alpha: float) -> list[Offer]:
        """In the order that the allocation takes them, and none that could never get an order."""
        offers = quoter(self.scenario)(alpha, self._conditions if self._recurring else None)
        if self.scenario.ordering.allocation == "shares":
            return list(offers.listed)
        usable = []
        for offer in offers.by_preference:
            usable.append(offer)
            if np.all(offer.capacity == math.inf):
                break
        return usable

    def delivery(self, supplier_index: int | Indices, kind: int) -> Delivery:
        """From one supplier, which may differ from cycle to cycle."""
        first, *others = np.unique(supplier_index).tolist()
        chosen = self._delivery(first, kind)
        for other in others:
            pairs = zip(self._delivery(other, kind), chosen, strict=True)
            chosen = Delivery(*(np.where(supplier_index == other, *pair) for pair in pairs))
        return chosen

    def _delivery(self, supplier_index: int, kind: int) -> Delivery:
        if (supplier_index, kind) not in self._deliveries:
            self._deliveries[supplier_index, kind] = self._follow(supplier_index, kind)
        return self._deliveries[supplier_index, kind]

    def _follow(self, supplier_index: int, kind: int) -> Delivery:
        """Order one unit at a price of 1 in every cycle, and see what comes of it."""
        scenario, calendar, placed = self.scenario, self._calendar, self._days
        contracts, supplier = scenario.contracts, scenario.suppliers[supplier_index]
        terms = contracts.kinds[kind]
        draws = clauses.contract_draws(
            [self._draw(*each) for each in clauses.sources(contracts, supplier, kind)]
        )
        order = Order(placed, supplier.name, kind, terms, contracts.fines, draws, 1.0, 1.0)
        end = fate(order, calendar, self._conditions)
        missing, _, value, fine, disputed = end.delivery

        slots = calendar.slot(calendar.snap(end.resolved_day)) - calendar.slot(
            calendar.snap(placed)
        )
        cycles = (end.resolved_day - placed) / scenario.cycle_days
        fee: Real = terms.fee
        if kind == SMART:
            money_days: Real = end.settled_day - placed
            fee = fee * self._conditions.factor("network", supplier.name)
        else:
            money_days = -value * (end.settled_day - end.resolved_day)
        waited = np.ceil(np.round(cycles, 9))
        return Delivery(
            slots=np.round(slots * self.parts / calendar.parts),
            known=maximum(waited, 1.0),
            missing=missing,
            paid=value - fine + money_days * scenario.market.interest_rate / DAYS_PER_YEAR,
            claims=terms.shortfall_cost * missing,
            fixed=fee + terms.dispute_cost * disputed,
            waited=waited,
        )

    def _draw(self, name: SourceName, distribution: Uncertain) -> Real:
        if not isinstance(distribution, Distribution):
            return distribution
        return self._streams.source(name, distribution).take(self.count)[:, 0]
