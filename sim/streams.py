"""Random draws as a function of (seed, replication, named source, index).

Replications are grouped in blocks of 1, 1, 2, 4, … 64, and 128 from then on. Each source has one
generator a block, which fills a table of index × replication row by row. A draw therefore does
not depend on how many replications or rows are asked for, one replication wastes no draws, and
ten thousand need fewer than a hundred generators.

This layout and the names of the sources fix every seeded result: do not change them.
"""

import hashlib
import json
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from sim.distributions import Distribution, Uncertain, is_replay
from sim.distributions.continuous import Uniform
from sim.numeric import Array, Real

BLOCK = 128
UNIFORM = Uniform(low=0.0, high=1.0)
_PAGE_VALUES = 2**17

SourceName: TypeAlias = tuple[str, ...]


def _blocks(replications: range) -> Iterator[range]:
    """The blocks that hold these replications, which count from 0."""
    at = replications.start
    while at < replications.stop:
        size = min(BLOCK, 1 << max(at.bit_length() - 1, 0))
        start = at - at % size
        at = start + size
        yield range(start, at)


def bits(seed: int, name: SourceName, place: int) -> np.random.PCG64:
    """The generator of one source, for the replication or block at `place`."""
    digest = hashlib.blake2b(json.dumps(name).encode(), digest_size=16).digest()
    words = np.frombuffer(digest, dtype="<u4").tolist()
    return np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(*words, place)))


class Source:
    """One source's draws for a range of replications, taken in order of index."""

    def __init__(self, seed: int, name: SourceName, law: Distribution, replications: range) -> None:
        self._law = law
        # RandomState, since NumPy promises that its samplers never change; Generator's may.
        self._generators = [
            (np.random.RandomState(bits(seed, name, block.start)), len(block))
            for block in _blocks(replications)
        ]
        skip = replications.start - next(_blocks(replications)).start
        self._wanted = slice(skip, skip + len(replications))
        self._page_rows = max(1, _PAGE_VALUES // sum(size for _, size in self._generators))
        self._page = np.empty((0, len(replications)))
        self._page_start = 0

    def take(self, rows: int) -> Array:
        """The next `rows` indices, as index × replication."""
        pages = []
        for start in range(0, rows, self._page_rows):
            count = min(self._page_rows, rows - start)
            raw = [self._law._raw_draws(rng, (count, size)) for rng, size in self._generators]
            wanted = np.concatenate(raw, axis=1)[:, self._wanted]
            pages.append(self._law._finish_draws(np.ascontiguousarray(wanted)))
        return pages[0] if len(pages) == 1 else np.concatenate(pages)

    def row(self, index: int, last: int) -> Array:
        """The draws at one index. Indices must not fall, nor pass `last`."""
        while index >= self._page_start + len(self._page):
            self._page_start += len(self._page)
            self._page = self.take(min(self._page_rows, last + 1 - self._page_start))
        row: Array = self._page[index - self._page_start]
        return row


class Streams:
    """Every source for a range of replications. Runs that share it share the work of drawing."""

    def __init__(self, seed: int, replications: range, cycles: int, family: str = "") -> None:
        self.seed = seed
        self.replications = replications
        self.cycles = cycles
        self._family = family
        self._sources: dict[tuple[SourceName, str], Source] = {}
        self._tables: dict[tuple[SourceName, str], Array] = {}
        self._texts: dict[int, tuple[Distribution, str]] = {}

    def _key(self, name: SourceName, law: Distribution) -> tuple[SourceName, str]:
        # Holding the law keeps its id from being reused.
        if id(law) not in self._texts:
            self._texts[id(law)] = law, repr(law)
        return name, self._texts[id(law)][1]

    def source(self, name: SourceName, law: Distribution) -> Source:
        """A source at its first index."""
        return Source(self.seed, (self._family, *name), law, self.replications)

    def generator(self, name: SourceName, column: int) -> np.random.Generator:
        """One replication's own generator, for a user's code that draws when it likes."""
        place = self.replications[column]
        return np.random.Generator(bits(self.seed, (self._family, *name), place))

    def across(self, name: SourceName, law: Uncertain, cycle: int) -> Real:
        """One cycle's draw for every replication; a float where all are the same."""
        if not isinstance(law, Distribution):
            return law
        if is_replay(law):
            return float(law.replayed()[cycle - 1])
        key = self._key(name, law)
        if key not in self._sources:
            self._sources[key] = self.source(name, law)
        return self._sources[key].row(cycle - 1, self.cycles - 1)

    def along(
        self, name: SourceName, law: Uncertain, column: int, cycles: slice = slice(None)
    ) -> list[float]:
        """One replication's draws, given its place in the range. `cycles` count from 0."""
        if not isinstance(law, Distribution):
            return [law] * len(range(self.cycles)[cycles])
        if is_replay(law):
            table = law.replayed()[: self.cycles]
        else:
            key = self._key(name, law)
            if key not in self._tables:
                self._tables[key] = self.source(name, law).take(self.cycles)
            table = self._tables[key][:, column]
        draws: list[float] = table[cycles].tolist()
        return draws
