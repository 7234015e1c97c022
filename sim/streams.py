"""Random draws as a function of (seed, replication, named source, index).

Replications are grouped in blocks of 1, 1, 2, 4, … 64, and 128 from then on. Each source has one
generator per block, which fills a table of index × replication row by row. A draw therefore does
not depend on how many replications or rows are asked for, one replication wastes no draws, and
ten thousand need fewer than a hundred generators.

This layout and the names of the sources fix every seeded result: do not change them.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np

from sim.distributions import Distribution, Uncertain, is_replay
from sim.distributions.continuous import Uniform
from sim.numeric import Array, Indices, Real, frozen

BLOCK = 128
UNIFORM = Uniform(low=0.0, high=1.0)
_PAGE_VALUES = 2**17

SourceName: TypeAlias = tuple[str, ...]
Draw: TypeAlias = Callable[[int], Real]  # a source's value in a cycle, counted from 0


def _blocks(replications: range) -> Iterator[range]:
    """Yield the blocks that hold these replications, which count from 0."""
    replication = replications.start
    while replication < replications.stop:
        size = min(BLOCK, 1 << max(replication.bit_length() - 1, 0))
        start = replication - replication % size
        replication = start + size
        yield range(start, replication)


@lru_cache(maxsize=4_096)
def _name_hash(name: SourceName) -> tuple[int, ...]:
    digest = hashlib.blake2b(json.dumps(name).encode(), digest_size=16).digest()
    return tuple(np.frombuffer(digest, dtype="<u4").tolist())


def bits(seed: int, name: SourceName, first: int) -> np.random.PCG64:
    """Return a source's bit generator for the replication, or the block, that starts at `first`."""
    return np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(*_name_hash(name), first)))


