"""Looking up the disruptions of many replications at once."""

import math
from copy import copy

import numpy as np

from sim.numeric import Array, Indices, Real, Truth, maximum, some, where
from sim.time.calendar import Calendar
from sim.time.disruptions import Schedule, factor_of, strikes


def _spells(schedule: Schedule) -> Array:
    """The ends of its spans, with those that follow without a break ending together.

    Waiting out a supplier that is always down then takes one step, and not one for each span.
    """
    starts, ends = schedule.starts, schedule.ends
    unbroken = (starts[1:] <= ends[:-1]) & (ends[:-1] < math.inf)
    if not unbroken.any():
        return ends
    last = np.concatenate([np.where(unbroken, math.inf, ends[:-1]), ends[-1:]])
    spells: Array = np.minimum.accumulate(last[::-1], axis=0)[::-1]
    return spells


class _Cursor:
    """One disruption's schedule, and each replication's first span that has not yet ended."""

    def __init__(self, schedule: Schedule, copies: int) -> None:
        self.disruption = schedule.disruption
        self._starts, self._ends = schedule.starts.ravel(), _spells(schedule).ravel()
        self._width = schedule.starts.shape[1]
        own = isinstance(self.disruption.days, np.ndarray)  # then no copy is like another
        self._at = np.tile(np.arange(self._width), 1 if own else copies)
        self._alone = len(self._at) == 1
        self.until: Real = 0.0

    def of(self, chosen: Indices) -> "_Cursor":
        cursor = copy(self)
        cursor._at = self._at[chosen]
        return cursor

    def span(self, instant: Real, keep: bool = False) -> tuple[Array, Array]:
        """The span that covers the instant, or else the next. `keep` says time has reached it."""
        if self._alone:  # one replication may be asked about many instants at once
            at = np.searchsorted(self._ends, np.atleast_1d(instant), side="right")
            return self._starts[at], self._ends[at]
        at = self._at
        while (over := (ends := self._ends[at]) <= instant).any():
            at = at + self._width * over
        if keep:
            self._at = at
        return self._starts[at], ends

    def covering_until(self, instant: Real, keep: bool = False) -> Array:
        starts, ends = self.span(instant, keep)
        return np.where(starts <= instant, ends, 0.0)


class BatchConditions:
    """With `copies`, the replications repeat, as they do in `Draws`."""

    def __init__(self, schedules: list[Schedule], calendar: Calendar, copies: int = 1) -> None:
        self._cursors = [_Cursor(schedule, copies) for schedule in schedules]
        self._calendar = calendar
        self.active = bool(schedules)  # whether any may be in force

    def of(self, chosen: Indices) -> "BatchConditions":
        """For asking about the future of some of the replications."""
        conditions = copy(self)
        conditions._cursors = [cursor.of(chosen) for cursor in self._cursors]
        return conditions

    def _striking(self, kind: str, target: str) -> list[_Cursor]:
        return [each for each in self._cursors if strikes(each.disruption, kind, target)]

    def advance(self, now: Real) -> None:
        for cursor in self._cursors:
            cursor.until = cursor.covering_until(now, keep=True)

    def any_during(self, cycle: int) -> Truth:
        """Whether a disruption is in force at some time in the cycle. Ask at its start."""
        start, end = self._calendar.opening(cycle), self._calendar.opening(cycle + 1)
        found: Truth = False
        for cursor in self._cursors:
            found = found | (cursor.span(start)[0] < end)
        return found

    def factor(self, kind: str, supplier: str) -> Real:
        factor: Real = 1.0
        for cursor in self._striking(kind, supplier):
            factor = factor * np.where(cursor.until > 0, factor_of(cursor.disruption), 1.0)
        return factor

    def until(self, kind: str, supplier: str) -> Real:
        until: Real = 0.0
        for cursor in self._striking(kind, supplier):
            until = maximum(until, cursor.until)
        return until

    def release(self, kind: str, supplier: str, day: Real) -> Real:
        """The first time from `day` on at which no disruption of this kind holds the supplier."""
        cursors = self._striking(kind, supplier)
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
        """The mean factor on demand between two instants, from one change to the next."""
        cursors = self._striking("demand", site)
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
