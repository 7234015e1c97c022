"""The event engine: one SimPy world per replication. It is the definition of the model."""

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
from sim.streams import Streams, draws_of
from sim.time.calendar import Calendar
from sim.time.clock import PAUSE, STOP
from sim.time.disruptions import schedules
from sim.trade.contracts import Contract
from sim.trade.waiting import WaitingOrders
from sim.trade.world import World
from sim.usercode import UserCode

# The role ("policy" or "allocation"), the user's code, and a function that builds it afresh.
_DecisionMaker = tuple[str, UserCode, Callable[[], Callable[..., Any]]]


class Replication:
    """One replication under way. Between calls it stands just before a cycle's orders."""

    def __init__(self, prepared: PreparedNetwork, world: World, chain: Chain) -> None:
        self.world, self.chain, self.site = world, chain, chain.sites[prepared.target_site]
        sellers: dict[str, WaitingOrders[Contract]] = {
            name: WaitingOrders(books, chain.sites[name].point)
            for name, books in chain.sellers.items()
        }
        self.buyers = {name: Buyer(world, site, sellers) for name, site in chain.sites.items()}
        self.target_log = CycleLog() if chain.consolidation else self.buyers[self.site.name].log
        self._prepared = prepared
        self._closes = 0
        self._audits = [Audit.of(site.point) for site in chain.sites.values()]
        self._site_processes = [
            world.clock.process(self.buyers[name].run(prepared.calendars[name], rank, self._closed))
            for rank, name in enumerate(prepared.network.buyers_first)
        ]

    def advance(self) -> Closing:
        """Run one cycle, and return its audited records."""
        if self.site.cycle == self._prepared.network.cycles:
            self.finish()
        else:
            self.pause_before(self.site.cycle + 1)
        records = self._latest()
        for audit, record in zip(self._audits, records, strict=True):
            audit.check(record)
        return Closing(self.target_log.last, records)

    def pause_before(self, cycle: int) -> None:
        """Run until just before the orders of `cycle`, which is counted from 1."""
        clock = self.world.clock
        clock.run(until=clock.at(self.world.calendar.opening(cycle), PAUSE))

    def finish(self) -> None:
        """Run all the cycles that are left."""
        clock = self.world.clock
        clock.run(until=clock.at(self.world.calendar.horizon, STOP))
        clock.end()
        for process in self._site_processes:
            if isinstance(process.value, BaseException):
                raise process.value  # it failed at the last close, too late for SimPy to report

    def _closed(self) -> None:
        """Once the last site has closed a cycle, so has the chain."""
        self._closes += 1
        if self._closes % len(self.buyers):
            return
        if self.chain.consolidation:
            self.target_log.append(self.chain.consolidation.close(self._latest()))
        if not self.site.finished:
            self.world.open_cycle(self.site.cycle)

    def _latest(self) -> list[Record]:
        return [buyer.log.last for buyer in self.buyers.values()]


class EventEngine:
    """Runs a network's replications one at a time, on the random numbers of `streams`."""

    def __init__(self, prepared: PreparedNetwork, streams: Streams) -> None:
        network = prepared.network
        self.logs: dict[str, Log] = {}  # of all the replications traced so far
        self._prepared = prepared
        self._streams = streams
        self._schedules = schedules(network.disruptions, streams, Calendar.of(network))
        self._learners = learner_makers(prepared)
        self._user_decisions = {
            name: _user_decisions(site.point.ordering) for name, site in prepared.sites.items()
        }
        self._processes = [(code, code.maker({}, {})) for code in network.processes]

    def start(
        self,
        replication_index: int,
        traced: bool = False,
        prepared: PreparedNetwork | None = None,
        follows: World | None = None,
    ) -> Replication:
        """Return a new replication, ready for its first order.

        Args:
            replication_index: Its position in the streams' range of replications.
            traced: Whether to write its events to `logs`.
            prepared: A copy of the engine's network that starts at another α, from `starting_at`.
            follows: The world of the item before this one, which logs the disruptions for both.
        """
        prepared = prepared or self._prepared
        if traced and not self.logs:
            logs = logs_of(prepared.network.is_chain, bool(prepared.network.item_names))
            self.logs = {name: Log(columns) for name, columns in logs.items()}
        number = self._streams.replications[replication_index] + 1
        world = World(prepared.network, number, self.logs if traced else None, follows)
        draws = partial(draws_of, prepared.network.item_names, self._streams, replication_index, 1)
        chain = Chain(prepared, draws, self._learners, world.trace.journal if world.trace else None)
        replication = Replication(prepared, world, chain)
        for schedule in self._schedules:
            world.clock.process(world.disruptions.follow(schedule, replication_index))
        self._start_users_code(replication.buyers)
        replication.pause_before(1)
        return replication

    def _start_users_code(self, buyers: dict[str, Buyer]) -> None:
        for name, decisions in self._user_decisions.items():
            if any(decisions):
                policy, allocation = (
                    UserDecision(maker[0], maker[1], maker[2]()) if maker else None
                    for maker in decisions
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

    def trace(self) -> None:
        """Run every replication only to write its logs."""
        for index in range(len(self._streams.replications)):
            self.start(index, traced=True).finish()

    def records(self, traced: int = 0) -> Iterator[Closing]:
        """Run every replication, and yield the records of any warm-up and then of the rest.

        Each field is an array of cycle × replication. The first `traced` replications of the run
        are written to `logs`.
        """
        prepared, replications = self._prepared, self._streams.replications
        network, sites = prepared.network, list(prepared.sites)
        shape = len(Record._fields), network.cycles, len(replications)
        tables = np.empty((len(sites) + bool(prepared.costs), *shape))
        for replication_index, number in enumerate(replications):
            replication = self.start(replication_index, number < traced)
            replication.finish()
            logs = [*(buyer.log for buyer in replication.buyers.values()), replication.target_log]
            for table, log in zip(tables, logs, strict=False):
                table[:, :, replication_index] = log.release()
        for site, table in zip(prepared.sites.values(), tables, strict=False):
            Audit.of(site.point).check(Record(*table))
        target_index = -1 if prepared.costs else sites.index(prepared.target_site)
        for cycles in (slice(0, network.warmup), slice(network.warmup, network.cycles)):
            if cycles.stop:
                records = [Record(*table[:, cycles]) for table in tables]
                yield Closing(records[target_index], records[: len(sites)])


def _user_decisions(ordering: Ordering) -> list[_DecisionMaker | None]:
    """Return makers of a site's policy and allocation, with None for one that is built in."""
    return [
        (role, code, code.maker(keys, {})) if isinstance(code, UserCode) else None
        for role, code, keys in (
            ("policy", ordering.policy, ordering.parameters),
            ("allocation", ordering.allocation, {}),
        )
    ]