class Source:
    """One source's draws for a range of replications, taken in order of index."""

    def __init__(
        self, seed: int, name: SourceName, distribution: Distribution, replications: range
    ) -> None:
        self._distribution = distribution
        # RandomState, since NumPy promises that its samplers never change; Generator's may.
        self._generators = [
            (np.random.RandomState(bits(seed, name, block.start)), len(block))
            for block in _blocks(replications)
        ]
        skip = replications.start - next(_blocks(replications)).start
        self._wanted = slice(skip, skip + len(replications))
        self._page_rows = max(1, _PAGE_VALUES // sum(size for _, size in self._generators))
        self._page: Array = np.empty((0, len(replications)))
        self._page_start = 0

    def take(self, rows: int) -> Array:
        """Return the draws at the next `rows` indices, as an array of index × replication."""
        pages = []
        for start in range(0, rows, self._page_rows):
            count = min(self._page_rows, rows - start)
            raw = [
                self._distribution._raw_draws(rng, (count, size)) for rng, size in self._generators
            ]
            wanted = np.concatenate(raw, axis=1)[:, self._wanted]
            pages.append(self._distribution._finish_draws(np.ascontiguousarray(wanted)))
        return pages[0] if len(pages) == 1 else np.concatenate(pages)

    def row(self, index: int, last: int) -> Array:
        """Return each replication's draw at `index`, which must never decrease or exceed `last`."""
        while index >= self._page_start + len(self._page):
            self._page_start += len(self._page)
            self._page = self.take(min(self._page_rows, last + 1 - self._page_start))
        row: Array = self._page[index - self._page_start]
        return row


class Streams:
    """Every random source for a range of replications. Runs that share it draw only once.

    Args:
        seed: The scenario's seed.
        replications: The replications, counted from 0.
        cycles: The number of draws that each source gives per replication.
        family: A name that sets these draws apart from those of other uses of the same seed.
    """

    def __init__(self, seed: int, replications: range, cycles: int, family: str = "") -> None:
        self.seed = seed
        self.replications = replications
        self.cycles = cycles
        self.family = family
        self._sources: dict[tuple[SourceName, str], Source] = {}
        self._tables: dict[tuple[SourceName, str], Array] = {}
        self._texts: dict[int, tuple[Distribution, str]] = {}

    def _key(self, name: SourceName, distribution: Distribution) -> tuple[SourceName, str]:
        # Holding the distribution keeps its id from being reused.
        if id(distribution) not in self._texts:
            self._texts[id(distribution)] = distribution, repr(distribution)
        return name, self._texts[id(distribution)][1]

    def source(self, name: SourceName, distribution: Distribution) -> Source:
        """Return a new source of this name and distribution, at its first index."""
        return Source(self.seed, (self.family, *name), distribution, self.replications)

    def across(self, name: SourceName, distribution: Distribution, index: int) -> Array:
        """Return every replication's draw at `index`, which must never decrease between calls."""
        key = self._key(name, distribution)
        if key not in self._sources:
            self._sources[key] = self.source(name, distribution)
        return self._sources[key].row(index, self.cycles - 1)

    def along(self, name: SourceName, distribution: Distribution, replication_index: int) -> Array:
        """Return the draws for every cycle of one replication, given by its place in the range."""
        key = self._key(name, distribution)
        if key not in self._tables:
            self._tables[key] = self.source(name, distribution).take(self.cycles)
        return self._tables[key][:, replication_index]


class Draws:
    """A view of the streams: one replication's draws as floats, or all replications' as arrays.

    Args:
        streams: The streams to draw from.
        replication_index: The place of the replication in the streams' range, or None for all.
        copies: How often the arrays repeat, to give that many variants common random numbers.
        prefix: What the name of every source starts with, such as the name of a site.
    """

    def __init__(
        self,
        streams: Streams,
        replication_index: int | None = None,
        copies: int = 1,
        prefix: SourceName = (),
    ) -> None:
        self._streams, self._index, self._copies = streams, replication_index, copies
        self._prefix = prefix
        numbers = streams.replications
        #: Counted from 1.
        self.replication: int | Indices = (
            frozen(np.tile(np.arange(numbers.start, numbers.stop) + 1, copies))
            if replication_index is None
            else numbers[replication_index] + 1
        )

    def of(self, name: SourceName, distribution: Uncertain) -> Draw:
        """Return the function from a cycle, counted from 0, to the named source's draw in it.

        The draw is a float wherever all replications have the same value.
        """
        if isinstance(distribution, float | int):
            return lambda index: distribution
        if is_replay(distribution):
            return distribution.replayed().item
        name = self._prefix + name
        if self._index is not None:
            return self._streams.along(name, distribution, self._index).item
        across = partial(self._streams.across, name, distribution)
        return across if self._copies == 1 else lambda index: np.tile(across(index), self._copies)

    def together(self, sources: list[tuple[SourceName, Uncertain]]) -> Callable[[int], list[Real]]:
        """Return the function from a cycle to one draw of each source. Constants cost nothing."""
        constants: list[Real] = [
            distribution if isinstance(distribution, float) else 0.0 for _, distribution in sources
        ]
        drawn = [
            (position, self.of(name, distribution))
            for position, (name, distribution) in enumerate(sources)
            if distribution is not constants[position]
        ]

        def draw_all(index: int) -> list[Real]:
            values = constants.copy()
            for position, draw in drawn:
                values[position] = draw(index)
            return values

        return draw_all

    def generator(self, name: SourceName) -> np.random.Generator:
        """Return a generator for this one replication, from which a user's code may draw freely."""
        assert isinstance(self.replication, int)
        streams = self._streams
        return np.random.Generator(
            bits(streams.seed, (streams.family, *self._prefix, *name), self.replication - 1)
        )


class ItemDraws(Draws):
    """The draws of several items side by side: all the replications of one, then of the next."""

    def __init__(self, items: Sequence[str], streams: Streams, prefix: SourceName) -> None:
        super().__init__(streams, None, len(items), prefix)
        self.by_item = [Draws(streams, None, 1, ("item", item, *prefix)) for item in items]

    def of(self, name: SourceName, distribution: Uncertain) -> Draw:
        if not isinstance(distribution, Distribution):  # a number, or an array with one per column
            return lambda index: distribution
        draws = [item.of(name, distribution) for item in self.by_item]
        return lambda index: self.joined([draw(index) for draw in draws])

    def joined(self, values: Sequence[Real]) -> Array:
        """Return one array from each item's value, or its array over the replications."""
        table = np.empty((len(values), len(self._streams.replications)))
        for row, value in enumerate(values):
            table[row] = value
        return table.ravel()


def draws_of(
    items: Sequence[str], streams: Streams, index: int | None, copies: int, prefix: SourceName
) -> Draws:
    """Return the `Draws` of a network of no named item, of one, or of several side by side."""
    if len(items) > 1:
        return ItemDraws(items, streams, prefix)
    return Draws(streams, index, copies, (*(("item", *items) if items else ()), *prefix))
