"""The one way in to a sales history."""

import csv
import hashlib
from pathlib import Path

import numpy as np

from sim.errors import InputError
from sim.history.options import ReadOptions
from sim.history.result import SalesHistory
from sim.history.text import decode


def read_history(path: str | Path, options: ReadOptions | None = None) -> SalesHistory:
    """Read one series of demand from a plain CSV file."""
    path, options = Path(path), options or ReadOptions()
    try:
        data = path.read_bytes()
        rows = list(csv.DictReader(decode(data, str(path), options.encoding).splitlines()))
        column = options.column or list(rows[0])[-1]
        rows = [row for row in rows if all(row[k] == v for k, v in options.where.items())]
        values = np.array([float(row[column]) for row in rows])
    except (OSError, LookupError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    values.setflags(write=False)
    notes = (f"Read {len(values)} values of '{column}'.",)
    return SalesHistory(values, column, hashlib.sha256(data).hexdigest(), path, None, notes)
