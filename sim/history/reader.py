"""The ways in to a sales history and to a plain table."""

from pathlib import Path
from typing import Any

from sim.errors import InputError
from sim.history.options import ReadOptions
from sim.history.result import SalesHistory
from sim.history.source import fetch
from sim.paths import located


def read_history(path: str | Path, options: ReadOptions | None = None) -> SalesHistory:
    """Read one series of demand from a CSV, TSV, workbook or Parquet file.

    Raises `InputError` if the file is unreadable, or ambiguous in a way that `options` leaves open.
    """
    path = located(path)
    try:
        data, form = fetch(path)
        from sim.history.series import read_series  # Arrow is slow to import.

        return read_series(path, data, form, options or ReadOptions())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_records(path_or_frame: Any, sheet: str | None = None) -> list[dict[str, str | float]]:
    """Read a plain table with a header into one dict per row, without its blank cells.

    Headings are put in lower case with underscores, except that the names inside a dotted key
    keep their case. A number becomes a float, except under `item`, `supplier` and `name`.
    Titles, blank rows and rows of totals are left out.

    Args:
        path_or_frame: A CSV, TSV, workbook or Parquet file, or a DataFrame.
        sheet: The sheet of a workbook. By default, the only one, or the one with an `item` column.

    Raises:
        InputError: If the table is unreadable or ambiguous.
    """
    from sim.history.document import is_frame, open_document  # Arrow is slow to import.
    from sim.history.records import records_of

    try:
        return records_of(open_document(path_or_frame, ReadOptions()), sheet)
    except InputError as error:
        name = "The DataFrame" if is_frame(path_or_frame) else located(path_or_frame)
        raise InputError(f"{name}: {error}") from None
