"""The event engine: one SimPy world a replication. It is the definition of the model."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from agents.learner import learner_maker
from agents.observer import Observer, UserDecision
from agents.plan import Plan
from agents.processes import WorldView, start_process
from agents.retailer import Retailer
from agents.site import Site
from sim.accounts.audit import Audit
from sim.accounts.record import Record
from sim.accounts.trace import LOGS, Log
from sim.streams import Draws, Streams
from sim.time.calendar import Calendar
from sim.time.clock import PAUSE, STOP
from sim.time.disruptions import schedules
from sim.trade.world import World
from sim.usercode import UserCode


class Replication:
    """One replication under way. Between calls it stands just before a cycle's order."""

    def __init__(self, retailer: Retailer) -> None:
        self.retailer, self.site = retailer, retailer.site
        self._clock, self._calendar = retailer.world.clock, retailer.world.calendar
        self._audit = Audit(self.site.plan.scenario.inventory.initial)
        self._story = self._clock.process(retailer.run())

    def advance(self) -> Record:
        """Run one cycle, and return its audited record."""
        if self.site.cycle == self.site.plan.scenario.cycles:
            self.finish()
        else:
            self.pause_before(self.site.cycle + 1)
        self._audit.check(self.retailer.log.last)
        return self.retailer.log.last

    def pause_before(self, cycle: int) -> None:
        self._clock.run(until=self._clock.at(self._calendar.opening(cycle), PAUSE))

    def finish(self) -> None:
        """Run all the cycles that are left."""
        self._clock.run(until=self._clock.at(self._calendar.horizon, STOP))
        self._clock.end()
        if isinstance(self._story.value, BaseException):
            raise self._story.value  # it failed at the last close, too late for SimPy to report


class EventEngine:
    def __init__(self, plan: Plan, streams: Streams) -> None:
        scenario, ordering = plan.scenario, plan.scenario.ordering
        self.logs: dict[str, Log] = {}  # of all the replications traced so far
        self._plan = plan
        self._streams = streams
        self._schedules = schedules(scenario.disruptions, streams, Calendar(scenario))
        self._learner = learner_maker(plan)
        self._decisions = [
            (role, code, code.maker(keys, {})) if isinstance(code, UserCode) else None
            for role, code, keys in (
                ("policy", ordering.policy, ordering.parameters),
                ("allocation", ordering.allocation, {}),
            )
        ]
        self._processes = [(code, code.maker({}, {})) for code in scenario.processes]

    def start(self, replication_index: int, traced: bool = False) -> Replication:
        """The replication at this index of the streams' range, ready for its first order."""
        if traced and not self.logs:
            self.logs = {name: Log(columns) for name, columns in LOGS.items()}
        draws = Draws(self._streams, replication_index)
        number = self._streams.replications[replication_index] + 1
        world = World(self._plan.scenario, number, self.logs if traced else None)
        journal = world.trace.posting if world.trace else None
        retailer = Retailer(world, Site(self._plan, draws, self._learner(), journal))
        replication = Replication(retailer)
        for schedule in self._schedules:
            world.clock.process(world.disruptions.follow(schedule, replication_index))
        self._start_users_code(retailer)
        replication.pause_before(1)
        return replication

    def _start_users_code(self, retailer: Retailer) -> None:
        if any(self._decisions):
            policy, allocation = (
                UserDecision(each[0], each[1], each[2]()) if each else None
                for each in self._decisions
            )
            observer = Observer(retailer, ("policy",))
            retailer.site.decide = partial(observer.decide, policy, allocation)
        ranks: Counter[str] = Counter()
        for code, make in self._processes:
            ranks[code.name] += 1
            observer = Observer(retailer, ("process", code.name, str(ranks[code.name])))
            start_process(code, make(), WorldView(observer))

    def records(self, traced: int = 0) -> Iterator[Record]:
        """The warm-up and the rest, each as cycle × replication. The first few are traced."""
        scenario, replications = self._plan.scenario, self._streams.replications
        fields = np.empty((len(Record._fields), scenario.cycles, len(replications)))
        for replication_index, number in enumerate(replications):
            replication = self.start(replication_index, number < traced)
            replication.finish()
            fields[:, :, replication_index] = replication.retailer.log.release()
        Audit(scenario.inventory.initial).check(Record(*fields))
        if scenario.warmup:
            yield Record(*fields[:, : scenario.warmup])
        yield Record(*fields[:, scenario.warmup :])
