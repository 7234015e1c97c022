"""A user's own SimPy process, and its view of the world."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import simpy
from pydantic import ValidationError
from simpy.events import ProcessGenerator

from agents.observer import Observer
from agents.views.seen import ReadOnly, Seen
from agents.views.situation import Situation
from sim.errors import InputError
from sim.scenario.checks import check_target
from sim.scenario.messages import explain
from sim.scenario.plain import plain
from sim.scenario.tables import Disruption
from sim.time.guard import GuardedClock
from sim.usercode import UserCode

_SITUATION = tuple(field.name for field in fields(Situation))


class WorldView(ReadOnly):
    """What a user's process is given: a live view of a `Situation`, and a way to disrupt."""

    __slots__ = ("_observer", "_observers")
    _observer: Observer
    _observers: Mapping[str, Observer]

    def __init__(self, observers: Mapping[str, Observer], site: str) -> None:
        object.__setattr__(self, "_observers", observers)
        object.__setattr__(self, "_observer", observers[site])

    def __dir__(self) -> list[str]:
        return [*_SITUATION, "env", "last", "sites", "disrupt"]

    def __getattr__(self, name: str) -> Any:
        if name not in _SITUATION:
            raise self._unknown(name)
        return getattr(self._observer.situation(), name)

    @property
    def env(self) -> simpy.Environment:
        """The SimPy environment, whose time is in days."""
        return self._observer.buyer.world.clock

    @property
    def last(self) -> Seen | None:
        """The cycle last closed, as a rule sees it, or None during the first cycle."""
        return self._observer.buyer.site.seen()

    @property
    def sites(self) -> dict[str, "WorldView"]:
        """The same view from each site, by name."""
        return {name: WorldView(self._observers, name) for name in self._observers}

    def disrupt(
        self,
        kind: str,
        days: float,
        *,
        supplier: str | None = None,
        factor: float | None = None,
        name: str | None = None,
        site: str | None = None,
    ) -> None:
        """Start a disruption now.

        Args:
            kind: One of the kinds that a `[[disruptions]]` table takes, such as "outage".
            days: How long it lasts.
            supplier: The supplier that it strikes; by default, all of them.
            factor: What it multiplies the capacity, price, demand or network fee by.
            name: A label for the disruption.
            site: The site whose demand it strikes; by default, all of them.
        """
        world = self._observer.buyer.world
        keys = {"kind": kind, "days": days, "supplier": supplier, "factor": factor, "name": name}
        keys["site"] = site
        try:
            disruption = Disruption.model_validate({**plain(keys), "start_day": 0.0})
        except ValidationError as error:
            raise InputError(explain(error, keys).removesuffix(".")) from None
        points = world.network.points.values()
        suppliers = dict.fromkeys(link.supplier.name for point in points for link in point.links)
        check_target(disruption, suppliers, [shop.site.name for shop in world.network.shops])
        end = float(world.calendar.snap(world.clock.now + float(plain(days, "days"))))
        if world.clock.now < min(end, world.calendar.horizon):
            world.clock.process(world.disruptions.strike(disruption, end))


def start_process(code: UserCode, process: Callable[..., Any], view: WorldView) -> None:
    """Start a user's process on the clock, which then names that process in any failure."""

    def run_process() -> ProcessGenerator:
        steps = process(view)
        if not inspect.isgenerator(steps):
            raise InputError("it never yields, as in `yield world.env.timeout(days)`")
        yield from steps

    assert isinstance(view.env, GuardedClock)
    view.env.start(code, run_process())
