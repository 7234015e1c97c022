"""A user's own SimPy process, and its view of the world."""

import inspect
import traceback
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import simpy
from pydantic import ValidationError
from simpy.events import ProcessGenerator

from agents.retailer import Retailer
from agents.seen import ReadOnly, Seen
from agents.situation import Situation
from sim import limits
from sim.errors import InputError, suggest
from sim.scenario.messages import explain
from sim.scenario.overrides import plain
from sim.scenario.tables import Disruption
from sim.usercode import UserCode

_SITUATION = tuple(field.name for field in fields(Situation))


class WorldView(ReadOnly):
    """The attributes of a `Situation`, always as they are now, and the means to disrupt."""

    __slots__ = ("_retailer", "rng")
    _retailer: Retailer

    def __init__(self, retailer: Retailer, source: tuple[str, ...]) -> None:
        world = retailer.world
        object.__setattr__(self, "_retailer", retailer)
        object.__setattr__(self, "rng", world.streams.generator(source, world.column))

    def __dir__(self) -> list[str]:
        return [*_SITUATION, "env", "last", "disrupt"]

    def __getattr__(self, name: str) -> Any:
        if name not in _SITUATION:
            raise self._unknown(name)
        return getattr(self._retailer.situation(self.rng), name)

    @property
    def env(self) -> simpy.Environment:
        return self._retailer.world.clock

    @property
    def last(self) -> Seen | None:
        """The cycle last closed, as a rule sees it; None in the first."""
        return self._retailer.seen()

    def disrupt(
        self,
        kind: str,
        days: float,
        *,
        supplier: str | None = None,
        factor: float | None = None,
        name: str | None = None,
    ) -> None:
        """Start a disruption now, on one supplier or on all."""
        world = self._retailer.world
        keys = {"kind": kind, "days": days, "supplier": supplier, "factor": factor, "name": name}
        try:
            disruption = Disruption.model_validate({**plain(keys), "start_day": 0.0})
        except ValidationError as error:
            raise InputError(explain(error, keys).removesuffix(".")) from None
        names = [each.name for each in self._retailer.plan.scenario.suppliers]
        if supplier is not None and supplier not in names:
            raise InputError(f"'{supplier}' is not a supplier. {suggest(supplier, names)[:-1]}")
        end = world.calendar.snap(world.clock.now + float(days))
        if end > world.clock.now:
            world.clock.process(world.disruptions.strike(disruption, end))


def run_process(code: UserCode, process: Callable[..., Any], view: WorldView) -> ProcessGenerator:
    """The user's process, with any failure put in its name."""
    try:
        steps = process(view)
        if not inspect.isgenerator(steps):
            raise InputError("it never yields, as in `yield world.env.timeout(days)`")
        event, stale = next(steps), 0
        while True:
            if not isinstance(event, simpy.Event):
                raise InputError(f"it yielded {event!r}, and not an event such as a timeout")
            # SimPy resumes at once on a past event, without scheduling one for the clock to count.
            stale = stale + 1 if event.processed else 0
            if stale > limits.EVENTS_PER_CYCLE:
                raise InputError("it keeps waiting for an event that is past, and needs a new one")
            try:
                value = yield event
            except Exception as error:
                event = steps.throw(error)
            else:
                event = steps.send(value)
    except StopIteration:
        return
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, InputError) else code.explain(error)
        raise InputError(
            f"The process '{code.name}' failed on day {view.env.now:g}: {cause}. Mend it."
        ) from error


def offspring_failure(error: Exception, day: float) -> InputError | None:
    """What to raise if SimPy stopped on a process that a user's own process had started."""
    cause = error.__cause__  # SimPy raises a copy, whose cause starts at the process's own frame
    if isinstance(error, InputError) or cause is None or cause.__traceback__ is None:
        return None
    frame, line = next(traceback.walk_tb(cause.__traceback__))
    if frame.f_globals.get("__package__") in ("sim", "agents"):
        return None
    place = f"{Path(frame.f_code.co_filename).name}, line {line}"
    return InputError(
        f"The process '{frame.f_code.co_name}' failed on day {day:g}: "
        f"{type(cause).__name__}: {cause} ({place}). Mend it."
    )
