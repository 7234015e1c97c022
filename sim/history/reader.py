"""`read_history`, the entry point for reading a sales history."""

from pathlib import Path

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
