"""What a measure is: an object that adds up cycles, merges chunks and returns a typed result."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from agents.chain import Closing
from experiments.engines.events import EventEngine
from experiments.engines.items import ItemsEventEngine
from experiments.running.moments import merge
from experiments.running.variants import Variant, VariantGroup
from sim.network import Network
from sim.numeric import Array
from sim.streams import Streams

Result = TypeVar("Result")
#: What one chunk of replications returns. Named arrays only, so that it can be saved as it is.
ChunkResult: TypeAlias = dict[str, NDArray[Any]]

_MERGED_CYCLES = 10_000


@dataclass
class Chunk:
    """Some consecutive replications of all the variants, while they are being simulated.

    Attributes:
        count: The number of replications.
        tracer: The event engine that holds the logs of any traced replications.
    """

    variants: Sequence[Variant]
    groups: Sequence[VariantGroup]
    streams: Streams
    count: int
    tracer: EventEngine | ItemsEventEngine | None = None

    @property
    def network(self) -> Network:
        """The first variant's network. All the variants have its number of cycles."""
        return self.variants[0].network

    def by_variant(self, by_group: Iterable[Array]) -> Array:
        """Join one array per group, each with a row per variant, in the order of the variants."""
        order = np.argsort(np.concatenate([group.indices for group in self.groups]))
        return np.concatenate(list(by_group))[order]

    def terms(self, name: str) -> Array:
        """Return one of the `TOTALS`, as variant × (numerator, denominator) × replication."""
        return self.by_variant(group.sums.terms(name) for group in self.groups)


class Measure(ABC, Generic[Result]):
    """Something to measure in a simulation. Subclass it, and pass an instance to `evaluate`.

    Each chunk of replications gets a copy of the instance, perhaps in another process, on which
    `start`, `add` and `arrays` are called. The original then merges the chunks' arrays in the order
    of the replications, and turns them into the result.

    Attributes:
        needs_separate_groups: Whether each variant must run in a group of its own.
        traced: How many of the first replications must log every event and posting.
        in_memory: Whether the values held for every chunk will all be in memory at once.
    """

    needs_separate_groups = False
    traced = 0
    in_memory = False

    def values_held(self, variants: Sequence[Variant]) -> int:
        """Return how many values are held per replication, if that grows with the run's length."""
        return 0

    def start(self, chunk: Chunk) -> None:
        """Set up the state for one chunk, before its first cycle."""

    def add(self, chunk: Chunk, closings: Sequence[Closing]) -> None:
        """Take in the records of the next cycle or cycles, with one closing per variant group.

        Warm-up cycles are included, but never share a record with later cycles.
        """

    @abstractmethod
    def arrays(self, chunk: Chunk) -> ChunkResult:
        """Return what was measured in the chunk, after its last cycle."""

    def merge(self, name: str, total: Array, new: Array) -> Array:
        """Combine the array `name` of the chunks so far with that of the next chunk.

        By default, the arrays are taken to be stacks of moments (see `moments.py`).
        """
        # In place and a stretch at a time, since a long run's moments by cycle are large.
        for first in range(0, new.shape[-1], _MERGED_CYCLES):
            stretch = np.s_[..., first : first + _MERGED_CYCLES]
            total[stretch] = merge(total[stretch], new[stretch])
        return total

    @abstractmethod
    def result(self, arrays: ChunkResult) -> Result:
        """Return the result, given the merged arrays of all the chunks."""


class ArrayMeasure(Measure[Array]):
    """A measure whose result is a single array. Only `array` needs to be written."""

    @abstractmethod
    def array(self, chunk: Chunk) -> Array:
        """Return what was measured in the chunk, after its last cycle."""

    def arrays(self, chunk: Chunk) -> ChunkResult:
        return {"values": self.array(chunk)}

    def result(self, arrays: ChunkResult) -> Array:
        return arrays["values"]


class StreamedMeasure(Measure[None]):
    """A measure too large to merge. Its arrays go to `evaluate`'s `on_chunk`, and are not kept."""

    def result(self, arrays: ChunkResult) -> None:
        return None
