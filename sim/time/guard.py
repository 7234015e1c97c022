"""The clock for runs with users' SimPy processes, which reports the process that failed."""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any, NamedTuple

from simpy.events import NORMAL, Event, EventPriority, Initialize, Process, ProcessGenerator

from sim import limits
from sim.errors import InputError
from sim.time.calendar import Calendar
from sim.time.clock import Clock
from sim.usercode import UserCode


class _Owner(NamedTuple):
    """The user's process that is responsible for an event, and the part of it that is running."""

    code: UserCode
    part: str = ""  # such as "the child process 'crane'"; empty for the process itself


class GuardedClock(Clock):
    """A clock that rounds users' timeouts to the calendar, and names the process in each failure.

    Whatever is scheduled while a user's process is running belongs to that process, and so does
    whatever that sets off in turn: callbacks, child processes and their children.
    """

    def __init__(self, calendar: Calendar) -> None:
        super().__init__(0.0)
        self._calendar = calendar
        self._cycle = 0
        self._scheduled = 0
        self._woken = 0.0, 0.0  # the instant of the latest timeout, and its time unrounded
        self._running = False
        self._active_owner: _Owner | None = None  # None while the model's own code runs
        self._owners: dict[int, _Owner] = {}  # of the queued events, by their number
        self._unfinished: dict[_WatchedGenerator, None] = {}  # in the order in which they started
        self._failure: tuple[_Owner, BaseException] | None = None

    def start(self, code: UserCode, steps: ProcessGenerator) -> None:
        """Start a user's process. `steps` is the generator that calling `code` returned."""
        self._watch(self.process(steps), _Owner(code))

    def run(self, until: float | Event | None = None) -> None:
        """Run until an event. A failure of a user's process is an `InputError`."""
        if self._running:
            raise self._forbid("it called env.run(), and may only wait for the clock, by `yield`")
        assert isinstance(until, Event)
        self._running = True
        try:
            while not (until.processed or self._failure):
                self._advance()
        except BaseException:
            self._close_processes()
            raise
        if self._failure:
            self.end()
        self._running = False

    def end(self) -> None:
        """Close the unfinished processes, and raise an `InputError` if any process has failed."""
        self._close_processes()
        if self._failure:
            raise self._error_for(*self._failure) from self._failure[1]

    def _close_processes(self) -> None:
        # Left to the garbage collector, a `finally` block that fails would go unreported.
        self._running = True
        for process in list(self._unfinished):
            process.close()

    def step(self) -> None:
        """Refuse to step, since only a user's process would call this, and it may only wait."""
        raise self._forbid("it called env.step(), and may only wait for the clock, by `yield`")

    def schedule(self, event: Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        """Queue an event after `delay` days, and note which user's process it belongs to."""
        if not delay >= 0:
            raise InputError(f"it asked to wait {delay} days")
        instant = self._after(delay, event) if delay else self._now
        number = next(self._eid)
        if owner := self._active_owner:
            self._count()
            self._owners[number] = owner
            # Done here, since `simpy.Process(env, …)` does not call our `process` method.
            if isinstance(event, Initialize):
                child = event.callbacks[0].__self__  # type: ignore[attr-defined]
                part = f"the child process '{_name(child._generator)}'"
                self._watch(child, _Owner(owner.code, part))
        heappush(self._queue, (instant, priority, number, event))

    def _watch(self, process: Process, owner: _Owner) -> None:
        watched = _WatchedGenerator(self, process._generator, owner)
        process._generator = watched  # type: ignore[assignment]
        self._unfinished[watched] = None

    def _advance(self) -> None:
        """Process the next event. For a user's, this is SimPy's step with its failures noted."""
        owner = self._active_owner = self._owners.pop(self._queue[0][2], None)
        if owner is None:
            return super().step()
        self._now, _, _, event = heappop(self._queue)
        try:
            if event.processed:
                raise InputError(f"it triggered {event} twice")
            callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
            if not event.ok:
                _require_passable(event._value, callbacks)
            for callback in callbacks:
                self._call(owner, callback, event)
            if not (event.ok or event.defused):
                self._fail(owner, event._value)
        except Exception as error:
            self._fail(owner, error)

    def _call(self, owner: _Owner, callback: Callable[[Event], None], event: Event) -> None:
        self._active_owner = owner
        try:
            callback(event)
        except BaseException as error:
            if not isinstance(getattr(callback, "__self__", None), Event):  # a user's callback
                owner = _Owner(owner.code, f"the callback '{_name(callback)}'")
            self._fail(owner, error)

    def _fail(self, owner: _Owner, error: BaseException) -> None:
        """End the run after this event, with the first failure."""
        if isinstance(error, KeyboardInterrupt):
            raise error
        if self._failure is None or self._failure[1] is error:  # same error, better owner
            self._failure = owner, error

    def _forbid(self, problem: str) -> InputError:
        """Return an error that ends the run even if the user's code catches it."""
        error = InputError(problem)
        if self._active_owner:
            self._fail(self._active_owner, error)
        return error

    def _error_for(self, owner: _Owner, error: BaseException) -> InputError:
        code, part = owner
        who = f"In the process '{code.name}', {part}" if part else f"The process '{code.name}'"
        if isinstance(error, InputError):
            cause = str(error).removesuffix(".") + code.place(error)
        else:
            cause = code.explain(error)
        return InputError(f"{who} failed on day {self._now:.10g}: {cause}. Fix it.")

    def _count(self) -> None:
        cycle = int(self._now // self._calendar.cycle_days)
        self._scheduled = self._scheduled + 1 if cycle == self._cycle else 0
        self._cycle = cycle
        if self._scheduled > limits.EVENTS_PER_CYCLE:
            self._scheduled = 0
            raise self._forbid(
                f"it passed the limit of {limits.EVENTS_PER_CYCLE:,} events in one cycle, so it "
                "must wait longer between them"
            )

    def _after(self, delay: float, event: Event) -> float:
        """Return the instant `delay` days from now, adding up successive delays before rounding."""
        calendar = self._calendar
        start = self._woken[1] if self._woken[0] == self._now else self._now
        day = min(float(start + delay), 2 * calendar.horizon)
        instant = max(float(calendar.snap(day)), self._now)
        if instant != calendar.start_of(calendar.slot(instant)):
            event.callbacks.append(lambda _: setattr(self, "_woken", (instant, day)))
        return instant


class _WatchedGenerator:
    """Wraps a user's generator, to tell the clock which process runs and to check each yield."""

    def __init__(self, clock: GuardedClock, steps: ProcessGenerator, owner: _Owner) -> None:
        self.__name__ = _name(steps)
        self._clock = clock
        self._steps = steps
        self._owner = owner
        self._past_events = 0

    def send(self, value: Any) -> Event:
        return self._resume(self._steps.send, value)

    def throw(self, copy: BaseException) -> Event:
        original = copy.__cause__
        try:
            return self._resume(self._steps.throw, copy)
        except BaseException as error:
            if error is not copy or original is None or original.__traceback__ is None:
                raise
        raise original  # not caught here, and only the original knows the line that raised it

    def close(self) -> None:
        self._clock._active_owner = self._owner
        try:
            self._steps.close()
        except BaseException as error:
            # To yield in a `finally` block is common in SimPy, and does no harm once the run ends.
            if not (type(error) is RuntimeError and "ignored GeneratorExit" in str(error)):
                self._clock._fail(self._owner, error)

    def _resume(self, resume: Callable[[Any], object], value: Any) -> Event:
        clock = self._clock
        clock._active_owner = self._owner
        try:
            event = resume(value)
        except BaseException:
            del clock._unfinished[self]
            raise
        if not isinstance(event, Event):
            raise clock._forbid(f"it yielded {event!r:.80}, and not an event such as a timeout")
        if event.env is not clock and not event.processed:
            raise clock._forbid(
                "it waits for an event of another SimPy environment, and needs one of `world.env`"
            )
        # SimPy resumes at once on a past event, without scheduling one for the clock to count.
        self._past_events = self._past_events + 1 if event.processed else 0
        if self._past_events > limits.EVENTS_PER_CYCLE:
            raise clock._forbid("it keeps waiting for an event that is past, and needs a new one")
        return event


def _require_passable(error: BaseException, callbacks: list[Callable[[Any], None]]) -> None:
    """Raise if a failed event's error is a keyboard interrupt, or is one that SimPy cannot copy."""
    if isinstance(error, KeyboardInterrupt):
        raise error
    if any(isinstance(getattr(callback, "__self__", None), Process) for callback in callbacks):
        try:
            type(error)(*error.args)  # as SimPy copies it for each process that waits
        except Exception:
            raise InputError(
                f"SimPy cannot pass {error!r} to a waiting process, since that class cannot be "
                "built again from its `args`"
            ).with_traceback(error.__traceback__) from error


def _name(code: object) -> str:
    return getattr(code, "__name__", type(code).__name__)
