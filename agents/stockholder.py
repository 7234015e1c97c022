"""What a site does in a cycle: order, serve, close and learn.

Both engines call these steps, with floats for one replication or arrays for many. An engine
decides only when they happen, and when the goods and money of each contract move.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from agents.learner import Learner
from agents.preparation import Parameters, PreparedPoint
from agents.views.seen import Closed, Seen
from sim.accounts.books import Books, Tally
from sim.accounts.ledger import Journal, Ledger
from sim.accounts.record import Record
from sim.accounts.sales import SellerBooks
from sim.distributions import Distribution
from sim.distributions.scaled import scaled
from sim.numeric import Real, Truth, only_if, ratio, some
from sim.ordering.allocation import Orders, split
from sim.ordering.forecasts import Forecast
from sim.ordering.offers import Conditions, Offers
from sim.ordering.policy import OpenOrders, Review
from sim.ordering.selling import SellersForecast
from sim.scenario.costs import price_cut
from sim.streams import UNIFORM, Draw, Draws
from sim.theory.economics import full_adoption_cost
from sim.time.demand import CustomerDemand
from sim.time.demand import factor as demand_factor
from sim.trade.clauses import ContractDraws, Order, contract_draws, contract_fee


class Stockholder:
    def __init__(
        self,
        plan: PreparedPoint,
        draws: Draws,
        learner: Learner | None,
        journal: Journal | None = None,
    ) -> None:
        self.plan = plan
        self.draws = draws
        self.name = plan.point.name
        books = SellerBooks if plan.point.buyers else Books
        self.books = books(plan.point, plan.first_unit_cost, Ledger(journal))
        self.forecast: Forecast | None = None
        #: The forecasts that sellers make of this site's orders to them, by the seller's name.
        self.watchers: dict[str, Forecast] = {}
        self.cycle = 1
        self.finished = False
        self.alpha = plan.first_alpha
        self.level: Real = math.nan  # that the last order was up to
        #: Units that an agent outside the run wants, in place of what the policy would.
        self.imposed_order: Real | None = None
        #: Units to order from each supplier, where a user's policy or allocation has a say.
        self.decide: Callable[[Offers], Orders] | None = None
        self.open_orders: OpenOrders = tuple  # which only the engine can list
        self._parts = plan.point.arrivals_per_cycle
        self._learner = learner
        self._full_cost = full_adoption_cost(plan.point.adoption, 1, 0.0)
        self._closed: tuple[Record, tuple[Tally, Tally], Parameters] | None = None
        self._rule_draws: dict[str, Draw] = {}
        self._usual_offers: tuple[Real, Offers] | None = None  # with their α
        self._customers = CustomerDemand(draws)
        self._adopt(plan.regimes[1])
        self._demand = self._customers.next(1) / self._parts  # of each part of the cycle

    def order(self, conditions: Conditions) -> Iterator[Order]:
        """The cycle's contracts: for each supplier that gets an order, one of each kind."""
        if isinstance(self.books, SellerBooks) and isinstance(self.forecast, SellersForecast):
            self.forecast.observe_orders(self.cycle, self.books.sales.ordered)
        if (self.cycle - 1) % self.regime.review_period:
            return
        point, offers = self.regime.point, self.offers(conditions)
        day = (self.cycle - 1) * point.cycle_days
        if self.decide:
            orders = self.decide(offers)
        else:
            wanted = self.wanted(offers)
            orders = wanted if isinstance(wanted, list) else self.regime.allocate(wanted, offers)
        if self.watchers and self.cycle > 1:  # the first order only fills the pipeline
            placed = {point.suppliers[index].name: units for index, units in orders}
            for seller, forecast in self.watchers.items():
                forecast.observe(placed.get(seller, 0.0))
        for supplier_index, quantity in orders:
            if not some(quantity):
                continue
            supplier = point.suppliers[supplier_index]
            self.books.pay_order_cost(only_if(quantity > 0, supplier.order_cost))
            if self.plan.ordered is not None and self.cycle > point.warmup:
                self.plan.ordered[supplier_index] += self._in_all(quantity)
            saving: Real = 0.0
            if supplier.name in self.plan.point.sellers:
                saving = price_cut(point.adoption, supplier, self.alpha)
            for kind, units in split(quantity, self.alpha):
                if not some(units):
                    continue
                terms = self.regime.terms[kind]
                fee = contract_fee(
                    terms, kind, partial(conditions.factor, "network", supplier.name)
                )
                yield Order(
                    day,
                    supplier.name,
                    kind,
                    terms,
                    point.contracts.fines,
                    self._contract_draws(supplier_index, kind),
                    units,
                    price=offers.listed[supplier_index].unit_cost,
                    fee=only_if(units > 0, fee),
                    saving=saving,
                )

    def is_up(self, conditions: Conditions) -> Truth:
        """Whether it can commit stock to its buyers now."""
        return conditions.until("outage", self.name) <= 0

    def offers(self, conditions: Conditions) -> Offers:
        """Each supplier's price and capacity now."""
        if conditions.active:
            return self.regime.quote(self.alpha, conditions)
        if self._usual_offers is None or self._usual_offers[0] is not self.alpha:
            self._usual_offers = self.alpha, self.regime.quote(self.alpha, None)
        return self._usual_offers[1]

    def wanted(self, offers: Offers) -> Real | Orders:
        """The units that the scenario's built-in policy orders now, in all or by supplier."""
        if self.imposed_order is not None:
            return self.imposed_order
        assert self.regime.policy
        demand = self.regime.problem(self.cycle - 1).demand
        now = Review(
            self.cycle,
            self.alpha,
            self.books.position,
            offers,
            demand,
            self.forecast,
            self.open_orders,
        )
        wanted, self.level = self.regime.policy(now)
        # A quantile is a NumPy scalar, with which all the arithmetic after it would be slower.
        return float(wanted) if isinstance(wanted, float) else wanted

    def coming_demand(self) -> Distribution:
        """This cycle's, as one replication's site knows it."""
        if self.forecast:
            return self.forecast.over(1.0).distribution()
        known = self.regime.problem(self.cycle - 1).demand
        return scaled(known, demand_factor(self.regime.point, self.cycle))

    def serve(self, factor: Real) -> None:
        """Meet one part of the cycle's demand, which disruptions multiply by `factor`."""
        if self.plan.point.has_customers:
            self.books.serve(self._demand * factor)

    def close(self, open_escrow: Real, disrupted: Truth) -> Record:
        """Close the books. The audit holds them against the engine's own sum of escrow."""
        record, tallies = self.books.close(
            self.cycle, self.alpha, self._full_cost, open_escrow, self.level, disrupted
        )
        self._closed = record, tallies, self.regime
        self.finished = self.cycle == self.plan.point.cycles
        return record

    def learn(self) -> None:
        """Go on to the next cycle, if there is one: take in its changes, and set its α."""
        if self.finished:
            return
        self.cycle += 1
        if self.cycle in self.plan.regimes:
            self._adopt(self.plan.regimes[self.cycle])
        self._demand = self._customers.next(self.cycle) / self._parts
        if self.forecast and self._closed and self.plan.point.has_customers:
            demand = self._closed[0].demand
            if isinstance(self.books, SellerBooks):
                demand = demand - self.books.closed_sales.ordered
            self.forecast.observe(demand)
        adoption, experience = self.regime.point.adoption, self.books.smart_received
        if adoption.path == "experience":
            # An array in any batch, since a power of a float may differ in its last bit.
            experience = experience + 0.0 * self.draws.replication
        self._full_cost = full_adoption_cost(adoption, self.cycle, experience)
        if self.plan.path:
            self.alpha = self.plan.path(self.cycle - 1)
        elif self._learner and (seen := self.seen()):
            self.alpha = self._learner(seen, self.alpha)

    def seen(self) -> Seen | None:
        """The cycle last closed, as a rule is shown it."""
        closed = self.closed()
        return Seen(closed) if closed else None

    def closed(self) -> Closed | None:
        """All that it knows of that cycle."""
        if self._closed is None:
            return None
        record, tallies, regime = self._closed
        problem, replication = regime.problem(int(record.cycle)), self.draws.replication
        scale: Real = demand_factor(regime.point, int(record.cycle) + 1)
        if self.forecast:
            scale = ratio(self.forecast.over(1.0).mean, problem.demand.expectation(), 1.0)
        return Closed(
            record, tallies, self._full_cost, problem, scale, self._rule_draw, replication
        )

    def _in_all(self, units: Real) -> float:
        """Summed over its replications."""
        if isinstance(units, float) and isinstance(self.draws.replication, int):
            return units
        return float(np.broadcast_to(units, np.shape(self.draws.replication)).sum())

    def _adopt(self, regime: Parameters) -> None:
        self.regime = regime
        self.books.adopt(regime.point)
        self._customers.adopt(regime.point)
        self._sources: dict[tuple[int, int], Callable[[int], list[Real]]] = {}
        self._usual_offers = None

    def _contract_draws(self, supplier_index: int, kind: int) -> ContractDraws:
        key = supplier_index, kind
        if key not in self._sources:
            self._sources[key] = self.draws.together(self.regime.sources(*key))
        return contract_draws(self._sources[key](self.cycle - 1))

    def _rule_draw(self, name: str, cycle: int) -> Real:
        if name not in self._rule_draws:
            self._rule_draws[name] = self.draws.of(("rule", name), UNIFORM)
        return self._rule_draws[name](cycle - 1)
