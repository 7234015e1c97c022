"""The unit of work that a worker receives: simulating one chunk of replications."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from agents.chain import Closing
from agents.preparation import PreparedNetwork
from experiments.engines.batch import BatchEngine
from experiments.engines.events import EventEngine
from experiments.engines.items import ItemsEventEngine, PreparedItems, batch_records
from experiments.running.measure import Chunk, ChunkResult, Measure
from experiments.running.meters import share_served
from experiments.running.variants import Variant, VariantGroup, alike_indices, prepare
from sim.streams import Streams


@dataclass(frozen=True)
class Job:
    """Variants to simulate and measures to take. `evaluate` builds it, and explains its fields."""

    variants: Sequence[Variant]
    measures: Sequence[Measure[Any]]
    engine: str
    seed: int
    family: str = ""

    @cached_property
    def groups(self) -> list[list[int]]:
        """The indices of the variants, grouped into those that run side by side."""
        separate = any(measure.needs_separate_groups for measure in self.measures)
        together = self.engine == "batch" and len(self.variants) > 1 and not separate
        return alike_indices(self.variants, together)

    def run(self, replications: range) -> ChunkResult:
        """Simulate these replications, and return the arrays, named as "MeasureClass/name"."""
        count = len(replications)
        streams = Streams(self.seed, replications, self.variants[0].network.cycles, self.family)
        groups = [VariantGroup(self.variants, indices, count) for indices in self.groups]
        chunk = Chunk(self.variants, groups, streams, count)
        measures = [copy(measure) for measure in self.measures]
        for measure in measures:
            measure.start(chunk)
        for closings in zip(*self._start_engines(chunk), strict=True):
            for group, closing in zip(groups, closings, strict=True):
                group.sums.add(closing.target, share_served(closing))
            for measure in measures:
                measure.add(chunk, closings)
        return {
            f"{type(measure).__name__}/{name}": values
            for measure in measures
            for name, values in measure.arrays(chunk).items()
        }

    def _start_engines(self, chunk: Chunk) -> list[Iterator[Closing]]:
        """Return each group's stream of records, and set the chunk's `tracer`."""
        streams, traced = chunk.streams, max(measure.traced for measure in self.measures)
        if self.engine == "events":
            engines = [_event_engine(group.prepared, streams) for group in chunk.groups]
            chunk.tracer = engines[0]
            return [engines[0].records(traced), *(engine.records() for engine in engines[1:])]
        if to_trace := range(streams.replications.start, min(streams.replications.stop, traced)):
            # Prepared afresh, since a prepared network counts the answers of a user's rule.
            traced_streams = Streams(self.seed, to_trace, streams.cycles, self.family)
            chunk.tracer = _event_engine(prepare(self.variants[:1], 1), traced_streams)
            chunk.tracer.trace()
        return [
            batch_records(group.prepared, streams)
            if isinstance(group.prepared, PreparedItems)
            else BatchEngine(group.prepared, streams, group.size).records()
            for group in chunk.groups
        ]


def _event_engine(prepared: PreparedNetwork, streams: Streams) -> EventEngine | ItemsEventEngine:
    if isinstance(prepared, PreparedItems):
        return ItemsEventEngine(prepared, streams)
    return EventEngine(prepared, streams)
