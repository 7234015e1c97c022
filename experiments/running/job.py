"""One simulation job, and the run of one piece of its replications."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from agents.learner import learner_maker
from agents.plan import Plan
from experiments.engines.batch import BatchEngine
from experiments.engines.events import EventEngine
from experiments.running import meters
from experiments.running.evidence import Evidence, EvidenceMeter, evidence_sums
from experiments.running.moments import merge
from sim.accounts.audit import Audit
from sim.scenario.model import Scenario
from sim.streams import Streams

_MERGED_CYCLES = 10_000

# What one piece gives back. Named arrays only, so that it can be saved as it is.
Part: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Variant:
    """A scenario, perhaps with α held to a path. A job's variants meet the same random numbers."""

    scenario: Scenario
    path: tuple[float, ...] | None = None

    def check(self) -> None:
        """Raise now whatever would stop it from starting."""
        learner_maker(Plan(self.scenario, self.path))


@dataclass(frozen=True)
class Job:
    variants: tuple[Variant, ...]
    engine: str
    columns: tuple[str, ...] = ()  # rows to keep, of the first variant
    by_cycle: tuple[str, ...] = ()  # columns, "worth", or "regret" against the last variant
    scores: bool = False  # whether to keep each replication's profit
    twin: bool = False  # whether the second variant is the first one undisturbed
    traced: int = 0
    in_memory: bool = False  # whether the rows of all its pieces will be held at once
    family: str = ""  # another name gives other random numbers

    @property
    def scenario(self) -> Scenario:
        return self.variants[0].scenario

    def run(self, replications: range) -> Part:
        scenario, count = self.scenario, len(replications)
        streams = Streams(scenario.seed, replications, scenario.cycles, self.family)
        plans = [Plan(variant.scenario, variant.path) for variant in self.variants]
        audits = [Audit(plan.scenario.inventory.initial) for plan in plans]
        totals = [meters.Totals(plan, count) for plan in plans]
        worths = [meters.Worth(plan) for plan in plans if {"worth", "regret"} & {*self.by_cycle}]
        shown = 1 if self.twin else len(plans)
        by_cycle = meters.ByCycle(self.by_cycle, shown, scenario.cycles, count)
        rows = meters.Rows(self.columns, scenario.cycles, count)
        resilience = meters.Resilience(plans[0], count)
        tracer, runs = self._start(plans, streams)
        evidence = [EvidenceMeter(plan, count) for plan in plans]
        for pages in zip(*runs, strict=True):
            for page, witness in zip(pages, evidence, strict=True):
                witness.add(page)
            for page, audit, total in zip(pages, audits, totals, strict=True):
                audit.check(page)
                total.add(page)
            sums = [worth.to_date(page) for worth, page in zip(worths, pages, strict=False)]
            for at in range(shown):
                derived = {"worth": sums[at], "regret": sums[-1] - sums[at]} if sums else {}
                by_cycle.add(at, pages[at], **derived)
            rows.add(pages[0])
            if self.twin:
                resilience.add(*pages)

        part: Part = {f"rows/{name}": table for name, table in rows.columns.items()}
        part["totals"] = np.stack([total.moments() for total in totals], axis=1)
        part["by_cycle"] = by_cycle.moments
        part |= evidence_sums(evidence, streams)
        if self.twin:
            part["resilience"] = resilience.moments(totals[1].scores() - totals[0].scores())
        if self.scores:
            part["scores"] = np.array([total.scores() for total in totals])
        if tracer:
            part |= {f"logs/{name}": log.close() for name, log in tracer.logs.items()}
        return part

    def _start(self, plans: list[Plan], streams: Streams) -> tuple[EventEngine | None, list[Any]]:
        """The engine that holds any traces, and each variant's pages."""
        if self.engine == "events":
            first, *rest = (EventEngine(plan, streams) for plan in plans)
            return first, [first.pages(self.traced), *(engine.pages() for engine in rest)]
        tracer = None
        traced = range(streams.replications.start, min(streams.replications.stop, self.traced))
        if traced:
            # A plan of its own, since a plan counts the answers that a user's rule gives.
            plan = Plan(plans[0].scenario, plans[0].path)
            tracer = EventEngine(plan, Streams(streams.seed, traced, streams.cycles))
            for column in range(len(traced)):
                tracer.replicate(column, traced=True)
        return tracer, [BatchEngine(plan, streams).pages() for plan in plans]


class Summary:
    """The parts of one job, added up in order, into the arrays of the first."""

    def __init__(self) -> None:
        self.moments: Part = {}
        self._scores: list[NDArray[Any]] = []
        self._evidence: Part = {}

    def add(self, part: Part) -> None:
        for name in part.keys() & {"totals", "by_cycle", "resilience"}:
            if name not in self.moments:
                self.moments[name] = np.require(part[name], requirements="W")
                continue
            # In place and a stretch at a time, since a long run's moments by cycle are large.
            old, new = self.moments[name], part[name]
            for at in range(0, new.shape[-1], _MERGED_CYCLES):
                stretch = np.s_[..., at : at + _MERGED_CYCLES]
                old[stretch] = merge(old[stretch], new[stretch])
        for name in part:
            if name.startswith("evidence/"):
                self._evidence[name] = self._evidence.get(name, 0.0) + part[name]
        if "scores" in part:
            self._scores.append(part["scores"])

    def evidence(self, variant: int) -> Evidence | None:
        """None if every piece was resumed from a version that measured none."""
        return Evidence.of(self._evidence, variant) if self._evidence else None

    @property
    def scores(self) -> NDArray[Any]:
        """Profit a cycle, as variant × replication."""
        return np.concatenate(self._scores, axis=1)
