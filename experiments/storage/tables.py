"""Tables as CSV or Parquet, at full precision, with users' text kept as text."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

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
        table.to_parquet(path, index=False)
        return
    for name in texts:
        table[name] = table[name].map(_guarded)
    # With this line end, a cell that holds either half of it is quoted.
    table.rename(columns=_guarded).to_csv(path, index=False, lineterminator="\r\n")


def read_table(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    # Arrow reads every float back to the bit, which pandas does not in all its versions.
    import pyarrow.csv

    kinds = {name: "string" if kind == "text" else kind for name, kind in types.items()}
    table = pyarrow.csv.read_csv(
        path,
        pyarrow.csv.ReadOptions(column_names=list(types), skip_rows_after_names=1),
        pyarrow.csv.ParseOptions(newlines_in_values="text" in types.values()),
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
