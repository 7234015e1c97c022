"""Taking each chunk's event log and journal as it comes."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import pandas as pd

from experiments.running.frames import log_frame
from experiments.running.measure import Chunk, ChunkResult, StreamedMeasure
from experiments.storage.folder import Folder
from experiments.storage.results import Table
from experiments.storage.table_files import describe, growing
from sim.accounts.trace import Packed, logs_of, unpack

# A log up to this size also stays with the result, which then outlives its folder.
_KEPT_BYTES = 50_000_000


class Traces(StreamedMeasure):
    """The packed event log and journal of the first variant's first `traced` replications."""

    def __init__(self, traced: int) -> None:
        self.traced = traced

    def arrays(self, chunk: Chunk) -> ChunkResult:
        logs = chunk.tracer.logs if chunk.tracer else {}
        return {name: log.close() for name, log in logs.items()}


@contextmanager
def trace_keeper(
    folder: Folder | None, tables: dict[str, Table], with_sites: bool, with_items: bool
) -> Iterator[Callable[[ChunkResult], None]]:
    """Yield a function that takes in each chunk's event log and journal.

    The logs are written to the folder if there is one, and join `tables` when the block ends,
    unless they are saved and too large to keep. The switches say whether they name site and item.
    """
    logs = logs_of(with_sites, with_items)
    kept: dict[str, list[Packed]] = {name: [] for name in logs}
    sizes = dict.fromkeys(logs, 0)
    writers: dict[str, Callable[[Any], object]] = {}

    def keep(chunk_result: ChunkResult) -> None:
        for name in logs:
            if (packed := chunk_result.get(f"Traces/{name}")) is None:
                continue
            if folder:
                for batch in unpack(packed):
                    writers[name](batch)
                sizes[name] += packed.nbytes
            if sizes[name] > _KEPT_BYTES:
                kept.pop(name, None)
            else:
                kept[name].append(packed)

    with ExitStack() as files:
        if folder:
            for name, columns in logs.items():
                blank = log_frame([], columns)
                path = folder.table_path(name, describe(blank))
                writers[name] = files.enter_context(growing(path, blank))
        yield keep
    # Unpacked only if asked for, since a DataFrame takes several times the memory.
    tables |= {name: partial(_unpacked, logs[name], chunks) for name, chunks in kept.items()}


def _unpacked(columns: dict[str, str], chunks: list[Packed]) -> pd.DataFrame:
    return log_frame((batch for packed in chunks for batch in unpack(packed)), columns)
