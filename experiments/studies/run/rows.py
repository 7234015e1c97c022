"""The cycle log of a run, taken a chunk at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from agents.chain import Closing
from agents.head_office import ItemsClosing
from experiments.running.measure import Chunk, ChunkResult, StreamedMeasure
from experiments.running.meters import rows_of
from experiments.running.study import Study
from experiments.running.variants import Variant
from experiments.storage.results import Table
from experiments.storage.table_files import appending
from sim.accounts.record import SELLER_COLUMNS
from sim.network import network_of
from sim.scenario.model import Scenario

KEYS = ("replication", "cycle")
_WRITTEN_ROWS = 200_000  # at a time, or else one replication


class Rows(StreamedMeasure):
    """The first variant's cycle log: for each of the columns `names`, row × replication.

    Each cycle has a row per item and site. A column has one value per row while all replications
    agree.
    """

    needs_separate_groups = True

    def __init__(self, names: Sequence[str], in_memory: bool = False) -> None:
        self._names, self.in_memory = names, in_memory

    def values_held(self, variants: Sequence[Variant]) -> int:
        return len(self._names) * variants[0].network.cycles * variants[0].network.size

    def start(self, chunk: Chunk) -> None:
        rows = chunk.network.cycles * chunk.network.size
        self._columns = {name: np.zeros((rows, 1)) for name in self._names}
        # One block, since the system hands that out faster, and only the parts that are written.
        self._spare = iter(np.empty((len(self._names) * (chunk.count > 1), rows, chunk.count)))

    def add(self, chunk: Chunk, closings: Sequence[Closing]) -> None:
        if isinstance(closings[0], ItemsClosing):
            return self._add_items(chunk, closings[0])
        records = closings[0].sites
        cycles, sites = rows_of(records[0]), len(records)
        for index, record in enumerate(records):
            rows = slice(cycles.start * sites + index, cycles.stop * sites, sites)
            for name, table in self._columns.items():
                values = record.column(name)
                if type(values) is np.ndarray and table.shape[1] < chunk.count:
                    narrow, table = table, next(self._spare)
                    table[: rows.start] = narrow[: rows.start]
                    self._columns[name] = table
                table[rows] = values

    def _add_items(self, chunk: Chunk, closing: ItemsClosing) -> None:
        network, cycles = chunk.network, rows_of(closing.target)
        if not cycles.start:
            positions = {name: position for position, name in enumerate(network.items)}
            self._positions = [
                np.array([positions[name] for name in prepared.network.item_names])
                for prepared, _ in closing.blocks
            ]
            if chunk.count > 1:
                self._columns = {name: next(self._spare) for name in self._names}
        for name, column in self._columns.items():
            table = column.reshape(network.cycles, len(network.items), len(network.points), -1)
            for items, (_, (_, records)) in zip(self._positions, closing.blocks, strict=True):
                for site, record in enumerate(records):
                    values = record.column(name)
                    shape = -1, len(items), chunk.count
                    table[cycles, items, site] = (
                        np.reshape(values, shape) if np.ndim(values) else values
                    )

    def arrays(self, chunk: Chunk) -> ChunkResult:
        return self._columns


@contextmanager
def row_keeper(
    work: Study, scenario: Scenario, columns: Sequence[str], tables: dict[str, Table]
) -> Iterator[Callable[[ChunkResult, range], None]]:
    """A function that takes each chunk's rows, to the folder or else into `tables`."""
    network = network_of(scenario)
    sites, items = list(network.points), list(network.items)
    length, everything = scenario.cycles * network.size, range(scenario.replications)
    types = dict.fromkeys(KEYS, "int64") | dict.fromkeys(columns, "float64")
    if scenario.sites:  # new columns come after the old ones
        added = {name: types.pop(name) for name in SELLER_COLUMNS if name in types}
        types |= {"site": "text", **added}
    if items:
        types["item"] = "text"

    def blank(chunk: range) -> dict[str, Any]:
        keys = np.empty((2, len(chunk), scenario.cycles, network.size), dtype=np.int64)
        keys[0], keys[1], _ = np.ogrid[
            chunk.start + 1 : chunk.stop + 1, 1 : scenario.cycles + 1, :1
        ]
        values = np.zeros((len(columns), len(chunk) * length))
        rows = dict(zip((*KEYS, *columns), (*keys.reshape(2, -1), *values), strict=True))
        if scenario.sites:
            site_indices = np.arange(len(chunk) * length) % len(sites)
            rows["site"] = pd.array(sites, "string").take(site_indices)
        if items:
            item_indices = np.repeat(np.arange(len(items)), len(sites))
            item_indices = np.tile(item_indices, len(chunk) * scenario.cycles)
            rows["item"] = pd.array(items, "string").take(item_indices)
        return {name: rows[name] for name in types}

    def fill(rows: dict[str, Any], chunk_result: ChunkResult, chunk: range) -> None:
        spent = None
        for name in columns:
            values = chunk_result.pop(f"Rows/{name}")
            if values.shape[1] > 1 or values.any():  # untouched zeros take no memory
                rows[name] = rows[name] if spent is None else spent
                rows[name].reshape(-1, length)[chunk.start : chunk.stop] = values.T
                # Fresh memory is slow, so a chunk that holds all the rows lends its own.
                fits = values.size == rows[name].size and values.flags.writeable
                spent = values.ravel() if fits else None

    def slices(chunk_result: ChunkResult, chunk: range) -> Iterator[dict[str, Any]]:
        """A few replications at a time, so that the chunk's rows are not held twice."""
        step = max(_WRITTEN_ROWS // length, 1)
        for first in range(0, len(chunk), step):
            some = chunk[first : first + step]
            rows = blank(some)
            for name in columns:
                values = chunk_result[f"Rows/{name}"]
                if values.shape[1] > 1:
                    rows[name].reshape(-1, length)[:] = values[:, first : first + step].T
                elif values.any():
                    rows[name].reshape(-1, length)[:] = values.T
            yield rows

    if not columns:
        yield lambda chunk_result, chunk: None
        tables["cycles"] = pd.DataFrame(blank(range(0)))
    elif work.folder:
        with appending(work.folder.table_path("cycles", types), types) as append:

            def write(chunk_result: ChunkResult, chunk: range) -> None:
                for rows in slices(chunk_result, chunk):
                    append(rows)

            yield write
    else:
        rows = blank(everything)
        yield partial(fill, rows)
        tables["cycles"] = pd.DataFrame(rows, copy=False)
