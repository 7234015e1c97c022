"""What all who act in one replication share: the clock, the disruptions and the trace."""

from collections.abc import Mapping

from sim.accounts.trace import Log, Trace
from sim.network import Network
from sim.time.calendar import Calendar
from sim.time.clock import Clock
from sim.time.disruptions import InForce
from sim.time.guard import GuardedClock
from sim.trade.clauses import Order


class World:
    def __init__(self, network: Network, replication: int, logs: Mapping[str, Log] | None) -> None:
        """With `logs`, the replication is traced into them."""
        self.network = network
        self.calendar = Calendar.of(network)
        self.clock = GuardedClock(self.calendar) if network.processes else Clock(0.0)
        self.trace = Trace(self.clock, replication, logs) if logs else None
        sites = network.points
        self.disruptions = InForce(self.clock, sites, self.trace.event if self.trace else None)
        self.cycle_start = 0.0
        self.contracts_placed = 0
        self.orders: list[Order] | None = None  # given a list, it gets each contract as agreed

    def open_cycle(self, cycle: int) -> None:
        self.cycle_start = self.calendar.opening(cycle)
        if self.trace:
            self.trace.cycle = cycle

    @property
    def days_into_cycle(self) -> float:
        return self.clock.now - self.cycle_start
