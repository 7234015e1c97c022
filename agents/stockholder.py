"""What a site does in a cycle: order, serve, close and learn.

Both engines call these steps, with floats for one replication or arrays for many. An engine
decides only when they happen, and when the goods and money of each contract move.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from agents.downstream import Downstream
from agents.learner import Learner
from agents.preparation import Parameters, PreparedPoint
from agents.views.seen import Closed, Seen
from sim.accounts.books import Books, Tally
from sim.accounts.ledger import Journal, Ledger
from sim.accounts.record import Record
from sim.accounts.sales import SellerBooks
from sim.distributions import Distribution, distribution_of
from sim.distributions.estimate import Moments, typical_variance
from sim.distributions.scaled import scaled
from sim.network import StockPoint
from sim.numeric import Real, Truth, clip, maximum, minimum, only_if, ratio, some
from sim.ordering.allocation import Orders, split
from sim.ordering.forecasts import Forecast
from sim.ordering.offers import Conditions, Offers
from sim.ordering.policy import OpenOrders, Review
from sim.scenario.costs import price_cut, quantity_discount, unit_cost
from sim.scenario.tables import CONVENTIONAL, SMART, Fines, Terms
from sim.streams import UNIFORM, Draw, Draws
from sim.theory.economics import full_adoption_cost
from sim.time.delays import mean_delay, mixed_delay
from sim.time.demand import customer_demand, demand_in_span
from sim.time.demand import factor as demand_factor
from sim.trade.clauses import ContractDraws, Order, contract_draws, contract_fee


class Stockholder:
    """The state of one stock point during a run: its books, its α and its forecast.

    Args:
        prepared: The stock point, and what was worked out for it before the run.
        draws: Its random draws, for one replication or for a batch.
        learner: Sets α after each cycle, or None if no rule does.
        journal: Receives each ledger entry, in a traced run.
        demand_shares: The quantile of its demand in each cycle, if that depends on other sites.
    """

    def __init__(
        self,
        prepared: PreparedPoint,
        draws: Draws,
        learner: Learner | None,
        journal: Journal | None = None,
        demand_shares: Draw | None = None,
    ) -> None:
        self.prepared, self.point = prepared, prepared.point
        self.draws = draws
        self.name = prepared.point.name
        books = SellerBooks if prepared.point.buyers else Books
        self.books = books(prepared.point, prepared.first_unit_cost, Ledger(journal))
        self.forecast: Forecast | None = None
        #: The forecasts that sellers make of this site's orders to them, by the seller's name.
        self.watchers: dict[str, Forecast] = {}
        #: The stockholders that it orders from, by name.
        self.sellers: dict[str, Stockholder] = {}
        #: The sites below it, if its policy is shown their stock or their customers' demand.
        self.downstream: Downstream | None = None
        self.conditions: Conditions  # the disruptions that reach it, which the engine sets
        #: The units ordered from each supplier during its present outage, which have not shipped.
        self._held: dict[str, Real] = {}
        self.cycle = 1
        self.finished = False
        self.last_orders: Orders = []  # those of the latest cycle
        self.alpha = prepared.first_alpha
        self.level: Real = math.nan  # the order-up-to level at the last review
        #: Units to order in place of the policy's, set by an outside agent such as a gym's.
        self.imposed_order: Real | None = None
        #: Returns the orders by supplier, where the policy or the allocation is a user's.
        self.decide: Callable[[Offers], Orders] | None = None
        self.open_orders: OpenOrders = tuple  # the engine sets this, as it holds the contracts
        self._parts = prepared.point.arrivals_per_cycle
        self._learner = learner
        self._full_cost = full_adoption_cost(prepared.point.adoption, 1, 0.0)
        self._closed: tuple[Record, tuple[Tally, Tally], Parameters] | None = None
        self._rule_draws: dict[str, Draw] = {}
        self._usual_offers: tuple[Real, Offers] | None = None  # with their α
        self._customers = customer_demand(prepared.point, draws, demand_shares)
        self._adopt(prepared.regimes[1])
        self._demand = self._customers.next(1) / self._parts  # of each part of the cycle

    def order(self, conditions: Conditions) -> Iterator[Order]:
        """Review the stock, and yield a smart and a conventional contract per supplier used.

        Nothing is yielded between reviews, and an empty contract is left out. `conditions` holds
        the disruptions in force.
        """
        if isinstance(self.books, SellerBooks) and self.forecast:
            if not (self.downstream and self.downstream.shares_demand):
                self.forecast.observe_orders(self.cycle, self.books.newly_seen_orders())
            elif self.cycle > 1:
                self.forecast.observe_orders(self.cycle, self.downstream.last_demand())
        self.last_orders = []
        if (self.cycle - 1) % self.parameters.review_period:
            return
        point, offers = self.parameters.point, self.offers(conditions)
        day = (self.cycle - 1) * point.cycle_days
        if self._held:
            self._held = {
                name: held
                for name, units in self._held.items()
                if some(held := only_if(conditions.until("outage", name) > day, units))
            }
        wanted = self.decide(offers) if self.decide else self.wanted(offers)
        orders = wanted if isinstance(wanted, list) else self.allocate(wanted, offers)
        self.last_orders = orders
        if self.watchers and self.cycle > 1:  # the first order only fills the pipeline
            placed = {point.suppliers[index].name: units for index, units in orders}
            for seller, forecast in self.watchers.items():
                forecast.observe(placed.get(seller, 0.0))
        for supplier_index, quantity in orders:
            if not some(quantity):
                continue
            supplier = point.suppliers[supplier_index]
            if self.parameters.sourcing and conditions.active:
                held = only_if(conditions.until("outage", supplier.name) > day, quantity)
                self._held[supplier.name] = self._held.get(supplier.name, 0.0) + held
            self.books.pay_order_cost(only_if(quantity > 0, supplier.order_cost))
            if self.prepared.ordered is not None and self.cycle > point.warmup:
                self.prepared.ordered[supplier_index] += self._total_over_replications(quantity)
            price = offers.listed[supplier_index].unit_cost
            if supplier.price_breaks:
                discount = quantity_discount(supplier, quantity)
                price = price - discount * conditions.factor("price", supplier.name)
            saving: Real = 0.0
            if supplier.name in self.point.sellers:
                saving = price_cut(point.adoption, supplier, self.alpha)
            for kind, units in split(quantity, self.alpha):
                if not some(units):
                    continue
                terms = self.parameters.terms[kind]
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
                    price=price,
                    fee=only_if(units > 0, fee),
                    saving=saving,
                )

    def orders_under_way(self) -> Iterator[Order]:
        """Yield the orders that are open on day 0, as conventional contracts without terms."""
        point = self.point
        for order in (order for order in point.open_orders if some(order.units)):
            supplier = point.supplier_named(order.supplier)
            seen_step, lead_days, promised_days = None, order.due_day, order.due_day
            if order.seen_day is not None:
                seen_step = math.ceil(round(order.seen_day / point.cycle_days * point.steps, 6))
                lead_days = distribution_of(supplier.lead_days).expectation()
                promised_days = seen_step * point.cycle_days / point.steps + lead_days
            days: dict[str, Any] = {"lead_days": lead_days, "promised_days": promised_days}
            draws = ContractDraws(**dict.fromkeys(ContractDraws._fields, 0.0) | days)
            price = unit_cost(point.adoption, supplier, self.alpha)
            agreed = Order(
                0.0, supplier.name, CONVENTIONAL, Terms(), Fines(), draws, order.units, price
            )
            yield agreed._replace(shipped=seen_step is None, seen_step=seen_step)

    def allocate(self, quantity: Real, offers: Offers) -> Orders:
        """Split an order of `quantity` units between the suppliers, by the built-in allocation."""
        sourcing = self.parameters.sourcing
        if sourcing and (self.conditions.active or self.sellers):
            waits = [self.wait_for(supplier.name, quantity) for supplier in self.point.suppliers]
            stock = self.free_stock, maximum(self.books.on_order - sum(self._held.values()), 0.0)
            offers = sourcing.rank(offers, quantity, self.alpha, waits, stock)
        return self.parameters.allocate(quantity, offers)

    def wait_for(self, supplier: str, quantity: Real) -> Real:
        """Return the days until a supplier could ship an order placed now, averaged over its units.

        That is the rest of any outage, or the time that a seller needs to get what it lacks.
        """
        today = (self.cycle - 1) * self.point.cycle_days
        wait = maximum(self.conditions.until("outage", supplier) - today, 0.0)
        if seller := self.sellers.get(supplier):
            lacking = clip(ratio(quantity - seller.free_stock, quantity, 0.0), 0.0, 1.0)
            if some(lacking := only_if(lacking > 1e-9, lacking)):
                wait = maximum(wait, lacking * seller.days_to_restock())
        return wait

    @property
    def free_stock(self) -> Real:
        """The units on hand less those that it owes, which is below 0 if it has a backlog."""
        return self.books.position - self.books.on_order

    def days_to_restock(self) -> Real:
        """Return the days until the quickest of its usual suppliers could bring new goods."""
        point, usual = self.parameters.point, self.parameters.point.mean_throughput or 1.0
        soonest: Real = math.inf
        for supplier, _ in point.suppliers_in_use(usual) or [(point.suppliers[0], 0.0)]:
            delay = mean_delay(point.contracts, supplier, CONVENTIONAL)
            soonest = minimum(soonest, delay + self.wait_for(supplier.name, usual))
        return soonest

    def is_up(self, conditions: Conditions) -> Truth:
        """Return whether the site is free of outages, so that it can commit stock to buyers."""
        return conditions.until("outage", self.name) <= 0

    def offers(self, conditions: Conditions) -> Offers:
        """Return each supplier's price and capacity, at the current α and disruptions."""
        if conditions.active:
            return self.parameters.quote(self.alpha, conditions)
        if self._usual_offers is None or self._usual_offers[0] is not self.alpha:
            self._usual_offers = self.alpha, self.parameters.quote(self.alpha, None)
        return self._usual_offers[1]

    def wanted(self, offers: Offers) -> Real | Orders:
        """Return the units that the built-in policy orders now, in total or by supplier."""
        if self.imposed_order is not None:
            return self.imposed_order
        assert self.parameters.policy
        demand = self.parameters.problem(self.cycle - 1).demand
        position = self.books.position
        if self.downstream and self.downstream.counts_echelon:
            position = self.downstream.echelon_position(self.books)
        review = Review(
            self.cycle,
            self.alpha,
            position,
            offers,
            demand,
            self.forecast,
            self.open_orders,
            self.allocate,
            self.books.on_order,
            self._closed[0] if self._closed else None,
        )
        wanted, self.level = self.parameters.policy(review)
        # A quantile is a NumPy scalar, with which all the arithmetic after it would be slower.
        return float(wanted) if isinstance(wanted, float) else wanted

    def coming_demand(self) -> Distribution:
        """Return the distribution of this cycle's demand as the site knows it. Not for a batch."""
        if self.forecast:
            return self.forecast.over(1.0).distribution()
        known = self.parameters.problem(self.cycle - 1).demand
        return scaled(known, demand_factor(self.parameters.point, self.cycle))

    @property
    def in_force(self) -> StockPoint:
        """Its settings in the current cycle, after any scheduled changes."""
        return self.parameters.point

    def step_seen(self, order: Order) -> int:
        """Return the step of the run in which a selling site sees an order that is placed now."""
        if order.seen_step is not None:
            return order.seen_step
        point = self.parameters.point
        return (self.cycle - 1) * point.steps + point.steps_until_seen[order.supplier]

    def demand_at_risk(self, seller: str, step: int) -> Moments:
        """Return its demand from this step until its next order could come from `seller`."""
        point, period = self.in_force, self.parameters.review_period * self.point.steps
        delay = mixed_delay(point.contracts, point.supplier_named(seller), self.alpha)
        cycles = (period - step % period) / point.steps + delay / point.cycle_days
        elapsed = step % point.steps / point.steps
        if self.forecast:
            return self.forecast.over(cycles, elapsed)
        known = self.parameters.problem(self.cycle - 1).demand
        draw = Moments(known.expectation(), typical_variance(known))
        return demand_in_span(point, draw, self.cycle, cycles, elapsed)

    def serve(self, factor: Real) -> None:
        """Meet one part of the cycle's demand, which disruptions multiply by `factor`."""
        if self.point.has_customers:
            self.books.serve(self._demand * factor)

    def close(self, open_escrow: Real, disrupted: Truth) -> Record:
        """Close the books, and return the cycle's record.

        Args:
            open_escrow: The engine's sum of the money in open smart contracts, to audit the ledger
                by.
            disrupted: Whether any disruption was in force during the cycle.
        """
        record, tallies = self.books.close(
            self.cycle, self.alpha, self._full_cost, open_escrow, self.level, disrupted
        )
        self._closed = record, tallies, self.parameters
        self.finished = self.cycle == self.point.cycles
        return record

    def learn(self) -> None:
        """Move to the next cycle, if any: apply its changes, update the forecast and set α."""
        if self.finished:
            return
        self.cycle += 1
        if self.cycle in self.prepared.regimes:
            self._adopt(self.prepared.regimes[self.cycle])
        self._demand = self._customers.next(self.cycle) / self._parts
        if self.forecast and self._closed and self.point.has_customers:
            self.forecast.observe(self.last_customers_demand)
        adoption, experience = self.parameters.point.adoption, self.books.smart_received
        if adoption.path == "experience":
            # An array in any batch, since a power of a float may differ in its last bit.
            experience = experience + 0.0 * self.draws.replication
        self._full_cost = full_adoption_cost(adoption, self.cycle, experience)
        if self.prepared.path:
            self.alpha = self.prepared.path(self.cycle - 1)
        elif self._learner and (seen := self.seen()):
            self.alpha = self._learner(seen, self.alpha)

    @property
    def last_customers_demand(self) -> Real:
        """The units that its own customers demanded in the cycle last closed."""
        assert self._closed
        demand = self._closed[0].demand
        if isinstance(self.books, SellerBooks):
            return demand - self.books.closed_sales.ordered
        return demand

    def report(self, record: Record, tallies: tuple[Tally, Tally]) -> None:
        """Have the next `learn` see these totals over a site's items, instead of its own record."""
        self._closed = record, tallies, self.parameters
        smart = tallies[SMART]
        self.books.smart_received = self.books.smart_received + (smart.units - smart.missing)

    @property
    def last_tallies(self) -> tuple[Tally, Tally]:
        """The tallies of the smart and the conventional contracts of the cycle last closed."""
        assert self._closed
        return self._closed[1]

    def seen(self) -> Seen | None:
        """Return the cycle last closed as a rule is shown it, or None before the first close."""
        closed = self.closed()
        return Seen(closed) if closed else None

    def closed(self) -> Closed | None:
        """Return all that the site knows of the cycle last closed, or None before the first."""
        if self._closed is None:
            return None
        record, tallies, parameters = self._closed
        problem, replication = parameters.problem(int(record.cycle)), self.draws.replication
        scale: Real = demand_factor(parameters.point, int(record.cycle) + 1)
        if self.forecast:
            scale = ratio(self.forecast.over(1.0).mean, problem.demand.expectation(), 1.0)
        return Closed(
            record, tallies, self._full_cost, problem, scale, self._rule_draw, replication
        )

    def _total_over_replications(self, units: Real) -> float:
        """Sum the units, counting a single number once for each replication."""
        if isinstance(units, float) and isinstance(self.draws.replication, int):
            return units
        return float(np.broadcast_to(units, np.shape(self.draws.replication)).sum())

    def _adopt(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.books.adopt(parameters.point)
        self._customers.adopt(parameters.point)
        self._sources: dict[tuple[int, int], Callable[[int], list[Real]]] = {}
        self._usual_offers = None

    def _contract_draws(self, supplier_index: int, kind: int) -> ContractDraws:
        key = supplier_index, kind
        if key not in self._sources:
            self._sources[key] = self.draws.together(self.parameters.sources(*key))
        return contract_draws(self._sources[key](self.cycle - 1))

    def _rule_draw(self, name: str, cycle: int) -> Real:
        if name not in self._rule_draws:
            self._rule_draws[name] = self.draws.of(("rule", name), UNIFORM)
        return self._rule_draws[name](cycle - 1)
