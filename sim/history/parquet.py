"""The cells of a Parquet file."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sim import limits
from sim.errors import InputError
from sim.history.source import check_shape, within
from sim.history.table import Column, RawTable, trimmed


def read_parquet(data: bytes) -> RawTable:
    """Read the bytes of a Parquet file as a table with named columns, and rows counted from 1."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        metadata = file.metadata
        check_shape(metadata.num_rows, metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        unpacked = sum(group.total_byte_size for group in groups)
        within(unpacked, limits.HISTORY_BYTES, "bytes, once unpacked")
        stored = file.read(use_threads=False)
        stored.validate(full=True)
        columns = [
            _column(field, index + 1, stored.column(index))
            for index, field in enumerate(stored.schema)
            if not pa.types.is_nested(field.type)
        ]
    except (MemoryError, InputError):
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"the Parquet file is damaged ({reason}). Export it again.") from None
    return RawTable(columns, np.arange(1, stored.num_rows + 1))


def _column(field: Any, position: int, cells: Any) -> Column:
    metadata = field.metadata or {}
    extension = metadata.get(b"ARROW:extension:name")
    if extension == b"pandas.period" or "pandas.period" in str(field.type):
        cells = _periods(cells, metadata)
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_timestamp(cells.type) and cells.type.tz:
        cells = pc.local_timestamp(cells)
    numeric = pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type)
    try:
        text = cells.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = pa.repeat("(binary)", len(cells))
    stored = np.ones(len(cells), dtype=bool) if numeric else None
    return Column(field.name.strip() or f"column {position}", position, trimmed(text), stored)


def _periods(cells: Any, metadata: dict[bytes, bytes]) -> Any:
    """The first days of pandas periods, which are stored as bare counts."""
    import json

    import pandas as pd

    cells = cells.combine_chunks()
    if isinstance(cells, pa.ExtensionArray):
        frequency, cells = cells.type.freq, cells.storage
    else:
        frequency = json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    counts = pc.fill_null(cells, np.iinfo(np.int64).min).to_numpy()
    return pa.array(pd.PeriodIndex.from_ordinals(counts, freq=frequency).to_timestamp())
