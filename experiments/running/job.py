"""One simulation job, and the run of one piece of its replications."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from agents.chain import Closing
from agents.learner import learner_makers
from agents.preparation import PreparedNetwork
from experiments.engines.batch import BatchEngine
from experiments.engines.candidates import likeness, side_by_side
from experiments.engines.events import EventEngine
from experiments.running import meters
from experiments.running.by_site import SiteMeters
from experiments.running.evidence import Evidence, EvidenceMeter, disruptions_met
from experiments.running.moments import merge
from experiments.running.resilience import Resilience
from sim.accounts.record import Record
from sim.network import network_of
from sim.numeric import Array, Real, pick
from sim.scenario.model import Scenario
from sim.streams import Streams

_MERGED_CYCLES = 10_000
_MOMENTS = ("totals", "by_cycle", "resilience", "site_totals", "by_site")

# What one piece gives back. Named arrays only, so that it can be saved as it is.
Part: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Variant:
    """A scenario, perhaps with α held to a path. A job's variants meet the same random numbers."""

    scenario: Scenario
    path: tuple[float, ...] | None = None

    def check(self) -> None:
        """Raise now whatever would stop it from starting."""
        learner_makers(
            PreparedNetwork(network_of(self.scenario), self.path.__getitem__ if self.path else None)
        )

    @cached_property
    def likeness(self) -> object:
        """Equal for variants that the batch engine can run side by side."""
        return (
            likeness(network_of(self.scenario)),
            self.scenario.seed,
            self.scenario.replications,
            self.path is None,
        )


def _plan(variants: Sequence[Variant], count: int) -> PreparedNetwork:
    """One plan for variants that are alike, with `count` replications of each."""
    network, path = network_of(variants[0].scenario), variants[0].path
    if len(variants) == 1:
        return PreparedNetwork(network, path.__getitem__ if path else None)
    network = side_by_side([network_of(each.scenario) for each in variants], count)
    if path is None:
        return PreparedNetwork(network)
    paths = np.array([each.path for each in variants])
    return PreparedNetwork(network, lambda index: np.repeat(paths[:, index], count))


class _Lane:
    """Variants that run in one engine, and what is measured of all of them."""

    def __init__(self, variants: Sequence[Variant], count: int) -> None:
        self.size = len(variants)
        self.plan = _plan(variants, count)
        self.totals = meters.Totals(self.plan, count, self.size)
        self.worth = meters.Worth(self.plan)
        self.evidence = EvidenceMeter(self.plan, count, self.size)
        self.sites = SiteMeters(self.plan, count, self.size)


