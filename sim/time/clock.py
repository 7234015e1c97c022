"""The SimPy environment, with a fixed order for things that happen at the same instant.

Only this file and `guard.py` use SimPy's private names.
"""

from heapq import heappush

import simpy
from simpy.events import NORMAL, Event, EventPriority, Process, ProcessGenerator

from sim import limits

# SimPy's own priorities are 0 and 1, so a user's process wakes after the close and after
# disruptions, and in time to affect the deliveries and the order of that instant.
CLOSE = EventPriority(-4)
STOP = EventPriority(-3)
DISRUPT = EventPriority(-2)
DELIVER = EventPriority(2)
PAUSE = EventPriority(3)  # where a run that is advanced from outside stands between cycles
ORDER = EventPriority(4)  # plus a site's rank, counted from the buyers' end
COMMIT = EventPriority(ORDER + 2 * limits.SITES + 1)  # less that rank, so that sellers come first
LAPSE = EventPriority(COMMIT + 1)  # for an order that is cancelled unless it is filled at once


class _Instant(Event):
    """An event that is sure to happen, as a timeout is."""

    _ok, _value = True, None


class Clock(simpy.Environment):
    """A SimPy environment whose time is in days, and which can wait for an exact instant."""

    def process(self, generator: ProcessGenerator) -> Process:
        """Start a SimPy process."""
        return Process(self, generator)  # quicker than SimPy's, which is rebound on each call

    def schedule(self, event: Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        """Queue an event to happen after `delay` days."""
        # The end of a process needs no event unless something waits for it, or it failed.
        if type(event) is not Process or event.callbacks or not event._ok:
            heappush(self._queue, (self._now + delay, priority, next(self._eid), event))

    def at(self, instant: float, priority: EventPriority) -> Event:
        """Return a timeout at an instant from `Calendar.snap`, which a rounded delay could miss.

        Events at the same instant happen in ascending order of `priority`.
        """
        event = _Instant(self)
        heappush(self._queue, (instant, priority, next(self._eid), event))
        return event

    def end(self) -> None:
        """Clean up after the run. Only `GuardedClock` has anything to do."""
