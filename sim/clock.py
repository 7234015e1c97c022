"""The SimPy environment, with a fixed order for things that happen at the same instant."""

from heapq import heappush

import simpy
from simpy.events import NORMAL, Event, EventPriority, Process

from sim import limits
from sim.calendar import Calendar
from sim.errors import InputError

# SimPy's own priorities are 0 and 1, so a user's process wakes after the close and after
# disruptions, and in time to affect the deliveries and the order of that instant.
CLOSE = EventPriority(-4)
STOP = EventPriority(-3)
DISRUPT = EventPriority(-2)
DELIVER = EventPriority(2)
ORDER = EventPriority(3)


class _Instant(Event):
    """A timeout at an absolute time, which a relative delay could miss by a rounding error."""

    _value = None
    _ok = True
    __init__ = object.__init__  # `Clock.at` fills it in, which spares a call for every event


class Clock(simpy.Environment):
    def at(self, instant: float, priority: EventPriority) -> Event:
        """An event at an instant that the calendar has snapped."""
        event: Event = _Instant()
        event.env = self
        event.callbacks = []
        heappush(self._queue, (instant, priority, next(self._eid), event))
        return event

    def schedule(self, event: Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        # Nothing of ours waits for a process to end, so only a failure needs announcing.
        if type(event) is not Process or event.callbacks or not event._ok:
            heappush(self._queue, (self._now + delay, priority, next(self._eid), event))


class GuardedClock(Clock):
    """For runs with users' processes: snaps their timeouts, and stops one that never lets go."""

    def __init__(self, calendar: Calendar) -> None:
        super().__init__(0.0)
        self._calendar = calendar
        self._cycle = 0
        self._scheduled = 0
        self._woken = 0.0, 0.0  # the instant of the latest timeout, and its time unrounded

    def schedule(self, event: Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        cycle = int(self._now // self._calendar.cycle_days)
        self._scheduled = self._scheduled + 1 if cycle == self._cycle else 0
        self._cycle = cycle
        if self._scheduled > limits.EVENTS_PER_CYCLE:
            self._scheduled = 0
            raise InputError(
                f"it passed the limit of {limits.EVENTS_PER_CYCLE:,} events in one cycle, so it "
                "must wait longer between them"
            )
        if not delay >= 0:
            raise InputError(f"it asked to wait {delay} days")
        instant = self._after(delay, event) if delay else self._now
        heappush(self._queue, (instant, priority, next(self._eid), event))

    def _after(self, delay: float, event: Event) -> float:
        """Timeouts add up unrounded, as a contract's durations do, so three thirds make a cycle."""
        calendar = self._calendar
        start = self._woken[1] if self._woken[0] == self._now else self._now
        day = min(start + delay, 2 * calendar.horizon)
        instant: float = max(calendar.snap(day), self._now)
        if instant != calendar.start_of(calendar.slot(instant)):
            event.callbacks.append(lambda _: setattr(self, "_woken", (instant, day)))
        return instant
