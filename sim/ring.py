"""A ring buffer of amounts that fall due in future steps."""

import numpy as np

from sim.numeric import Array, Indices, Real


class Ring:
    """One row per step and one column per replication. A row is reused once it has been taken.

    Args:
        rows: More than the steps by which any amount is added ahead of being taken.
        shape: The shape of one row.
    """

    def __init__(self, rows: int, shape: tuple[int, ...]) -> None:
        self._table = np.zeros((rows, *shape))
        #: The position of each column within a row.
        self.columns = np.arange(self._table[0].size).reshape(shape)

    def offsets(self, steps: Array | Indices) -> Indices:
        """Return the positions at which the rows of these steps begin."""
        return steps.astype(np.int64, copy=False) % len(self._table) * self.columns.size

    def add(self, cells: Indices, amounts: Real) -> None:
        """Add amounts to cells. A cell is a row's offset plus a column's position."""
        np.add.at(self._table.reshape(-1), cells.ravel(), np.ravel(amounts))

    def take(self, step: int) -> Array:
        """Remove and return the amounts of one step."""
        row = self._table[step % len(self._table)]
        amounts: Array = row.copy()
        row.fill(0.0)
        return amounts

    def total(self) -> Array:
        """Return each column's sum over all the steps that have not been taken."""
        total: Array = self._table.sum(axis=0)
        return total

    def grow(self, rows: int, step: int) -> None:
        """Have this many rows from now on, keeping the amounts from `step` onwards."""
        old, held = self._table, step + np.arange(len(self._table))
        self._table = np.zeros((rows, *old.shape[1:]))
        self._table[held % rows] = old[held % len(old)]
