"""The cycle log of a run, taken a piece at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.running.job import Job, Part
from experiments.running.study import Study
from experiments.storage.results import Table
from experiments.storage.table_files import appending
from sim.accounts.record import SELLER_COLUMNS
from sim.network import network_of

KEYS = ("replication", "cycle")
_WRITTEN_ROWS = 200_000  # at a time, or else one replication


@contextmanager
def row_keeper(
    work: Study, job: Job, tables: dict[str, Table]
) -> Iterator[Callable[[Part, range], None]]:
    """A function that takes each piece's rows, to the folder or else into `tables`."""
    scenario, sites = job.scenario, list(network_of(job.scenario).points)
    length, everything = scenario.cycles * len(sites), range(scenario.replications)
    types = dict.fromkeys(KEYS, "int64") | dict.fromkeys(job.columns, "float64")
    if scenario.sites:  # new columns come after the old ones
        added = {name: types.pop(name) for name in SELLER_COLUMNS if name in types}
        types |= {"site": "text", **added}

    def blank(piece: range) -> dict[str, Any]:
        keys = np.empty((2, len(piece), scenario.cycles, len(sites)), dtype=np.int64)
        keys[0], keys[1], _ = np.ogrid[
            piece.start + 1 : piece.stop + 1, 1 : scenario.cycles + 1, :1
        ]
        values = np.zeros((len(job.columns), len(piece) * length))
        rows = dict(zip((*KEYS, *job.columns), (*keys.reshape(2, -1), *values), strict=True))
        if scenario.sites:
            each = np.tile(np.arange(len(sites)), len(piece) * scenario.cycles)
            rows["site"] = pd.array(sites, "string").take(each)
        return {name: rows[name] for name in types}

    def fill(rows: dict[str, Any], part: Part, piece: range) -> None:
        spent = None
        for name in job.columns:
            values = part.pop(f"rows/{name}")
            if values.shape[1] > 1 or values.any():  # untouched zeros take no memory
                rows[name] = rows[name] if spent is None else spent
                rows[name].reshape(-1, length)[piece.start : piece.stop] = values.T
                # Fresh memory is slow, so a piece that holds all the rows lends its own.
                fits = values.size == rows[name].size and values.flags.writeable
                spent = values.ravel() if fits else None

    def slices(part: Part, piece: range) -> Iterator[dict[str, Any]]:
        """A few replications at a time, so that the piece's rows are not held twice."""
        step = max(_WRITTEN_ROWS // length, 1)
        for at in range(0, len(piece), step):
            some = piece[at : at + step]
            rows = blank(some)
            for name in job.columns:
                values = part[f"rows/{name}"]
                if values.shape[1] > 1:
                    rows[name].reshape(-1, length)[:] = values[:, at : at + step].T
                elif values.any():
                    rows[name].reshape(-1, length)[:] = values.T
            yield rows

    if not job.columns:
        yield lambda part, piece: None
        tables["cycles"] = pd.DataFrame(blank(range(0)))
    elif work.folder:
        with appending(work.folder.table_path("cycles", types), types) as append:

            def write(part: Part, piece: range) -> None:
                for rows in slices(part, piece):
                    append(rows)

            yield write
    else:
        rows = blank(everything)
        yield partial(fill, rows)
        tables["cycles"] = pd.DataFrame(rows, copy=False)
