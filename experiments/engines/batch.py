"""The batch engine: many replications at once, a cycle at a time.

It owns only the scheduling. The site is the event engine's own, given arrays in place of floats.
"""

from collections.abc import Iterator

from agents.learner import learner_maker
from agents.plan import Plan
from agents.site import Site
from experiments.engines.agenda import Agenda
from sim.accounts.audit import Audit
from sim.accounts.record import Record
from sim.scenario.model import Scenario
from sim.streams import Draws, Streams
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.time.disruptions import schedules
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
    """Between calls it stands just before a cycle's order.

    With several `candidates`, its arrays hold all the replications of one, then those of the next.
    """

    def __init__(self, plan: Plan, streams: Streams, candidates: int = 1) -> None:
        scenario = plan.scenario
        self.site = Site(plan, Draws(streams, copies=candidates), learner_maker(plan)())
        self._calendar = calendar = Calendar(scenario)
        drawn = schedules(scenario.disruptions, streams, calendar)
        self.conditions = BatchConditions(drawn, calendar, candidates)
        width = candidates * len(streams.replications)
        listing = scenario.ordering.policy == "dual-index"
        self._agenda = Agenda(self.site.books, calendar, self.conditions, width, listing)
        self.site.open_orders = lambda: self._agenda.open_orders(self.site.cycle)
        self._audit = Audit(scenario.inventory.initial)
        self._open()

    def advance(self) -> Record:
        """Run one cycle, and return its audited record."""
        site, agenda, conditions = self.site, self._agenda, self.conditions
        for order in site.order(conditions):
            agenda.enter(order)
        agenda.deliver(site.cycle, 0)  # goods that take no time
        disrupted = conditions.any_during(site.cycle)
        for part, (start, end) in enumerate(self._calendar.parts_of(site.cycle), 1):
            agenda.deliver(site.cycle, part)
            site.serve(conditions.demand_factor(start, end))
        agenda.book(site.cycle)
        record = site.close(agenda.open_escrow(), disrupted)
        self._audit.check(record)
        site.learn()
        if not site.finished:
            self._open()
        return record

    def records(self) -> Iterator[Record]:
        """One record a cycle."""
        while not self.site.finished:
            yield self.advance()

    def _open(self) -> None:
        self.conditions.advance(self._calendar.opening(self.site.cycle))
        self._agenda.deliver(self.site.cycle, 0)
