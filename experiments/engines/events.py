"""The event engine: one SimPy world a replication. It is the definition of the model."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from agents.learner import learner_maker
from agents.plan import Plan
from agents.processes import WorldView, start_process
from agents.retailer import Retailer
from agents.views.situation import UserDecision
from sim.accounts.record import Record
from sim.accounts.trace import LOGS, Log
from sim.numeric import Array
from sim.streams import Streams
from sim.time.calendar import Calendar
from sim.time.clock import STOP
from sim.time.disruptions import schedules
from sim.trade.world import World
from sim.usercode import UserCode


class EventEngine:
    def __init__(self, plan: Plan, streams: Streams) -> None:
        scenario, ordering = plan.scenario, plan.scenario.ordering
        self.logs: dict[str, Log] = {}  # of all the replications traced so far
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

    def replicate(self, column: int, traced: bool) -> Array:
        """Run the replication at this place in the streams' range. Returns field × cycle."""
        plan = self._plan
        if traced and not self.logs:
            self.logs = {name: Log(columns) for name, columns in LOGS.items()}
        logs = self.logs if traced else None
        world = World(plan.scenario, plan.first_unit_cost, self._streams, column, logs)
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
        return retailer.log.release()

    def pages(self, traced: int = 0) -> Iterator[Record]:
        """The warm-up and the rest as pages of cycle × replication, tracing the first few."""
        scenario, replications = self._plan.scenario, self._streams.replications
        fields = np.empty((len(Record._fields), scenario.cycles, len(replications)))
        for column, replication in enumerate(replications):
            fields[:, :, column] = self.replicate(column, replication < traced)
        if scenario.warmup:
            yield Record(*fields[:, : scenario.warmup])
        yield Record(*fields[:, scenario.warmup :])
