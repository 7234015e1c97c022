"""One replication's world: the clock, the books, the open contracts and the disruptions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from sim.accounts.books import Books
from sim.accounts.ledger import Ledger
from sim.accounts.trace import Log, Trace
from sim.scenario.model import Scenario
from sim.streams import Streams
from sim.time.calendar import Calendar
from sim.time.clock import Clock, GuardedClock
from sim.time.disruptions import InForce

if TYPE_CHECKING:
    from sim.trade.contracts import Contract


class World:
    def __init__(
        self,
        scenario: Scenario,
        unit_cost: float,
        streams: Streams,
        column: int,
        logs: Mapping[str, Log] | None,
    ) -> None:
        """With `logs`, the replication is traced into them."""
        self.streams = streams
        self.column = column  # this replication's place in the streams' range
        self.replication = streams.replications[column] + 1
        self.calendar = Calendar(scenario)
        self.clock = GuardedClock(self.calendar) if scenario.processes else Clock(0.0)
        self.trace = Trace(self.clock, self.replication, logs) if logs else None
        self.books = Books(scenario, unit_cost, Ledger(self.trace.posting if self.trace else None))
        self.disruptions = InForce(self.clock, self.trace)
        self.cycle = 1
        self.cycle_start = 0.0
        self.contracts_placed = 0
        self.undelivered: dict[int, Contract] = {}
        self.escrowed: dict[int, float] = {}

    def open_cycle(self, cycle: int, day: float) -> None:
        self.cycle, self.cycle_start = cycle, day
        if self.trace:
            self.trace.cycle = cycle
