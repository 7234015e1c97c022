"""The finished chunks of a run, one Parquet file each, from which it can be resumed."""

import errno
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROW_VALUES = 250_000  # of each array; Parquet needs several times their memory to write them
_LAYOUT = b"3"  # raise it when chunks come to hold other arrays


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a path to write to. The file takes its real name only once it is whole and on disk."""
    draft = path.with_name(path.name + ".procuresim.tmp")
    try:
        yield draft
        with draft.open("rb+") as file:
            try:
                os.fsync(file.fileno())
            except OSError as error:  # some network drives cannot be told to flush
                if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
                    raise
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class PartStore:
    """A folder with one Parquet file for each finished chunk of a run."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        folder.mkdir(exist_ok=True)

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.parquet"

    def has(self, name: str) -> bool:
        """Return whether this chunk is saved. One in an earlier layout is not, and is run again."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        if not self._path(name).exists():
            return False
        try:
            with self._path(name).open("rb") as file:
                return bool((pq.read_schema(file).metadata or {}).get(b"layout") == _LAYOUT)
        except (OSError, pa.ArrowException):
            return True  # `read` will say that it is damaged

    def write(self, name: str, part: dict[str, NDArray[Any]]) -> None:
        """Save a chunk's arrays, as one column of lists for each, with the shapes as metadata."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        flat = {key: values.ravel() for key, values in part.items()}
        shapes = json.dumps({key: values.shape for key, values in part.items()})
        schema = pa.schema(
            {key: pa.large_list(pa.from_numpy_dtype(array.dtype)) for key, array in flat.items()},
            {"shapes": shapes, "layout": _LAYOUT},
        )
        options = {"use_dictionary": False, "write_page_checksum": True}
        with (
            atomic_write(self._path(name)) as draft,
            draft.open("wb") as file,
            pq.ParquetWriter(file, schema, **options) as writer,
        ):
            for start in range(0, max(map(len, flat.values())), _ROW_VALUES):
                row = (values[start : start + _ROW_VALUES] for values in flat.values())
                lists = [pa.LargeListArray.from_arrays([0, len(array)], array) for array in row]
                writer.write_table(pa.table(lists, schema=schema))

    def read(self, name: str) -> dict[str, NDArray[Any]]:
        """Return a saved chunk's arrays, by name."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            with self._path(name).open("rb") as file:
                return _arrays(pq.ParquetFile(file, page_checksum_verification=True))
        except (OSError, pa.ArrowException) as error:
            raise OSError(
                f"{self._path(name)} is damaged ({error}). Delete it, and it will be run again"
            ) from None


def _arrays(file: Any) -> dict[str, NDArray[Any]]:
    schema = file.schema_arrow
    shapes = json.loads(schema.metadata[b"shapes"])
    part = {
        key: np.empty(shape, schema.field(key).type.value_type.to_pandas_dtype())
        for key, shape in shapes.items()
    }
    filled = dict.fromkeys(part, 0)
    for group in range(file.num_row_groups):
        row = file.read_row_group(group, use_threads=False)
        for key, start in filled.items():
            values = np.asarray(row[key][0].values)
            filled[key] += len(values)
            part[key].reshape(-1)[start : filled[key]] = values
    return part
