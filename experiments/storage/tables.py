"""Tables as CSV or Parquet, at full precision, with users' text kept as text.

Arrow and pandas get open files: they would read a path as a URI, and only in UTF-8.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe leads it.
# The apostrophe is in the list so that reading can undo the guard.
_RISKY = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def _guarded(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_RISKY)
    return "'" + value if risky else value


def describe(table: pd.DataFrame) -> dict[str, str]:
    """Each column's type, which a CSV file cannot hold."""
    return {
        name: str(kind) if pd.api.types.is_numeric_dtype(kind) else "text"
        for name, kind in table.dtypes.items()
    }


def write_table(table: pd.DataFrame, path: Path) -> None:
    texts = [name for name, kind in describe(table).items() if kind == "text"]
    table = table.astype(dict.fromkeys(texts, "string"))
    if path.suffix == ".parquet":
        # Not `to_parquet`, which goes back from an open file to its name.
        import pyarrow.parquet

        with path.open("wb") as file:
            stored = pyarrow.Table.from_pandas(table, preserve_index=False)
            pyarrow.parquet.write_table(stored, file)
        return
    for name in texts:
        table[name] = table[name].map(_guarded)
    # With this line end, a cell that holds either half of it is quoted.
    with path.open("w", encoding="utf-8", newline="") as text:
        table.rename(columns=_guarded).to_csv(text, index=False, lineterminator="\r\n")


def read_table(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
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
    """A function that adds rows of numbers to a table too large to hold."""
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    schema = pa.schema(dict(types))
    with path.open("wb") as file:
        if path.suffix == ".parquet":
            writer = pyarrow.parquet.ParquetWriter(file, schema)
        else:
            file.write((",".join(types) + "\n").encode())
            options = pyarrow.csv.WriteOptions(include_header=False)
            writer = pyarrow.csv.CSVWriter(file, schema, write_options=options)
        with writer:
            yield lambda rows: writer.write_table(
                pa.table({name: pa.array(rows[name], from_pandas=True) for name in types}, schema)
            )
