"""Tables as CSV or Parquet, at full precision, with users' text kept as text.

Arrow and pandas get open files: they would read a path as a URI, and only in UTF-8.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from experiments.storage import csv_text

_BATCH_ROWS = 50_000


def describe(table: pd.DataFrame) -> dict[str, str]:
    """Return each column's type, which the manifest keeps because a CSV file cannot."""
    return {
        name: str(kind) if pd.api.types.is_numeric_dtype(kind) else "text"
        for name, kind in table.dtypes.items()
    }


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table as CSV or Parquet, according to the path's ending."""
    import pyarrow as pa

    texts = [name for name, kind in describe(table).items() if kind == "text"]
    table = table.astype(dict.fromkeys(texts, "string")) if texts else table
    with growing(path, table.iloc[:0]) as append:
        for start in range(0, len(table), _BATCH_ROWS):
            rows = table.iloc[start : start + _BATCH_ROWS]
            for batch in pa.Table.from_pandas(rows, preserve_index=False, nthreads=1).to_batches():
                append(batch)


@contextmanager
def growing(path: Path, blank: pd.DataFrame) -> Iterator[Callable[[Any], object]]:
    """Open a table with the columns of `blank`, and yield a function that adds an Arrow batch."""
    import pyarrow as pa
    import pyarrow.parquet

    with path.open("wb") as file:
        if path.suffix == ".parquet":
            schema = pa.Schema.from_pandas(blank, preserve_index=False)
            with pyarrow.parquet.ParquetWriter(file, schema) as writer:
                yield lambda batch: writer.write_batch(batch.cast(schema))
        else:
            file.write(csv_text.header(blank.columns))
            yield lambda batch: file.write(csv_text.lines(batch))


def read_table(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    """Read a CSV or Parquet table, whose column types are those that `describe` gave."""
    with path.open("rb") as file:
        return pd.read_parquet(file) if path.suffix == ".parquet" else _read_csv(file, types)


def _read_csv(file: BinaryIO, types: Mapping[str, str]) -> pd.DataFrame:
    # Arrow reads every float back to the bit, which pandas does not in all its versions.
    import pyarrow.csv

    kinds = {name: "string" if kind == "text" else kind for name, kind in types.items()}
    breaks = "text" in types.values() or not "".join(types).isprintable()
    table = pyarrow.csv.read_csv(
        file,
        pyarrow.csv.ReadOptions(column_names=list(types), skip_rows_after_names=1),
        pyarrow.csv.ParseOptions(newlines_in_values=breaks),
        pyarrow.csv.ConvertOptions(
            column_types={name: kind.lower() for name, kind in kinds.items()},
            null_values=[""],
            strings_can_be_null=True,
        ),
    )
    frame = table.to_pandas().astype(kinds)
    for name, kind in types.items():
        if kind == "text":
            frame[name] = frame[name].str.removeprefix("'")
    return frame


@contextmanager
def appending(path: Path, types: Mapping[str, str]) -> Iterator[Any]:
    """Open a table too large for memory, and yield a function that adds rows, given by column."""
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    schema = pa.schema({name: "string" if kind == "text" else kind for name, kind in types.items()})

    def column(name: str, values: Any) -> Any:
        cells = pa.array(values, from_pandas=True)
        guard = types[name] == "text" and path.suffix != ".parquet"
        return csv_text.guarded(cells) if guard else cells

    with path.open("wb") as file:
        if path.suffix == ".parquet":
            writer = pyarrow.parquet.ParquetWriter(file, schema)
        else:
            file.write((",".join(types) + "\n").encode())
            options = pyarrow.csv.WriteOptions(include_header=False)
            writer = pyarrow.csv.CSVWriter(file, schema, write_options=options)
        with writer:
            yield lambda rows: writer.write_table(
                pa.table({name: column(name, rows[name]) for name in types}, schema)
            )
