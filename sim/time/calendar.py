"""Days, cycles, and when two times count as the same instant."""

import math
from collections.abc import Iterator
from itertools import pairwise

from sim.numeric import Alike, Real, absolute, floor, where
from sim.scenario.model import Scenario

TICKS_PER_DAY = 1e9
HALF_TICK = 0.5 / TICKS_PER_DAY


class Calendar:
    """Cycles of equal length, each cut into the slots in which demand arrives.

    Durations are added up unrounded, and only the sum is snapped: rounding each term would let
    three thirds of a cycle fall short of the boundary.
    """

    def __init__(self, scenario: Scenario, site: Scenario | None = None) -> None:
        """The slots are those of the `site`, or else of the retailer."""
        self.cycle_days = scenario.cycle_days
        self.parts = (site or scenario).arrivals_per_cycle
        self.horizon = scenario.cycles * self.cycle_days
        self._slot_days = self.cycle_days / self.parts
        # All sites must agree on the instant that a time falls on, so every site's edges count.
        others = (each.arrivals_per_cycle for each in scenario.sites)
        self._edges = math.lcm(scenario.arrivals_per_cycle, *others)
        self._edge_days = self.cycle_days / self._edges

    def opening(self, cycle: int) -> float:
        """The day on which a cycle starts. Cycles count from 1."""
        return (cycle - 1) * self.cycle_days

    def start_of(self, slot: Alike) -> Alike:
        """The day on which a slot starts. Slots count from 0 over the whole run."""
        return slot / self.parts * self.cycle_days

    def parts_of(self, cycle: int) -> Iterator[tuple[float, float]]:
        """The days on which each of a cycle's slots starts and ends."""
        return pairwise(map(self.start_of, range((cycle - 1) * self.parts, cycle * self.parts + 1)))

    def snap(self, day: Real) -> Real:
        """The instant a time falls on: a slot's edge within half a tick, or else a whole tick."""
        edge = floor(day / self._edge_days + 0.5) / self._edges * self.cycle_days
        # The second term covers the rounding of the sum itself, late in a long run.
        on_edge = absolute(day - edge) <= HALF_TICK + 1e-15 * day
        if on_edge is True:
            return edge
        tick = floor(day * TICKS_PER_DAY + 0.5) / TICKS_PER_DAY
        return tick if on_edge is False else where(on_edge, edge, tick)

    def slot(self, instant: Real) -> Real:
        """The slot that holds an instant; an edge belongs to the slot that it starts."""
        nearest = floor(instant / self._slot_days + 0.5)
        return nearest - (instant < self.start_of(nearest))


def whole_days(start: Real, end: Real) -> Real:
    """Days from start to end, rounded to a tick and then down."""
    return floor(end - start + (HALF_TICK + 1e-15 * end))
