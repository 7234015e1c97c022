"""The event engine: one SimPy world a replication. It is the definition of the model."""

from collections import Counter
from collections.abc import Iterator
from itertools import starmap
from struct import Struct

import numpy as np

from agents.learner import learner_maker
from agents.plan import Plan
from agents.processes import WorldView, start_process
from agents.retailer import Retailer
from agents.situation import UserDecision
from sim.calendar import Calendar
from sim.clock import STOP
from sim.disruptions import schedules
from sim.record import Record
from sim.streams import Streams
from sim.trace import Trace
from sim.usercode import UserCode
from sim.world import World

# Packing a record is several times as quick as letting NumPy convert it.
_ROW = Struct(f"{len(Record._fields)}d")


class EventEngine:
    def __init__(self, plan: Plan, streams: Streams) -> None:
        scenario, ordering = plan.scenario, plan.scenario.ordering
        self.traces: list[Trace] = []
        self._plan = plan
        self._streams = streams
        self._calendar = Calendar(scenario)
        self._schedules = schedules(scenario.disruptions, streams, self._calendar)
        self._learner = learner_maker(plan)
        self._decisions = [
            (role, code, code.maker(keys, {})) if isinstance(code, UserCode) else None
            for role, code, keys in (
                ("policy", ordering.policy, ordering.parameters),
                ("allocation", ordering.allocation, {}),
            )
        ]
        self._processes = [(code, code.maker({}, {})) for code in scenario.processes]

    def replicate(self, column: int, traced: bool) -> list[Record]:
        """Run the replication at this place in the streams' range."""
        plan = self._plan
        world = World(plan.scenario, plan.first_unit_cost, self._streams, column, traced)
        clock = world.clock
        policy, allocation = (
            UserDecision(each[0], each[1], each[2]()) if each else None for each in self._decisions
        )
        retailer = Retailer(world, plan, self._learner(), policy, allocation)
        story = clock.process(retailer.run())
        for schedule in self._schedules:
            clock.process(world.disruptions.follow(schedule, column))
        ranks: Counter[str] = Counter()
        for code, make in self._processes:
            ranks[code.name] += 1
            view = WorldView(retailer, ("process", code.name, str(ranks[code.name])))
            start_process(code, make(), view)
        clock.run(until=clock.at(self._calendar.horizon, STOP))
        if isinstance(story.value, BaseException):
            raise story.value  # it failed at the last close, too late for SimPy to report
        if world.trace:
            self.traces.append(world.trace)
        return retailer.log

    def pages(self, traced: int = 0) -> Iterator[Record]:
        """The warm-up and the rest as pages of cycle × replication, tracing the first few."""
        scenario, replications = self._plan.scenario, self._streams.replications
        shape = (scenario.cycles, len(Record._fields))
        table = np.empty((len(replications), *shape))
        for column, replication in enumerate(replications):
            packed = b"".join(starmap(_ROW.pack, self.replicate(column, replication < traced)))
            table[column] = np.frombuffer(packed).reshape(shape)
        fields = np.ascontiguousarray(table.T)
        if scenario.warmup:
            yield Record(*fields[:, : scenario.warmup])
        yield Record(*fields[:, scenario.warmup :])
