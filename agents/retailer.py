"""The retailer as a SimPy process."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType

import numpy as np
from simpy.events import ProcessGenerator

from agents.learner import Learner
from agents.ordering.allocation import Orders
from agents.ordering.offers import Offers
from agents.plan import DEMAND, Plan, Regime
from agents.supplier import Supplier
from agents.views.seen import Seen
from agents.views.situation import OpenOrder, Situation, SupplierState, UserDecision
from sim.accounts.books import Tally
from sim.accounts.record import CycleLog
from sim.distributions import is_replay, law_of
from sim.numeric import Array, frozen
from sim.scenario.tables import KINDS
from sim.streams import UNIFORM
from sim.time.clock import CLOSE, ORDER
from sim.trade.world import World


class Retailer:
    _quoted_alpha: float
    _offers: Offers

    def __init__(
        self,
        world: World,
        plan: Plan,
        learner: Learner | None,
        policy: UserDecision | None,
        allocation: UserDecision | None,
    ) -> None:
        self.world = world
        self.plan = plan
        self.alpha = plan.first_alpha
        self.level = math.nan  # that the last order was up to
        self.log = CycleLog()
        self._learner = learner
        self._policy = policy
        self._allocation = allocation
        self._rule_draws: dict[str, list[float]] = {}
        self._adopt(plan.regimes[1])
        self._full_cost = self._regime.full_cost(1, 0.0)
        self._last: tuple[tuple[Tally, Tally], Regime] | None = None

    def run(self) -> ProcessGenerator:
        """Order, serve demand, close the books and learn, cycle after cycle."""
        world, cycles = self.world, self.plan.scenario.cycles
        clock, calendar, books = world.clock, world.calendar, world.books
        demand_factor = world.disruptions.demand_factor
        parts, day, slot = calendar.parts, 0.0, 0
        for cycle in range(1, cycles + 1):
            world.open_cycle(cycle, day)
            yield clock.at(day, ORDER)
            self.order()
            demand = self._demand[cycle - 1] / parts
            while slot < cycle * parts:
                slot += 1
                since, day = day, calendar.start_of(slot)
                yield clock.at(day, CLOSE)
                books.serve(demand * demand_factor(since, day))
            escrow = sum(world.escrowed.values()) if world.escrowed else 0.0
            disrupted = world.disruptions.last_end > world.cycle_start
            record, tallies = books.close(
                cycle, self.alpha, self._full_cost, escrow, self.level, disrupted
            )
            self.log.append(record)
            if cycle < cycles:
                self.learn(cycle + 1, tallies)

    def order(self) -> None:
        world, regime, offers = self.world, self._regime, self.offers()
        if regime.policy and not self._allocation:
            demand = regime.known_demand(world.cycle - 1)
            quantity, self.level = regime.policy(self.alpha, world.books.position, offers, demand)
            orders = regime.allocate(float(quantity), offers)
        else:
            orders = self._ask_user(offers)
        for place, units in orders:
            if units > 0.0:
                supplier = self._suppliers.get(place) or self._meet(place)
                supplier.take_order(units, offers.listed[place].unit_cost, self.alpha)

    def learn(self, coming: int, tallies: tuple[Tally, Tally]) -> None:
        self._last = tallies, self._regime
        if coming in self.plan.regimes:
            self._adopt(self.plan.regimes[coming])
        self._full_cost = self._regime.full_cost(coming, self.world.books.smart_received)
        if self._learner and (seen := self.seen()):
            self.alpha = self._learner(seen, self.alpha)

    def offers(self) -> Offers:
        if self.world.disruptions.active:
            return self._regime.quote(self.alpha, self.world.disruptions)
        if self._quoted_alpha != self.alpha:
            self._quoted_alpha, self._offers = self.alpha, self._regime.quote(self.alpha, None)
        return self._offers

    def seen(self) -> Seen | None:
        """The cycle last closed."""
        if self._last is None:
            return None
        tallies, regime = self._last
        problem, replication = regime.problem(self.log.closed), self.world.replication
        return Seen(self.log.last, tallies, self._full_cost, problem, self._draw, replication)

    def situation(self, rng: np.random.Generator) -> Situation:
        world, books, scenario = self.world, self.world.books, self._regime.scenario
        orders = tuple(
            OpenOrder(each.supplier, KINDS[each.kind], each.units, world.calendar.snap(each.due))
            for each in world.undelivered.values()
        )
        coming: Counter[str] = Counter()
        for order in orders:
            coming.update({order.supplier: order.units})
        suppliers = {
            each.name: SupplierState(
                each.name, *offer[1:], law_of(each.lead_days).expectation(), coming[each.name]
            )
            for each, offer in zip(scenario.suppliers, self.offers().listed, strict=True)
        }
        return Situation(
            cycle=world.cycle,
            day=world.clock.now,
            cycle_days=scenario.cycle_days,
            alpha=self.alpha,
            on_hand=books.on_hand,
            backlog=books.backlog,
            on_order=sum(coming.values(), 0.0),
            position=books.position,
            suppliers=MappingProxyType(suppliers),
            open_orders=orders,
            past_demand=self._past_demand(),
            demand_distribution=self._regime.known_demand(self.log.closed),
            market=scenario.market,
            rng=rng,
        )

    def _ask_user(self, offers: Offers) -> Orders:
        situation, built_in = self.situation(self._rng), self._regime.policy
        if self._policy:
            answer = self._policy.ask(situation)
            if isinstance(answer, Mapping):
                return self._policy.orders(answer, situation, offers)
            quantity = self._policy.quantity(answer, situation)
        else:
            assert built_in
            demand = situation.demand_distribution
            wanted, self.level = built_in(self.alpha, situation.position, offers, demand)
            quantity = float(wanted)
        if not self._allocation:
            return self._regime.allocate(quantity, offers)
        return self._allocation.orders(self._allocation.ask(situation, quantity), situation, offers)

    def _adopt(self, regime: Regime) -> None:
        world = self.world
        self._regime = regime
        self._demand = world.streams.along(DEMAND, regime.scenario.demand, world.column)
        self._suppliers: dict[int, Supplier] = {}
        self._quoted_alpha = self.alpha
        self._offers = regime.quote(self.alpha, None)
        world.books.adopt(regime.scenario)

    def _meet(self, place: int) -> Supplier:
        self._suppliers[place] = Supplier(self.world, self._regime, place)
        return self._suppliers[place]

    def _draw(self, name: str, cycle: int) -> float:
        if name not in self._rule_draws:
            world = self.world
            self._rule_draws[name] = world.streams.along(("rule", name), UNIFORM, world.column)
        return self._rule_draws[name][cycle - 1]

    @cached_property
    def _rng(self) -> np.random.Generator:
        return self.world.streams.generator(("policy",), self.world.column)

    @cached_property
    def _observed(self) -> Array:
        """Any training values, then room for the demand of each cycle, NaN until it closes."""
        law, cycles = self.plan.scenario.demand, self.plan.scenario.cycles
        before = np.empty(0)
        if is_replay(law):
            before = law.sales.values[: law.skipped]
        self._filled = 0
        return np.concatenate([before, np.full(cycles, np.nan)])

    def _past_demand(self) -> Array:
        observed = self._observed
        start = len(observed) - self.plan.scenario.cycles
        for at in range(self._filled, self.log.closed):
            observed[start + at] = self.log[at].demand
        self._filled = self.log.closed
        return frozen(observed[: start + self.log.closed])
