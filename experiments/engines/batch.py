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
from sim.streams import Streams, draws_of
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.time.disruptions import schedules
from sim.trade.waiting import WaitingOrders
from sim.usercode import UserCode


def obstacle(network: Network) -> str | None:
    """Return why the batch engine cannot run a network, or None if it can."""
    items = network.items.values() or [network]
    for point in (point for item in items for point in item.points.values()):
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
        #: The buyers whose positions must be up to date when this site rations its stock.
        self.watched_buyers: list[_BatchBuyer] = []
        listing |= site.point.policy.reads_open_orders
        schedule = partial(DeliverySchedule, site.books, calendar, conditions, width, listing)
        self._outside = schedule(None)
        self._inside = {name: schedule(sellers[name]) for name in site.point.sellers}
        self._schedules = [self._outside, *self._inside.values()]
        self._audit = Audit.of(site.point)
        for order in site.orders_under_way():
            self._inside.get(order.supplier, self._outside).place(order, site)
        # Not a method: a reference cycle would keep a finished batch's arrays in memory.
        site.open_orders = partial(_open_orders, self._schedules)

    def open(self) -> None:
        """Start the cycle: update the disruptions, and receive goods due at its first instant."""
        self.conditions.advance(self._calendar.opening(self.site.cycle))
        self.deliver(self._first_step, 0)

    def order(self) -> None:
        """See the orders that have reached the site, and place the cycle's contracts."""
        if self._waiting:
            self._waiting.see(self._first_step)
        for order in self.site.order(self.conditions):
            self._inside.get(order.supplier, self._outside).place(order, self.site)

    def commit(self, step: int) -> None:
        """Commit stock to buyers. Call it on sellers first, so that their shipments are known."""
        for schedule in self._inside.values():
            schedule.lapse(step)
        if self._inside or step == self._first_step:
            self.deliver(step, 0)  # goods that take no time
        if self._waiting is None or self._waiting.is_idle(step):
            return
        day = self._calendar.step_opening(step)
        if step != self._first_step:
            self.conditions.advance(day)
        for buyer in self.watched_buyers:
            buyer.deliver(step, 0)
        parts, dates = self._waiting.commit(self.site.is_up(self.conditions), step)
        for contract, units in parts:
            contract.schedule.enter(contract.order.part(units, day), dates)

    def serve(self, step: int) -> None:
        """Receive goods and serve demand in each part of a step."""
        site = self.site
        for part, (start, end) in enumerate(self._calendar.parts_of(step), 1):
            self.deliver(step, part)
            site.serve(self.conditions.demand_factor(site.name, start, end))

    def book(self) -> None:
        """Book the money that fell due in the cycle, with this site and with its sellers."""
        for schedule in self._schedules:
            schedule.book(self.site.cycle)

    def close(self, disrupted: Truth) -> Record:
        """Close the books, and return the cycle's audited record."""
        escrow = sum((schedule.open_escrow() for schedule in self._schedules), 0.0)
        record = self.site.close(escrow, disrupted)
        self._audit.check(record)
        return record

    def deliver(self, step: int, part: int) -> None:
        """Receive the goods that come in a part of a step; in part 0, at its opening instant."""
        for schedule in self._schedules:
            schedule.deliver(step, part)

    @property
    def _first_step(self) -> int:
        return (self.site.cycle - 1) * self._calendar.steps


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
        draws = partial(draws_of, network.item_names, streams, None, candidates)
        self.chain = Chain(prepared, draws, learner_makers(prepared))
        self.site = self.chain.sites[prepared.target_site]
        drawn = schedules(network.disruptions, streams, self._calendar)
        self._network_conditions = BatchConditions(drawn, self._calendar, candidates)
        sellers: dict[str, WaitingOrders[Uncommitted]] = {
            name: WaitingOrders(books, network.points[name])
            for name, books in self.chain.sellers.items()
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
        for name, point in network.points.items():
            if point.inventory.rationing == "balanced":
                buyers[name].watched_buyers = [buyers[buyer] for buyer in point.buyers]
        self.conditions = buyers[prepared.target_site].conditions
        self._listed = list(buyers.values())
        self._buyers_first = [buyers[name] for name in prepared.network.buyers_first]
        self._open()

    def advance(self) -> Closing:
        """Run one cycle, and return its audited records."""
        for buyer in self._buyers_first:
            buyer.order()
        disrupted = self._network_conditions.any_during(self.site.cycle)
        steps = self._calendar.steps_of(self.site.cycle)
        for step in steps:
            if step != steps[0]:
                # Every site accrues its costs first, as a delivery alters the seller's books too.
                for buyer in self._listed:
                    buyer.site.books.end_step()
                for buyer in self._listed:
                    buyer.deliver(step, 0)
            for buyer in reversed(self._buyers_first):
                buyer.commit(step)
            for buyer in self._listed:
                buyer.serve(step)
        for buyer in self._listed:
            buyer.book()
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
