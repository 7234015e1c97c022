"""Looking up the disruptions of many replications at once."""

import math
from copy import copy

import numpy as np

from sim.numeric import Array, Indices, Real, Truth, maximum, some, where
from sim.time.calendar import Calendar
from sim.time.disruptions import Schedule, factor_of, strikes


class _Cursor:
    """One disruption's schedule, and each replication's first span that has not yet ended."""

    def __init__(self, schedule: Schedule, copies: int) -> None:
        self.disruption = schedule.disruption
        self._starts, self._ends = schedule.starts.ravel(), schedule.merged_ends.ravel()
        self._width = schedule.starts.shape[1]
        # An array of days means that the schedule already has the columns of every variant.
        per_variant = isinstance(self.disruption.days, np.ndarray)
        self._indices = np.tile(np.arange(self._width), 1 if per_variant else copies)
        self._alone = len(self._indices) == 1
        self.until: Real = 0.0

    def of(self, chosen: Indices) -> "_Cursor":
        """Return a cursor for only the `chosen` replications."""
        cursor = copy(self)
        cursor._indices = self._indices[chosen]
        return cursor

    def span(self, instant: Real, keep: bool = False) -> tuple[Array, Array]:
        """Return the start and end of the span that covers the instant, or else of the next span.

        With `keep`, the cursor moves on, and must not be asked about earlier instants again.
        """
        if self._alone:  # one replication may be asked about many instants at once
            indices = np.searchsorted(self._ends, np.atleast_1d(instant), side="right")
            return self._starts[indices], self._ends[indices]
        indices = self._indices
        while (over := (ends := self._ends[indices]) <= instant).any():
            indices = indices + self._width * over
        if keep:
            self._indices = indices
        return self._starts[indices], ends

    def covering_until(self, instant: Real, keep: bool = False) -> Array:
        """Return the end of the span that covers the instant, or 0 if none does."""
        starts, ends = self.span(instant, keep)
        return np.where(starts <= instant, ends, 0.0)


class BatchConditions:
    """The batch engine's counterpart of `InForce`: it answers for all replications at once.

    Args:
        schedules: The drawn spans of each disruption.
        calendar: The run's calendar.
        copies: How often the replications repeat, as in `Draws`.
    """

    def __init__(self, schedules: list[Schedule], calendar: Calendar, copies: int = 1) -> None:
        self._cursors = [_Cursor(schedule, copies) for schedule in schedules]
        self._calendar = calendar
        self.active = bool(schedules)  # whether any may be in force

    def of(self, chosen: Indices) -> "BatchConditions":
        """Return the conditions of the `chosen` replications, for looking up future instants."""
        conditions = copy(self)
        conditions._cursors = [cursor.of(chosen) for cursor in self._cursors]
        return conditions

    def _cursors_for(self, kind: str, target: str) -> list[_Cursor]:
        return [cursor for cursor in self._cursors if strikes(cursor.disruption, kind, target)]

    def advance(self, now: Real) -> None:
        """Move to the instant `now`, to which `factor` and `until` then refer."""
        for cursor in self._cursors:
            cursor.until = cursor.covering_until(now, keep=True)

    def any_during(self, cycle: int) -> Truth:
        """Return whether any disruption is in force during a cycle. Call this at its start."""
        start, end = self._calendar.opening(cycle), self._calendar.opening(cycle + 1)
        disrupted: Truth = False
        for cursor in self._cursors:
            disrupted = disrupted | (cursor.span(start)[0] < end)
        return disrupted

    def factor(self, kind: str, supplier: str) -> Real:
        """Return the product of the factors of this `kind` now in force on the supplier."""
        factor: Real = 1.0
        for cursor in self._cursors_for(kind, supplier):
            factor = factor * np.where(cursor.until > 0, factor_of(cursor.disruption), 1.0)
        return factor

    def until(self, kind: str, supplier: str) -> Real:
        """Return the day on which the supplier's current disruptions of this `kind` end, or 0."""
        until: Real = 0.0
        for cursor in self._cursors_for(kind, supplier):
            until = maximum(until, cursor.until)
        return until

    def release(self, kind: str, supplier: str, day: Real) -> Real:
        """Return the first time from `day` on with no disruption of this `kind` at the supplier."""
        cursors = self._cursors_for(kind, supplier)
        instant, moved = self._calendar.snap(day) if cursors else day, bool(cursors)
        while moved:
            moved = False
            for cursor in cursors:
                until = cursor.covering_until(instant)
                if some(held := until > 0):
                    day, instant = where(held, until, day), where(held, until, instant)
                    moved = True
        return day

    def demand_factor(self, site: str, since: Real, end: Real) -> Real:
        """Return the time-weighted mean factor on a site's demand from day `since` to `end`."""
        cursors = self._cursors_for("demand", site)
        if not cursors:
            return 1.0
        now: Real = since
        total: Real = 0.0
        while some(now < end):
            factor: Real = 1.0
            change: Real = math.inf
            for cursor in cursors:
                starts, ends = cursor.span(now, keep=True)
                active = starts <= now
                factor = factor * np.where(active, factor_of(cursor.disruption), 1.0)
                change = np.minimum(change, np.where(active, ends, starts))
            stop = np.minimum(change, end)
            total, now = total + factor * (stop - now), stop
        return total / (end - since)
