"""When disruptions strike, and which are in force."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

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

    @cached_property
    def merged_ends(self) -> Array:
        """The end of each span, where spans that follow without a break end together.

        That is the end that a buyer must reckon with. Waiting for a supplier that is always down
        also takes one step, instead of one per span.
        """
        starts, ends = self.starts, self.ends
        unbroken = (starts[1:] <= ends[:-1]) & (ends[:-1] < math.inf)
        if not unbroken.any():
            return ends
        last = np.concatenate([np.where(unbroken, math.inf, ends[:-1]), ends[-1:]])
        spells: Array = np.minimum.accumulate(last[::-1], axis=0)[::-1]
        return spells


def strikes(disruption: Disruption, kind: str, target: str) -> bool:
    """Return whether a disruption is of this `kind`, and affects the supplier or site `target`."""
    return disruption.kind == kind and disruption.target in (None, target)


def factor_of(disruption: Disruption) -> float:
    """Return the factor by which a disruption multiplies its quantity, or 1 if it has none."""
    return 1.0 if disruption.factor is None else disruption.factor


def schedules(
    disruptions: Iterable[Disruption], streams: Streams, calendar: Calendar
) -> list[Schedule]:
    """Draw the start and end days of each disruption, for all replications of the streams."""
    ranks: Counter[tuple[str, str]] = Counter()
    drawn = []
    for disruption in disruptions:
        source: SourceName = ("disruption", disruption.name or "")
        if disruption.name is None:
            kind_and_target = (disruption.kind, disruption.target or "")
            ranks[kind_and_target] += 1
            source = ("disruption", *kind_and_target, str(ranks[kind_and_target]))
        drawn.append(_draw(disruption, source, streams, calendar))
    return drawn


def _draw(
    disruption: Disruption, name: SourceName, streams: Streams, calendar: Calendar
) -> Schedule:
    # Variants that run side by side may differ in duration, and then `days` has every column.
    days = disruption.days
    width = len(days) if isinstance(days, np.ndarray) else len(streams.replications)
    gap = disruption.start_day if disruption.days_between is None else disruption.days_between
    distributions: tuple[Uncertain, Uncertain] = (gap or 0.0, disruption.days)
    sources = [
        streams.source((*name, part), distribution)
        if isinstance(distribution, Distribution)
        else distribution
        for part, distribution in zip(("gap", "days"), distributions, strict=True)
    ]
    count = int(calendar.horizon / disruption.period / 4) + 1
    pages, last, drawn = [], np.zeros(width), 0
    while True:
        steps = np.empty((2 * count + 1, width))
        steps[0] = last
        for offset, source in enumerate(sources, 1):
            steps[offset::2] = source.take(count) if isinstance(source, Source) else source
        pages.append(np.cumsum(steps, axis=0)[1:])
        last, drawn = pages[-1][-1], drawn + count
        if disruption.days_between is None or last.min() > calendar.horizon:
            break
        if drawn > 10 * limits.STRIKES_PER_CYCLE * (streams.cycles + 10):
            raise InputError(
                f"A recurring {disruption.kind} disruption draws almost no time between its "
                "starts. Give days_between and days less spread, or a higher minimum."
            )
    edges = np.asarray(calendar.snap(np.concatenate(pages)))
    never = np.full((1, width), math.inf)
    past = edges[::2] >= calendar.horizon
    starts, ends = (np.where(past, math.inf, edges[first::2]) for first in (0, 1))
    return Schedule(disruption, np.concatenate([starts, never]), np.concatenate([ends, never]))


@dataclass
class _DemandFactor:
    """The factor on one site's demand, summed over the days of the current slot."""

    days: float = 0.0
    summed_to: float = 0.0
    moved: bool = False


class InForce:
    """The disruptions in force as the clock of one replication runs.

    Args:
        clock: The replication's clock.
        sites: The names of the sites whose demand may be disrupted.
        log: A function to call at each start and end of a disruption, or None.
    """

    def __init__(self, clock: Clock, sites: Iterable[str], log: Callable[..., None] | None) -> None:
        self.active: list[tuple[Disruption, float]] = []  # each with the day on which it ends
        self.last_end = 0.0  # the latest end of any disruption that has started
        self._clock = clock
        self._log = log
        self._demand = {site: _DemandFactor() for site in sites}

    def follow(self, schedule: Schedule, replication_index: int) -> ProcessGenerator:
        """Return the process that starts and ends a disruption by one replication's schedule."""
        tables = schedule.starts, schedule.ends, schedule.merged_ends
        days = (table[:, replication_index].tolist() for table in tables)
        for start, end, merged_end in zip(*days, strict=True):
            if start < end:
                yield self._clock.at(start, DISRUPT)
                yield from self.strike(schedule.disruption, end, merged_end)

    def strike(
        self, disruption: Disruption, end: float, merged_end: float = 0.0
    ) -> ProcessGenerator:
        """Start a disruption now, and return the process that ends it on day `end`.

        If it will then strike again without a break, `merged_end` is the day on which that stops.
        """
        entry = disruption, max(end, merged_end)
        self._record(disruption, "disruption_start")
        self.active.append(entry)
        self.last_end = max(self.last_end, end)
        return self._end(entry, end)

    def _end(self, entry: tuple[Disruption, float], end: float) -> ProcessGenerator:
        yield self._clock.at(end, DISRUPT)
        self._record(entry[0], "disruption_end")
        self.active.remove(entry)

    def _record(self, disruption: Disruption, event: str) -> None:
        for site in self._demand if disruption.kind == "demand" else ():
            if strikes(disruption, "demand", site):
                self._accrue(site).moved = True
        if self._log:
            keys = {key: getattr(disruption, key) for key in ("kind", "site", "supplier", "factor")}
            self._log(event, disruption=disruption.name, **keys)

    def factor(self, kind: str, target: str) -> float:
        """Return the product of the factors of this `kind` now in force on a supplier or site."""
        factor = 1.0
        for disruption, _ in self.active:
            if strikes(disruption, kind, target):
                factor *= factor_of(disruption)
        return factor

    def until(self, kind: str, supplier: str) -> float:
        """Return the day on which the supplier's current disruptions of this `kind` end, or 0."""
        until = 0.0
        for disruption, end in self.active:
            if strikes(disruption, kind, supplier):
                until = max(until, end)
        return until

    def _accrue(self, site: str) -> _DemandFactor:
        now, demand = self._clock.now, self._demand[site]
        demand.days += self.factor("demand", site) * (now - demand.summed_to)
        demand.summed_to = now
        return demand

    def demand_factor(self, site: str, since: float, now: float) -> float:
        """Return the mean factor on a site's demand over the slot from day `since` to `now`.

        Call this exactly once for every slot, at its end.
        """
        demand = self._demand[site]
        if not demand.moved:
            demand.summed_to = now
            return self.factor("demand", site)
        mean = self._accrue(site).days / (now - since)
        demand.days, demand.moved = 0.0, False
        return mean
