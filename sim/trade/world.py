"""The state that all agents in one replication of the event engine share."""

from collections.abc import Mapping

from sim.accounts.trace import Log, Trace
from sim.network import Network
from sim.time.calendar import Calendar
from sim.time.clock import Clock
from sim.time.disruptions import InForce
from sim.time.guard import GuardedClock
from sim.trade.clauses import Order


class World:
    """The calendar, clock, disruptions and trace of one replication.

    Args:
        network: The network to simulate.
        replication: The replication's number, with which the trace labels its rows.
        logs: The logs that receive the trace, or None for an untraced replication.
        follows: The world of another item, whose contracts and disruptions are logged already.
    """

    def __init__(
        self,
        network: Network,
        replication: int,
        logs: Mapping[str, Log] | None,
        follows: "World | None" = None,
    ) -> None:
        self.network = network
        self.calendar = Calendar.of(network)
        self.clock = GuardedClock(self.calendar) if network.processes else Clock(0.0)
        self.trace = Trace(self.clock, replication, logs) if logs else None
        points = network.points
        if self.trace and network.item_names:
            self.trace.item = network.item_names[0]
        self.disruptions = InForce(
            self.clock, points, self.trace.event if self.trace and not follows else None
        )
        self.cycle_start = 0.0
        self.contracts_placed: int = follows.contracts_placed if follows else 0
        self.orders: list[Order] | None = None  # set this to a list to collect every order

    def open_cycle(self, cycle: int) -> None:
        """Note that this cycle, counted from 1, starts now."""
        self.cycle_start = self.calendar.opening(cycle)
        if self.trace:
            self.trace.cycle = cycle

    @property
    def days_into_cycle(self) -> float:
        """The days since the current cycle started."""
        return self.clock.now - self.cycle_start
