"""The batch engine: many replications at once, a cycle at a time.

It owns only the scheduling. The sites are the event engine's own, given arrays in place of floats.
"""

from collections.abc import Iterator, Mapping
from functools import partial

from agents.chain import Chain, Closing
from agents.learner import learner_makers
from agents.plan import Plan
from agents.site import Site
from experiments.engines.agenda import Agenda, Uncommitted
from sim.accounts.audit import Audit
from sim.accounts.record import Record
from sim.numeric import Real, Truth
from sim.scenario.model import Scenario
from sim.scenario.network import reaches
from sim.streams import Draws, Streams
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.time.disruptions import schedules
from sim.trade.waiting import WaitingOrders
from sim.usercode import UserCode


def obstacle(scenario: Scenario) -> str | None:
    """Why the batch engine cannot run a scenario, if it cannot."""
    for rule, ordering in [
        (scenario.learning.rule, scenario.ordering),
        *((site.learning.rule, site.ordering) for site in scenario.sites),
    ]:
        if isinstance(rule, UserCode) and not getattr(rule.target, "vectorized", False):
            return f"the rule '{rule.name}' is not marked with @agents.vectorized"
        for role, code in (("policy", ordering.policy), ("allocation", ordering.allocation)):
            if isinstance(code, UserCode):
                return f"the {role} '{code.name}' is a user's own"
    if scenario.processes:
        return f"the process '{scenario.processes[0].name}' needs SimPy"
    return None


class _Buyer:
    """One site, with an agenda for each site that it buys from and one for all other suppliers."""

    def __init__(
        self,
        site: Site,
        calendar: Calendar,
        conditions: BatchConditions,
        sellers: Mapping[str, WaitingOrders[Uncommitted]],
        width: int,
        listing: bool,
    ) -> None:
        self.site, self.conditions = site, conditions
        self._calendar = calendar
        self._waiting = sellers.get(site.name)
        scenario = site.plan.scenario
        listing |= scenario.ordering.policy == "dual-index"
        agenda = partial(Agenda, site.books, calendar, conditions, width, listing)
        self._outside = agenda(None)
        self._inside = {name: agenda(sellers[name]) for name in site.plan.role.sellers}
        self._agendas = [self._outside, *self._inside.values()]
        self._audit = Audit(scenario.inventory.initial)
        # Not a method: a circle of references would keep a finished piece's arrays in memory.
        site.open_orders = partial(_open_orders, self._agendas)

    def open(self) -> None:
        self.conditions.advance(self._calendar.opening(self.site.cycle))
        self._deliver(0)

    def order(self) -> None:
        for order in self.site.order(self.conditions):
            self._inside.get(order.supplier, self._outside).place(order)

    def commit(self) -> None:
        """Ask sellers first, so that all that this site will get from them now is known."""
        cycle = self.site.cycle
        for agenda in self._inside.values():
            agenda.lapse(cycle)
        self._deliver(0)  # goods that take no time
        if self._waiting:
            for contract, units in self._waiting.commit(self.site.is_up(self.conditions)):
                contract.agenda.enter(contract.order.part(units, self._calendar.opening(cycle)))

    def serve(self) -> None:
        site = self.site
        for part, (start, end) in enumerate(self._calendar.parts_of(site.cycle), 1):
            self._deliver(part)
            site.serve(self.conditions.demand_factor(site.name, start, end))
        for agenda in self._agendas:
            agenda.book(site.cycle)

    def close(self, disrupted: Truth) -> Record:
        escrow = sum((agenda.open_escrow() for agenda in self._agendas), 0.0)
        record = self.site.close(escrow, disrupted)
        self._audit.check(record)
        return record

    def _deliver(self, part: int) -> None:
        for agenda in self._agendas:
            agenda.deliver(self.site.cycle, part)


def _open_orders(agendas: list[Agenda]) -> list[tuple[Real, Real]]:
    return [each for agenda in agendas for each in agenda.open_orders()]


class BatchEngine:
    """Between calls it stands just before a cycle's orders.

    With several `candidates`, its arrays hold all the replications of one, then those of the next.
    """

    def __init__(
        self, plan: Plan, streams: Streams, candidates: int = 1, listing: bool = False
    ) -> None:
        """With `listing`, the steered site can list its open orders under any policy."""
        scenario, self._calendar = plan.scenario, Calendar(plan.scenario)
        self.chain = Chain(plan, partial(Draws, streams, None, candidates), learner_makers(plan))
        self.site = self.chain.sites[plan.steered]
        drawn = schedules(scenario.disruptions, streams, self._calendar)
        self._anywhere = BatchConditions(drawn, self._calendar, candidates)
        sellers: dict[str, WaitingOrders[Uncommitted]] = {
            name: WaitingOrders(books) for name, books in self.chain.sellers.items()
        }
        buyers, width = {}, candidates * len(streams.replications)
        for name, site in self.chain.sites.items():
            calendar, conditions = plan.calendars[name], self._anywhere
            if scenario.sites:
                own = [each for each in drawn if reaches(each.disruption, site.plan.scenario)]
                conditions = BatchConditions(own, calendar, candidates)
            buyers[name] = _Buyer(
                site, calendar, conditions, sellers, width, listing and site is self.site
            )
        self.conditions = buyers[plan.steered].conditions
        self._listed = list(buyers.values())
        self._buyers_first = [buyers[name] for name in plan.buyers_first]
        self._open()

    def advance(self) -> Closing:
        """Run one cycle, and return its audited records."""
        for buyer in self._buyers_first:
            buyer.order()
        for buyer in reversed(self._buyers_first):
            buyer.commit()
        disrupted = self._anywhere.any_during(self.site.cycle)
        for buyer in self._listed:
            buyer.serve()
        closing = self.chain.closing([buyer.close(disrupted) for buyer in self._listed])
        for buyer in self._listed:
            buyer.site.learn()
        if not self.site.finished:
            self._open()
        return closing

    def records(self) -> Iterator[Closing]:
        """Those of each cycle in turn."""
        while not self.site.finished:
            yield self.advance()

    def _open(self) -> None:
        if self._anywhere is not self.conditions:
            self._anywhere.advance(self._calendar.opening(self.site.cycle))
        for buyer in self._listed:
            buyer.open()
