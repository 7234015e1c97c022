"""The batch engine: many replications at once, a cycle at a time.

It owns only the scheduling. Prices, clauses, policies, rules, books and draws are the event
engine's own, given arrays in place of floats.
"""

from collections.abc import Iterator

import numpy as np

from agents.learner import learner_maker
from agents.ordering.allocation import split
from agents.plan import DEMAND, Plan, Regime
from agents.views.seen import Seen
from experiments.engines.agenda import Agenda
from sim.accounts.books import Books
from sim.accounts.ledger import Ledger
from sim.accounts.record import Record
from sim.numeric import Real, frozen, less, present, some, times
from sim.scenario.model import Scenario
from sim.streams import UNIFORM, Streams
from sim.theory.economics import full_adoption_cost
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.time.disruptions import schedules
from sim.trade.clauses import ContractDraws
from sim.usercode import UserCode


def obstacle(scenario: Scenario) -> str | None:
    """Why the batch engine cannot run a scenario, if it cannot."""
    rule, ordering = scenario.learning.rule, scenario.ordering
    if isinstance(rule, UserCode) and not getattr(rule.target, "vectorized", False):
        return f"the rule '{rule.name}' is not marked with @agents.vectorized"
    for role, code in (("policy", ordering.policy), ("allocation", ordering.allocation)):
        if isinstance(code, UserCode):
            return f"the {role} '{code.name}' is a user's own"
    if scenario.processes:
        return f"the process '{scenario.processes[0].name}' needs SimPy"
    return None


class BatchEngine:
    def __init__(self, plan: Plan, streams: Streams) -> None:
        scenario = plan.scenario
        self._plan = plan
        self._streams = streams
        self._numbers = frozen(
            np.arange(len(streams.replications)) + streams.replications.start + 1
        )
        self._calendar = calendar = Calendar(scenario)
        self._conditions = BatchConditions(
            schedules(scenario.disruptions, streams, calendar), calendar
        )
        self._agenda = Agenda(calendar, self._conditions, len(self._numbers))
        self._books = Books(scenario, plan.first_unit_cost, Ledger())

    def pages(self) -> Iterator[Record]:
        """One record a cycle."""
        plan, books = self._plan, self._books
        learner, regime, alpha = learner_maker(plan)(), plan.regimes[1], plan.first_alpha
        full_cost = full_adoption_cost(plan.scenario.adoption, 1, 0.0)
        for cycle in range(1, plan.scenario.cycles + 1):
            level = self._order(cycle, regime, alpha)
            disrupted = self._conditions.any_during(cycle)
            self._serve(cycle, regime)
            self._agenda.book(cycle, books)
            escrow = self._agenda.open_escrow()
            record, tallies = books.close(cycle, alpha, full_cost, escrow, level, disrupted)
            yield record
            if cycle == plan.scenario.cycles:
                return
            closed, regime = regime, plan.regimes.get(cycle + 1, regime)
            books.adopt(regime.scenario)
            # Always an array: a power of a float may differ in its last bit, and whether this is
            # a float would depend on the other replications in the batch.
            experience = np.broadcast_to(books.smart_received, self._numbers.shape)
            full_cost = full_adoption_cost(regime.scenario.adoption, cycle + 1, experience)
            if learner:
                problem = closed.problem(cycle)
                seen = Seen(record, tallies, full_cost, problem, self._draw, self._numbers)
                alpha = learner(seen, alpha)

    def _order(self, cycle: int, regime: Regime, alpha: Real) -> Real:
        """Place the orders, and return the level that they are up to."""
        scenario, books = regime.scenario, self._books
        now = (cycle - 1) * scenario.cycle_days
        self._conditions.advance(now)
        conditions = self._conditions if scenario.disruptions else None
        offers = regime.quote(alpha, conditions)
        position = less(books.position, self._agenda.missed_at_open(cycle))
        assert regime.policy
        quantity, level = regime.policy(alpha, position, offers, regime.known_demand(cycle - 1))
        for place, order in regime.allocate(quantity, offers):
            if not some(order):
                continue
            supplier, price = scenario.suppliers[place], offers.listed[place].unit_cost
            if supplier.order_cost:
                books.pay_order_cost(supplier.order_cost * (order > 0))
            for kind, units in split(order, alpha):
                if not some(units):
                    continue
                fee = regime.fee(kind, supplier.name, conditions)
                books.place(kind, units, times(price, units), times(fee, units > 0))
                sources = regime.sources(place, kind)
                draws = ContractDraws._make(
                    self._streams.across(name, law, cycle) for name, law in sources
                )
                clauses = regime.terms[kind], scenario.contracts.fines
                self._agenda.enter(now, supplier.name, kind, *clauses, draws, units, price)
        return level

    def _serve(self, cycle: int, regime: Regime) -> None:
        calendar, books, parts = self._calendar, self._books, self._calendar.parts
        demand = self._streams.across(DEMAND, regime.scenario.demand, cycle) / parts
        for slot in range((cycle - 1) * parts, cycle * parts):
            if present(arrivals := self._agenda.arrivals(slot)):
                books.receive(arrivals)
            span = calendar.start_of(slot), calendar.start_of(slot + 1)
            books.serve(demand * self._conditions.demand_factor(*span))

    def _draw(self, name: str, cycle: int) -> Real:
        return self._streams.across(("rule", name), UNIFORM, cycle)
