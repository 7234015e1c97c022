"""The finished pieces of a run, one Parquet file each, from which it can be resumed."""

import errno
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from experiments.running.job import Part


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """A place to write a file, which takes its real name only once it is complete and on disk."""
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
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        folder.mkdir(exist_ok=True)

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.parquet"

    def has(self, name: str) -> bool:
        return self._path(name).exists()

    def write(self, name: str, part: Part) -> None:
        """One row, with a list of values for each array, and their shapes as metadata."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        lists = {
            key: pa.LargeListArray.from_arrays([0, values.size], values.ravel())
            for key, values in part.items()
        }
        shapes = json.dumps({key: values.shape for key, values in part.items()})
        with whole(self._path(name)) as draft, draft.open("wb") as file:
            table = pa.table(lists, metadata={"shapes": shapes})
            pq.write_table(table, file, use_dictionary=False, write_page_checksum=True)

    def read(self, name: str) -> Part:
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            with self._path(name).open("rb") as file:
                table = pq.ParquetFile(file, page_checksum_verification=True).read()
        except (OSError, pa.ArrowException) as error:
            raise OSError(
                f"{self._path(name)} is damaged ({error}). Delete it, and it will be run again"
            ) from None
        shapes = json.loads(table.schema.metadata[b"shapes"])
        return {
            key: np.asarray(table[key][0].values).reshape(shape) for key, shape in shapes.items()
        }
