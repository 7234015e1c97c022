"""Days, cycles, and when two times count as the same instant."""

import math
from collections.abc import Iterator
from itertools import pairwise

from sim.network import Network, StockPoint
from sim.numeric import Alike, Real, absolute, floor, where

TICKS_PER_DAY = 1e9
HALF_TICK = 0.5 / TICKS_PER_DAY


class Calendar:
    """Cycles of equal length, each cut into equal slots in which demand arrives.

    Durations are added up unrounded, and only the sum is rounded by `snap`: rounding each term
    would let three thirds of a cycle fall short of the boundary. A tick is 1e-9 day.

    Args:
        cycle_days: The length of a cycle, in days.
        cycles: The number of cycles in the run.
        parts: The slots per cycle.
        edges: A common multiple of the slots per cycle of all stock points in the network.
        steps: The steps per cycle, each of which holds a whole number of slots.
    """

    def __init__(
        self, cycle_days: float, cycles: int, parts: int, edges: int = 1, steps: int = 1
    ) -> None:
        self.cycle_days, self.parts = cycle_days, parts
        self.steps, self.parts_per_step = steps, parts // steps
        self.horizon = cycles * cycle_days
        self._slot_days = cycle_days / parts
        self._edges = math.lcm(parts, edges)
        self._edge_days = cycle_days / self._edges

    @classmethod
    def of(cls, network: Network, point: StockPoint | None = None) -> "Calendar":
        """Return the calendar with the slots of this stock point, or else of the retailer."""
        # All stock points must agree on the instant that a time falls on, so all their edges count.
        edges = math.lcm(*{other.arrivals_per_cycle for other in network.points.values()})
        parts = (point or network.retailer).arrivals_per_cycle
        return cls(network.cycle_days, network.cycles, parts, edges, network.retailer.steps)

    def opening(self, cycle: int) -> float:
        """Return the day on which a cycle starts. Cycles count from 1."""
        return (cycle - 1) * self.cycle_days

    def start_of(self, slot: Alike) -> Alike:
        """Return the day on which a slot starts. Slots count from 0 over the whole run."""
        return slot / self.parts * self.cycle_days

    def steps_of(self, cycle: int) -> range:
        """Return the steps of a cycle. Steps count from 0 over the whole run."""
        return range((cycle - 1) * self.steps, cycle * self.steps)

    def step_opening(self, step: int) -> float:
        """Return the day on which a step starts."""
        return step / self.steps * self.cycle_days

    def parts_of(self, step: int) -> Iterator[tuple[float, float]]:
        """Return the start and end day of each slot in a step."""
        first = step * self.parts_per_step
        return pairwise(map(self.start_of, range(first, first + self.parts_per_step + 1)))

    def snap(self, day: Real) -> Real:
        """Round a day to an instant: a slot's edge if within half a tick, or else a whole tick."""
        edge = floor(day / self._edge_days + 0.5) / self._edges * self.cycle_days
        # The second term covers the rounding of the sum itself, late in a long run.
        on_edge = absolute(day - edge) <= HALF_TICK + 1e-15 * day
        if on_edge is True:
            return edge
        tick = floor(day * TICKS_PER_DAY + 0.5) / TICKS_PER_DAY
        return tick if on_edge is False else where(on_edge, edge, tick)

    def slot(self, instant: Real) -> Real:
        """Return the slot that holds an instant. An edge belongs to the slot that it starts."""
        nearest = floor(instant / self._slot_days + 0.5)
        return nearest - (instant < self.start_of(nearest))


def whole_days(start: Real, end: Real) -> Real:
    """Return the days from `start` to `end`, rounded to a tick and then down to a whole number."""
    return floor(end - start + (HALF_TICK + 1e-15 * end))
