"""The batch engine: many replications at once, a cycle at a time.

It owns only the scheduling. The sites are the event engine's own, given arrays in place of floats.
"""

from collections.abc import Iterator, Mapping
from functools import partial

from agents.chain import Chain, Closing
from agents.learner import learner_makers
from agents.preparation import PreparedNetwork
from agents.stockholder import Stockholder
from experiments.engines.schedule import DeliverySchedule, Uncommitted
from sim.accounts.audit import Audit
from sim.accounts.record import Record
from sim.network import Network
from sim.numeric import Real, Truth
from sim.streams import Draws, Streams
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.time.disruptions import schedules
from sim.trade.waiting import WaitingOrders
from sim.usercode import UserCode


def obstacle(network: Network) -> str | None:
    """Return why the batch engine cannot run a network, or None if it can."""
    for point in network.points.values():
        rule, ordering = point.learning.rule, point.ordering
        if isinstance(rule, UserCode) and not getattr(rule.target, "vectorized", False):
            return f"the rule '{rule.name}' is not marked with @agents.vectorized"
        for role, code in (("policy", ordering.policy), ("allocation", ordering.allocation)):
            if isinstance(code, UserCode):
                return f"the {role} '{code.name}' is a user's own"
    if network.processes:
        return f"the process '{network.processes[0].name}' needs SimPy"
    return None


class _Buyer:
    """One site, with a schedule for each site that it buys from and one for outside suppliers."""

    def __init__(
        self,
        site: Stockholder,
        calendar: Calendar,
        conditions: BatchConditions,
        sellers: Mapping[str, WaitingOrders[Uncommitted]],
        width: int,
        listing: bool,
    ) -> None:
        self.site, self.conditions = site, conditions
        self._calendar = calendar
        self._waiting = sellers.get(site.name)
        listing |= site.plan.point.policy.reads_open_orders
        schedule = partial(DeliverySchedule, site.books, calendar, conditions, width, listing)
        self._outside = schedule(None)
        self._inside = {name: schedule(sellers[name]) for name in site.plan.point.sellers}
        self._schedules = [self._outside, *self._inside.values()]
        self._audit = Audit(site.plan.point.inventory.initial)
        # Not a method: a circle of references would keep a finished piece's arrays in memory.
        site.open_orders = partial(_open_orders, self._schedules)

    def open(self) -> None:
        self.conditions.advance(self._calendar.opening(self.site.cycle))
        self._deliver(0)

    def order(self) -> None:
        for order in self.site.order(self.conditions):
            self._inside.get(order.supplier, self._outside).place(order)

    def commit(self) -> None:
        """Ask sellers first, so that all that this site will get from them now is known."""
        cycle = self.site.cycle
        for schedule in self._inside.values():
            schedule.lapse(cycle)
        self._deliver(0)  # goods that take no time
        if self._waiting:
            for contract, units in self._waiting.commit(self.site.is_up(self.conditions)):
                contract.schedule.enter(contract.order.part(units, self._calendar.opening(cycle)))

    def serve(self) -> None:
        site = self.site
        for part, (start, end) in enumerate(self._calendar.parts_of(site.cycle), 1):
            self._deliver(part)
            site.serve(self.conditions.demand_factor(site.name, start, end))
        for schedule in self._schedules:
            schedule.book(site.cycle)

    def close(self, disrupted: Truth) -> Record:
        escrow = sum((schedule.open_escrow() for schedule in self._schedules), 0.0)
        record = self.site.close(escrow, disrupted)
        self._audit.check(record)
        return record

    def _deliver(self, part: int) -> None:
        for schedule in self._schedules:
            schedule.deliver(self.site.cycle, part)


def _open_orders(schedules: list[DeliverySchedule]) -> list[tuple[Real, Real]]:
    return [each for schedule in schedules for each in schedule.open_orders()]


class BatchEngine:
    """Between calls it stands just before a cycle's orders.

    With several `candidates`, its arrays hold all the replications of one, then those of the next.
    """

    def __init__(
        self, plan: PreparedNetwork, streams: Streams, candidates: int = 1, listing: bool = False
    ) -> None:
        """With `listing`, the steered site can list its open orders under any policy."""
        network, self._calendar = plan.network, Calendar.of(plan.network)
        self.chain = Chain(plan, partial(Draws, streams, None, candidates), learner_makers(plan))
        self.site = self.chain.sites[plan.target_site]
        drawn = schedules(network.disruptions, streams, self._calendar)
        self._anywhere = BatchConditions(drawn, self._calendar, candidates)
        sellers: dict[str, WaitingOrders[Uncommitted]] = {
            name: WaitingOrders(books) for name, books in self.chain.sellers.items()
        }
        buyers, width = {}, candidates * len(streams.replications)
        for name, site in self.chain.sites.items():
            calendar, conditions = plan.calendars[name], self._anywhere
            if network.is_chain:
                own = [each for each in drawn if site.plan.point.is_struck_by(each.disruption)]
                conditions = BatchConditions(own, calendar, candidates)
            buyers[name] = _Buyer(
                site, calendar, conditions, sellers, width, listing and site is self.site
            )
        self.conditions = buyers[plan.target_site].conditions
        self._listed = list(buyers.values())
        self._buyers_first = [buyers[name] for name in plan.network.buyers_first]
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
