"""Fetch a file's bytes, refusing one that is past a limit before it fills the memory."""

import stat
from pathlib import Path
from typing import BinaryIO, Literal

from sim import limits
from sim.errors import InputError

Format = Literal["text", "workbook", "parquet"]

_CHUNK = 1 << 20
_SIGNATURES: dict[bytes, Format] = {
    b"PAR1\x15": "parquet",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
}
_PACKED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")


def fetch(path: Path) -> tuple[bytes, Format]:
    """Return a file's bytes and their format, which is told from the content, not the extension."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            what = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise InputError(f"this is {what}. Name a CSV, TSV, xlsx or Parquet file.")
        within(status.st_size, limits.HISTORY_BYTES, "bytes")
        with path.open("rb") as file:
            head = file.read(_CHUNK)
            form = _format(head)
            if form == "text":
                _measure(file, head)
            file.seek(0)
            return file.read(), form
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"the file cannot be opened ({reason}). Check the path.") from None


def within(count: int, limit: int, what: str) -> None:
    """Refuse a history whose `count` is over `limit`. `what` names the things counted, as
    "rows".
    """
    if count > limit:
        raise InputError(
            f"the history is past the limit of {limit:,} {what}. "
            "Save only the items and columns that you need, or sum its rows into periods first."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table with more rows, columns or cells than a history may have."""
    within(rows, limits.HISTORY_ROWS, "rows")
    within(columns, limits.HISTORY_COLUMNS, "columns")
    within(rows * columns, limits.HISTORY_CELLS, "cells")


def _format(head: bytes) -> Format:
    if not head:
        raise InputError("the file is empty. Export it again.")
    if head.startswith(_PACKED):
        raise InputError("the file is compressed. Unpack it first.")
    return next((form for mark, form in _SIGNATURES.items() if head.startswith(mark)), "text")


def _measure(file: BinaryIO, head: bytes) -> None:
    """Count line ends and separators, a chunk at a time."""
    end = ord("\n" if b"\n" in head else "\r")
    separator = max(b",;\t|", key=head.count)
    lines = separators = 0
    chunk = head
    while chunk:
        lines += chunk.count(end)
        separators += chunk.count(separator)
        within(lines, limits.HISTORY_ROWS, "rows")
        within(lines + separators, limits.HISTORY_CELLS, "cells")
        chunk = file.read(_CHUNK)
    within(separators // (lines + 1), limits.HISTORY_COLUMNS, "columns")