@dataclass(frozen=True)
class Job:
    variants: tuple[Variant, ...]
    engine: str
    columns: tuple[str, ...] = ()  # rows to keep, of the first variant
    by_cycle: tuple[str, ...] = ()  # columns, "worth", or "regret" against the last variant
    scores: bool = False  # whether to keep each replication's profit
    by_replication: tuple[str, ...] = ()  # totals to keep for each, as numerator and denominator
    courses: tuple[str, ...] = ()  # columns to keep of every variant, after warm-up
    by_site: tuple[
        str, ...
    ] = ()  # columns by cycle for each site of the first variant, and its flows
    twin: bool = False  # whether the second variant is the first one undisturbed
    traced: int = 0
    in_memory: bool = False  # whether the rows of all its pieces will be held at once
    family: str = ""  # another name gives other random numbers

    @property
    def scenario(self) -> Scenario:
        return self.variants[0].scenario

    @cached_property
    def lanes(self) -> list[list[int]]:
        """The indices of the variants that run side by side."""
        apart = (
            self.engine == "events"
            or self.twin
            or self.columns
            or self.by_site
            or len(self.variants) == 1
        )
        alike: dict[object, list[int]] = {}
        for index, variant in enumerate(self.variants):
            alike.setdefault(index if apart else variant.likeness, []).append(index)
        return list(alike.values())

    def run(self, replications: range) -> Part:
        scenario, count = self.scenario, len(replications)
        streams = Streams(scenario.seed, replications, scenario.cycles, self.family)
        lanes = [_Lane([self.variants[index] for index in each], count) for each in self.lanes]
        shown = 1 if self.twin else len(self.variants)
        by_cycle = meters.ByCycle(self.by_cycle, shown, scenario.cycles, count)
        sites = len(scenario.sites) + 1
        by_site = meters.ByCycle(self.by_site, sites, scenario.cycles, count)
        rows = meters.Rows(self.columns, scenario.cycles, sites, count)
        if self.by_site:
            lanes[0].plan.count_orders()
        resilience = Resilience(lanes[0].plan, count)
        courses = meters.Courses(self.courses, len(self.variants), scenario, count)
        tracer, runs = self._start(lanes, streams)
        for closings in zip(*runs, strict=True):
            records = [each.target for each in closings]
            for lane, closing in zip(lanes, closings, strict=True):
                lane.evidence.add(closing.target)
                lane.totals.add(closing.target)
                lane.sites.add(closing.sites)
            for at, record in enumerate(closings[0].sites if self.by_site else ()):
                by_site.add(at, record)
            if self.by_cycle:
                self._add_cycles(by_cycle, lanes, records, count)
            if self.courses:
                courses.add(self.lanes, closings)
            rows.add(closings[0].sites)
            if self.twin:
                resilience.add(*records)

        order = np.argsort(np.concatenate(self.lanes))

        def gathered(each_lane: Iterable[Array]) -> Array:
            """One entry a variant, in the job's order."""
            return np.concatenate(list(each_lane))[order]

        part: Part = {f"rows/{name}": table for name, table in rows.columns.items()}
        part["totals"] = gathered(lane.totals.moments() for lane in lanes).swapaxes(0, 1)
        part["by_cycle"] = by_cycle.moments
        part["evidence/counts"] = gathered(lane.evidence.counts() for lane in lanes)
        part["evidence/opening"] = gathered(lane.evidence.opening for lane in lanes)
        part["evidence/met"] = disruptions_met([each.scenario for each in self.variants], streams)
        scores = gathered(lane.totals.scores() for lane in lanes)
        if self.twin:
            part["resilience"] = resilience.moments(scores[1] - scores[0])
        if self.scores:
            part["scores"] = scores
        if self.courses:
            part["courses"] = courses.values
        for name in self.by_replication:
            part[f"by_replication/{name}"] = gathered(lane.totals.terms(name) for lane in lanes)
        for variants, lane in zip(self.lanes, lanes, strict=True):
            part |= lane.sites.arrays(variants, self.scores)
        if self.by_site:
            part["by_site"] = by_site.moments
            plans = lanes[0].plan.sites.values()
            part["flows"] = np.array([units for each in plans for units in each.ordered or ()])
        if tracer:
            part |= {f"logs/{name}": log.close() for name, log in tracer.logs.items()}
        return part

    def _add_cycles(
        self, meter: meters.ByCycle, lanes: list[_Lane], records: Sequence[Record], count: int
    ) -> None:
        derived = {"worth", "regret"} & {*self.by_cycle}
        own: dict[int, tuple[Record, Real]] = {}
        for indices, lane, record in zip(self.lanes, lanes, records, strict=True):
            worth = lane.worth.to_date(record) if derived else 0.0
            for at, index in enumerate(indices):
                columns = slice(at * count, (at + 1) * count)
                alone = lane.size == 1
                own[index] = (
                    (record, worth) if alone else (record.of(columns), pick(worth, columns))
                )
        best = own[len(own) - 1][1]
        for index in range(1 if self.twin else len(own)):
            record, worth = own[index]
            meter.add(index, record, worth=worth, regret=best - worth)

    def _start(
        self, lanes: list[_Lane], streams: Streams
    ) -> tuple[EventEngine | None, list[Iterator[Closing]]]:
        """The engine that holds any traces, and each lane's records."""
        if self.engine == "events":
            first, *rest = (EventEngine(lane.plan, streams) for lane in lanes)
            return first, [first.records(self.traced), *(engine.records() for engine in rest)]
        tracer = None
        traced = range(streams.replications.start, min(streams.replications.stop, self.traced))
        if traced:
            # A plan of its own, since a plan counts the answers that a user's rule gives.
            plan = _plan(self.variants[:1], 1)
            tracer = EventEngine(plan, Streams(streams.seed, traced, streams.cycles))
            for replication_index in range(len(traced)):
                tracer.start(replication_index, traced=True).finish()
        return tracer, [BatchEngine(lane.plan, streams, lane.size).records() for lane in lanes]


class Summary:
    """The parts of one job, added up in order, into the arrays of the first.

    With sites, `moments` also has "site_totals/N" for variant N, as moment × site × `SITE_TOTALS`.
    """

    def __init__(self) -> None:
        self.moments: Part = {}
        self._scores: defaultdict[str, list[NDArray[Any]]] = defaultdict(list)
        self._sums: Part = {}

    def add(self, part: Part) -> None:
        for name, new in part.items():
            kind = name.partition("/")[0]
            if kind in ("evidence", "flows"):
                self._sums[name] = self._sums.get(name, 0.0) + new
            elif kind in ("scores", "site_scores"):
                self._scores[name].append(new)
            elif kind in _MOMENTS and name not in self.moments:
                self.moments[name] = np.require(new, requirements="W")
            elif kind in _MOMENTS:
                # In place and a stretch at a time, since a long run's moments by cycle are large.
                old = self.moments[name]
                for at in range(0, new.shape[-1], _MERGED_CYCLES):
                    stretch = np.s_[..., at : at + _MERGED_CYCLES]
                    old[stretch] = merge(old[stretch], new[stretch])

    def evidence(self, variant: int, site: int | None = None) -> Evidence:
        return Evidence.of(self._sums, variant, site)

    @property
    def scores(self) -> NDArray[Any]:
        """Profit a cycle, as variant × replication."""
        return np.concatenate(self._scores["scores"], axis=1)

    def site_scores(self, variant: int) -> NDArray[Any]:
        """Profit a cycle, as site × replication."""
        return np.concatenate(self._scores[f"site_scores/{variant}"], axis=1)

    @property
    def flows(self) -> NDArray[Any]:
        """All the units ordered after warm-up, for each supplier of each site in turn."""
        return self._sums["flows"]
