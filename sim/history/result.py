"""A sales history, as read."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sim.notes import Note


@dataclass(frozen=True, eq=False)
class SalesHistory:
    """Demand per period, in the file's units, and an account of where it came from."""

    values: NDArray[np.float64]
    """Read-only, in time order, finite, not negative and never empty."""
    column: str
    """The header of the column of demand."""
    sha256: str
    """The hash of the file's bytes."""
    path: Path
    period_days: float | None
    """The typical spacing of the values in days, if their dates tell it."""
    notes: tuple[Note, ...]
    """Plain-text lines: what was read, then what was passed over or assumed."""
