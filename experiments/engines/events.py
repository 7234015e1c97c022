"""The event engine: one SimPy world a replication. It is the definition of the model."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from agents.buyer import Buyer
from agents.chain import Chain, Closing
from agents.learner import learner_makers
from agents.observer import Observer, UserDecision
from agents.preparation import PreparedNetwork
from agents.processes import WorldView, start_process
from sim.accounts.audit import Audit
from sim.accounts.record import CycleLog, Record
from sim.accounts.trace import Log, logs_of
from sim.scenario.choices import Ordering
from sim.scenario.overrides import RETAILER
from sim.streams import Draws, Streams
from sim.time.calendar import Calendar
from sim.time.clock import PAUSE, STOP
from sim.time.disruptions import schedules
from sim.trade.contracts import Contract
from sim.trade.waiting import WaitingOrders
from sim.trade.world import World
from sim.usercode import UserCode

_Decision = tuple[str, UserCode, Callable[[], Callable[..., Any]]]  # its role, its code, its maker


class Replication:
    """One replication under way. Between calls it stands just before a cycle's orders."""

    def __init__(self, plan: PreparedNetwork, world: World, chain: Chain) -> None:
        self.world, self.chain, self.site = world, chain, chain.sites[plan.target_site]
        sellers: dict[str, WaitingOrders[Contract]] = {
            name: WaitingOrders(books) for name, books in chain.sellers.items()
        }
        self.buyers = {name: Buyer(world, site, sellers) for name, site in chain.sites.items()}
        self.judged = CycleLog() if chain.consolidation else self.buyers[plan.target_site].log
        self._plan = plan
        self._closes = 0
        self._audits = [Audit(each.point.inventory.initial) for each in plan.sites.values()]
        self._stories = [
            world.clock.process(self.buyers[name].run(plan.calendars[name], rank, self._closed))
            for rank, name in enumerate(plan.network.buyers_first)
        ]

    def advance(self) -> Closing:
        """Run one cycle, and return its audited records."""
        if self.site.cycle == self._plan.network.cycles:
            self.finish()
        else:
            self.pause_before(self.site.cycle + 1)
        records = self._latest()
        for audit, record in zip(self._audits, records, strict=True):
            audit.check(record)
        return Closing(self.judged.last, records)

    def pause_before(self, cycle: int) -> None:
        clock = self.world.clock
        clock.run(until=clock.at(self.world.calendar.opening(cycle), PAUSE))

    def finish(self) -> None:
        """Run all the cycles that are left."""
        clock = self.world.clock
        clock.run(until=clock.at(self.world.calendar.horizon, STOP))
        clock.end()
        for story in self._stories:
            if isinstance(story.value, BaseException):
                raise story.value  # it failed at the last close, too late for SimPy to report

    def _closed(self) -> None:
        """Once the last site has closed a cycle, so has the chain."""
        self._closes += 1
        if self._closes % len(self.buyers):
            return
        if self.chain.consolidation:
            self.judged.append(self.chain.consolidation.close(self._latest()))
        if not self.site.finished:
            self.world.open_cycle(self.site.cycle)

    def _latest(self) -> list[Record]:
        return [buyer.log.last for buyer in self.buyers.values()]


class EventEngine:
    def __init__(self, plan: PreparedNetwork, streams: Streams) -> None:
        network = plan.network
        self.logs: dict[str, Log] = {}  # of all the replications traced so far
        self._plan = plan
        self._streams = streams
        self._schedules = schedules(network.disruptions, streams, Calendar.of(network))
        self._learners = learner_makers(plan)
        self._decisions = {
            name: _decisions(site.point.ordering) for name, site in plan.sites.items()
        }
        self._processes = [(code, code.maker({}, {})) for code in network.processes]

    def start(
        self, replication_index: int, traced: bool = False, plan: PreparedNetwork | None = None
    ) -> Replication:
        """The replication at this index of the streams' range, ready for its first order.

        `plan` is the engine's own, starting at another α.
        """
        plan = plan or self._plan
        if traced and not self.logs:
            logs = logs_of(plan.network.is_chain)
            self.logs = {name: Log(columns) for name, columns in logs.items()}
        number = self._streams.replications[replication_index] + 1
        world = World(plan.network, number, self.logs if traced else None)
        draws = partial(Draws, self._streams, replication_index, 1)
        chain = Chain(plan, draws, self._learners, world.trace.journal if world.trace else None)
        replication = Replication(plan, world, chain)
        for schedule in self._schedules:
            world.clock.process(world.disruptions.follow(schedule, replication_index))
        self._start_users_code(replication.buyers)
        replication.pause_before(1)
        return replication

    def _start_users_code(self, buyers: dict[str, Buyer]) -> None:
        for name, decisions in self._decisions.items():
            if any(decisions):
                policy, allocation = (
                    UserDecision(each[0], each[1], each[2]()) if each else None
                    for each in decisions
                )
                observer = Observer(buyers[name], buyers[name].site.draws.generator(("policy",)))
                buyers[name].site.decide = partial(observer.decide, policy, allocation)
        ranks: Counter[str] = Counter()
        for code, make in self._processes:
            ranks[code.name] += 1
            source = ("process", code.name, str(ranks[code.name]))
            rng = buyers[RETAILER].site.draws.generator(source)
            observers = {name: Observer(buyer, rng) for name, buyer in buyers.items()}
            start_process(code, make(), WorldView(observers, RETAILER))

    def records(self, traced: int = 0) -> Iterator[Closing]:
        """The warm-up and the rest, each as cycle × replication. The first few are traced."""
        plan, replications = self._plan, self._streams.replications
        network, sites = plan.network, list(plan.sites)
        shape = len(Record._fields), network.cycles, len(replications)
        tables = np.empty((len(sites) + bool(plan.costs), *shape))
        for replication_index, number in enumerate(replications):
            replication = self.start(replication_index, number < traced)
            replication.finish()
            logs = [*(buyer.log for buyer in replication.buyers.values()), replication.judged]
            for table, log in zip(tables, logs, strict=False):
                table[:, :, replication_index] = log.release()
        for site, table in zip(plan.sites.values(), tables, strict=False):
            Audit(site.point.inventory.initial).check(Record(*table))
        judged = -1 if plan.costs else sites.index(plan.target_site)
        for cycles in (slice(0, network.warmup), slice(network.warmup, network.cycles)):
            if cycles.stop:
                records = [Record(*table[:, cycles]) for table in tables]
                yield Closing(records[judged], records[: len(sites)])


def _decisions(ordering: Ordering) -> list[_Decision | None]:
    """A site's policy and its allocation, each if it is a user's own."""
    return [
        (role, code, code.maker(keys, {})) if isinstance(code, UserCode) else None
        for role, code, keys in (
            ("policy", ordering.policy, ordering.parameters),
            ("allocation", ordering.allocation, {}),
        )
    ]
