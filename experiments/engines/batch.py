"""The batch engine: many replications at once, a cycle at a time.

It does only the scheduling. It runs the same stockholders as the event engine, on arrays.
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


class _BatchBuyer:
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
        site.conditions = conditions
        self._calendar = calendar
        self._waiting = sellers.get(site.name)
        listing |= site.point.policy.reads_open_orders
        schedule = partial(DeliverySchedule, site.books, calendar, conditions, width, listing)
        self._outside = schedule(None)
        self._inside = {name: schedule(sellers[name]) for name in site.point.sellers}
        self._schedules = [self._outside, *self._inside.values()]
        self._audit = Audit(site.point.inventory.initial)
        # Not a method: a reference cycle would keep a finished batch's arrays in memory.
        site.open_orders = partial(_open_orders, self._schedules)

    def open(self) -> None:
        """Start the cycle: update the disruptions, and receive goods due at its first instant."""
        self.conditions.advance(self._calendar.opening(self.site.cycle))
        self._deliver(0)

    def order(self) -> None:
        """Place the cycle's contracts."""
        for order in self.site.order(self.conditions):
            self._inside.get(order.supplier, self._outside).place(order)

    def commit(self) -> None:
        """Commit stock to buyers. Call it on sellers first, so that their shipments are known."""
        cycle = self.site.cycle
        for schedule in self._inside.values():
            schedule.lapse(cycle)
        self._deliver(0)  # goods that take no time
        if self._waiting:
            for contract, units in self._waiting.commit(self.site.is_up(self.conditions)):
                contract.schedule.enter(contract.order.part(units, self._calendar.opening(cycle)))

    def serve(self) -> None:
        """Receive goods and serve demand in each part of the cycle, then book the money due."""
        site = self.site
        for part, (start, end) in enumerate(self._calendar.parts_of(site.cycle), 1):
            self._deliver(part)
            site.serve(self.conditions.demand_factor(site.name, start, end))
        for schedule in self._schedules:
            schedule.book(site.cycle)

    def close(self, disrupted: Truth) -> Record:
        """Close the books, and return the cycle's audited record."""
        escrow = sum((schedule.open_escrow() for schedule in self._schedules), 0.0)
        record = self.site.close(escrow, disrupted)
        self._audit.check(record)
        return record

    def _deliver(self, part: int) -> None:
        for schedule in self._schedules:
            schedule.deliver(self.site.cycle, part)


def _open_orders(schedules: list[DeliverySchedule]) -> list[tuple[Real, Real]]:
    return [order for schedule in schedules for order in schedule.open_orders()]


class BatchEngine:
    """Runs many replications at once. Between calls it stands just before a cycle's orders.

    Args:
        prepared: The network to run.
        streams: The random numbers, which also say which replications to run.
        candidates: How many networks were joined by `side_by_side`. Arrays hold all the
            replications of the first, then those of the next.
        listing: Whether the target site must be able to list its open orders under any policy.
    """

    def __init__(
        self,
        prepared: PreparedNetwork,
        streams: Streams,
        candidates: int = 1,
        listing: bool = False,
    ) -> None:
        network, self._calendar = prepared.network, Calendar.of(prepared.network)
        draws = partial(Draws, streams, None, candidates)
        self.chain = Chain(prepared, draws, learner_makers(prepared))
        self.site = self.chain.sites[prepared.target_site]
        drawn = schedules(network.disruptions, streams, self._calendar)
        self._network_conditions = BatchConditions(drawn, self._calendar, candidates)
        sellers: dict[str, WaitingOrders[Uncommitted]] = {
            name: WaitingOrders(books) for name, books in self.chain.sellers.items()
        }
        buyers, width = {}, candidates * len(streams.replications)
        for name, site in self.chain.sites.items():
            calendar, conditions = prepared.calendars[name], self._network_conditions
            if network.is_chain:
                striking = [event for event in drawn if site.point.is_struck_by(event.disruption)]
                conditions = BatchConditions(striking, calendar, candidates)
            buyers[name] = _BatchBuyer(
                site, calendar, conditions, sellers, width, listing and site is self.site
            )
        self.conditions = buyers[prepared.target_site].conditions
        self._listed = list(buyers.values())
        self._buyers_first = [buyers[name] for name in prepared.network.buyers_first]
        self._open()

    def advance(self) -> Closing:
        """Run one cycle, and return its audited records."""
        for buyer in self._buyers_first:
            buyer.order()
        for buyer in reversed(self._buyers_first):
            buyer.commit()
        disrupted = self._network_conditions.any_during(self.site.cycle)
        for buyer in self._listed:
            buyer.serve()
        closing = self.chain.closing([buyer.close(disrupted) for buyer in self._listed])
        for buyer in self._listed:
            buyer.site.learn()
        if not self.site.finished:
            self._open()
        return closing

    def records(self) -> Iterator[Closing]:
        """Run the remaining cycles, and yield the records of each in turn."""
        while not self.site.finished:
            yield self.advance()

    def _open(self) -> None:
        if self._network_conditions is not self.conditions:
            self._network_conditions.advance(self._calendar.opening(self.site.cycle))
        for buyer in self._listed:
            buyer.open()
