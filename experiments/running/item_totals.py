"""The totals of each item, in a network that has several."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.chain import Closing
from agents.head_office import ItemsClosing
from experiments.running.measure import Chunk, ChunkResult, Measure
from experiments.running.meters import ReplicationSums, rows_of
from sim.numeric import Array


class ItemResults(NamedTuple):
    """One variant's results by item.

    Attributes:
        moments: As item × moment × total, for the `TOTALS`.
        levels: The mean order-up-to level after warm-up, as item × site; NaN where there is none.
    """

    moments: Array
    levels: Array


class ItemTotals(Measure[dict[int, ItemResults]]):
    """Each item's totals, by the index of each variant that has items."""

    def start(self, chunk: Chunk) -> None:
        self._sums: dict[int, list[ReplicationSums]] = {}
        self._levels: dict[int, list[Array]] = {}
        self._names: dict[int, list[str]] = {}

    def add(self, chunk: Chunk, closings: Sequence[Closing]) -> None:
        for group, closing in zip(chunk.groups, closings, strict=True):
            if not isinstance(closing, ItemsClosing):
                continue
            (index,) = group.indices
            if index not in self._sums:
                names = [prepared.network.item_names for prepared, _ in closing.blocks]
                self._names[index] = [name for block in names for name in block]
                self._levels[index] = [
                    np.zeros((len(block), len(closing.sites))) for block in names
                ]
                self._sums[index] = [
                    ReplicationSums(prepared, chunk.count, len(prepared.network.item_names))
                    for prepared, _ in closing.blocks
                ]
            counted = rows_of(closing.target).stop > chunk.network.warmup
            blocks = zip(self._sums[index], self._levels[index], closing.blocks, strict=True)
            for sums, levels, (_, (target, sites)) in blocks:
                sums.add(target)
                for site, record in enumerate(sites if counted else ()):
                    level = np.asarray(record.level)
                    rows = level.reshape(len(levels), -1).sum(axis=1) if level.ndim else None
                    levels[:, site] += level * chunk.count if rows is None else rows

    def arrays(self, chunk: Chunk) -> ChunkResult:
        arrays: ChunkResult = {}
        for index, blocks in self._sums.items():
            network = chunk.variants[index].network
            rows = {name: row for row, name in enumerate(self._names[index])}
            order = [rows[name] for name in network.items]
            moments = np.concatenate([sums.moments() for sums in blocks])[order]
            levels = np.concatenate(self._levels[index])[order] / (network.cycles - network.warmup)
            arrays |= {f"{index}": moments.swapaxes(0, 1), f"{index}/levels": levels}
        return arrays

    def merge(self, name: str, total: Array, new: Array) -> Array:
        return super().merge(name, total, new) if name.isdigit() else total + new

    def result(self, arrays: ChunkResult) -> dict[int, ItemResults]:
        return {
            int(name): ItemResults(
                arrays[name].swapaxes(0, 1), arrays[f"{name}/levels"] / arrays[name][0, 0, 0]
            )
            for name in filter(str.isdigit, arrays)
        }
