"""When disruptions strike, and which are in force."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from simpy.events import ProcessGenerator

from sim import limits
from sim.distributions import Distribution, Uncertain
from sim.errors import InputError
from sim.numeric import Array
from sim.scenario.tables import Disruption
from sim.streams import Source, SourceName, Streams
from sim.time.calendar import Calendar
from sim.time.clock import DISRUPT, Clock


@dataclass(frozen=True)
class Schedule:
    """One disruption's spans [start, end), as occurrence × replication.

    Spans that start past the horizon are infinite, and so is the whole last row.
    """

    disruption: Disruption
    starts: Array
    ends: Array


def strikes(disruption: Disruption, kind: str, target: str) -> bool:
    """Whether it is of this kind, and strikes this supplier; or for demand, this site."""
    return disruption.kind == kind and disruption.target in (None, target)


def factor_of(disruption: Disruption) -> float:
    return 1.0 if disruption.factor is None else disruption.factor


def schedules(
    disruptions: Iterable[Disruption], streams: Streams, calendar: Calendar
) -> list[Schedule]:
    ranks: Counter[tuple[str, str]] = Counter()
    drawn = []
    for each in disruptions:
        source: SourceName = ("disruption", each.name or "")
        if each.name is None:
            like = (each.kind, each.target or "")
            ranks[like] += 1
            source = ("disruption", *like, str(ranks[like]))
        drawn.append(_draw(each, source, streams, calendar))
    return drawn


def _draw(each: Disruption, name: SourceName, streams: Streams, calendar: Calendar) -> Schedule:
    # Candidates side by side may each have their own days, for each of their replications.
    width = len(each.days) if isinstance(each.days, np.ndarray) else len(streams.replications)
    gap = each.start_day if each.days_between is None else each.days_between
    distributions: tuple[Uncertain, Uncertain] = (gap or 0.0, each.days)
    sources = [
        streams.source((*name, part), distribution)
        if isinstance(distribution, Distribution)
        else distribution
        for part, distribution in zip(("gap", "days"), distributions, strict=True)
    ]
    count = int(calendar.horizon / each.period / 4) + 1
    pages, last, drawn = [], np.zeros(width), 0
    while True:
        steps = np.empty((2 * count + 1, width))
        steps[0] = last
        for offset, source in enumerate(sources, 1):
            steps[offset::2] = source.take(count) if isinstance(source, Source) else source
        pages.append(np.cumsum(steps, axis=0)[1:])
        last, drawn = pages[-1][-1], drawn + count
        if each.days_between is None or last.min() > calendar.horizon:
            break
        if drawn > 10 * limits.STRIKES_PER_CYCLE * (streams.cycles + 10):
            raise InputError(
                f"A recurring {each.kind} disruption draws almost no time between its starts. "
                "Give days_between and days less spread, or a higher minimum."
            )
    edges = np.asarray(calendar.snap(np.concatenate(pages)))
    never = np.full((1, width), math.inf)
    past = edges[::2] >= calendar.horizon
    starts, ends = (np.where(past, math.inf, edges[at::2]) for at in (0, 1))
    return Schedule(each, np.concatenate([starts, never]), np.concatenate([ends, never]))


@dataclass
class _Demand:
    """The factor on one site's demand, summed over the days of the current part of a cycle."""

    days: float = 0.0
    summed_to: float = 0.0
    moved: bool = False


class InForce:
    """The disruptions in force as one replication's clock runs."""

    def __init__(self, clock: Clock, sites: Iterable[str], log: Callable[..., None] | None) -> None:
        """`log` is told of each start and end."""
        self.active: list[tuple[Disruption, float]] = []  # each with its end
        self.last_end = 0.0  # of all that have started so far
        self._clock = clock
        self._log = log
        self._demand = {site: _Demand() for site in sites}

    def follow(self, schedule: Schedule, replication_index: int) -> ProcessGenerator:
        """The process of one of the scenario's disruptions."""
        starts, ends = schedule.starts[:, replication_index], schedule.ends[:, replication_index]
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            if start < end:
                yield self._clock.at(start, DISRUPT)
                yield from self.strike(schedule.disruption, end)

    def strike(self, disruption: Disruption, end: float) -> ProcessGenerator:
        """Start a disruption now, and return the process that ends it."""
        entry = disruption, end
        self._note(disruption, "disruption_start")
        self.active.append(entry)
        self.last_end = max(self.last_end, end)
        return self._lift(entry)

    def _lift(self, entry: tuple[Disruption, float]) -> ProcessGenerator:
        yield self._clock.at(entry[1], DISRUPT)
        self._note(entry[0], "disruption_end")
        self.active.remove(entry)

    def _note(self, each: Disruption, event: str) -> None:
        for site in self._demand if each.kind == "demand" else ():
            if strikes(each, "demand", site):
                self._accrue(site).moved = True
        if self._log:
            details = {"supplier": each.supplier, "disruption": each.name, "factor": each.factor}
            self._log(event, kind=each.kind, site=each.site, **details)

    def factor(self, kind: str, target: str) -> float:
        factor = 1.0
        for each, _ in self.active:
            if strikes(each, kind, target):
                factor *= factor_of(each)
        return factor

    def until(self, kind: str, supplier: str) -> float:
        """When the last of those now in force ends; 0 if there is none."""
        until = 0.0
        for each, end in self.active:
            if strikes(each, kind, supplier):
                until = max(until, end)
        return until

    def _accrue(self, site: str) -> _Demand:
        now, demand = self._clock.now, self._demand[site]
        demand.days += self.factor("demand", site) * (now - demand.summed_to)
        demand.summed_to = now
        return demand

    def demand_factor(self, site: str, since: float, now: float) -> float:
        """The mean factor on demand over the part that ends now. Ask once for every part."""
        demand = self._demand[site]
        if not demand.moved:
            demand.summed_to = now
            return self.factor("demand", site)
        mean = self._accrue(site).days / (now - since)
        demand.days, demand.moved = 0.0, False
        return mean
