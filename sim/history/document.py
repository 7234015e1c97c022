"""All the cells of a file or a DataFrame, read once so that several tables can be taken from it."""

import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from sim.errors import InputError, suggest
from sim.history.delimited import read_delimited
from sim.history.messages import shown
from sim.history.options import ReadOptions
from sim.history.parquet import read_parquet
from sim.history.source import Format, check_shape, fetch
from sim.history.table import Column, Notes, RawTable, trimmed
from sim.history.vocabulary import fold
from sim.history.workbook import read_every_sheet
from sim.notes import Note
from sim.paths import located


@dataclass(frozen=True, eq=False)
class Document:
    """The grids of cells in one file.

    Attributes:
        grids: The cells by sheet. A file that is not a workbook has one grid, named "".
        form: The format. A DataFrame counts as "parquet", since its columns come with names too.
        hidden: The names of the hidden sheets.
        notes: What was assumed in order to read the cells.
    """

    grids: dict[str, RawTable]
    form: Format
    hidden: set[str] = field(default_factory=set)
    notes: list[Note] = field(default_factory=list)

    @property
    def sheets(self) -> list[str]:
        """The names of the visible sheets that hold any cells, or of all if there are none."""
        filled = [name for name, grid in self.grids.items() if len(grid)]
        return [name for name in filled if name not in self.hidden] or filled or list(self.grids)

    def sheet_named(self, wanted: str) -> str:
        """Return the exact name of the sheet that a user names in any letter case."""
        if self.form != "workbook":
            raise InputError(f"this is not a workbook, so it has no sheet {shown(wanted)}.")
        for name in (wanted, *self.grids):
            if name in self.grids and fold(name) == fold(wanted):
                return name
        raise InputError(f"there is no sheet {shown(wanted)}. {suggest(wanted, self.grids)}")


def is_frame(source: object) -> bool:
    """Return whether `source` is a DataFrame, without importing pandas."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def open_document(source: Any, options: ReadOptions) -> Document:
    """Read a path or a DataFrame. Of the options, the encoding and the decimal mark matter."""
    if is_frame(source):
        return Document({"": _frame_cells(source)}, "parquet")
    data, form = fetch(located(source))
    if form == "workbook":
        grids, hidden = read_every_sheet(data)
        if not grids:
            raise InputError("the workbook has no sheet of cells. Export it again.")
        return Document(grids, form, hidden)
    notes = Notes()
    grid = read_parquet(data) if form == "parquet" else read_delimited(data, options, notes)
    return Document({"": grid}, form, notes=notes.lines)


def _frame_cells(frame: Any) -> RawTable:
    """Return a DataFrame's cells. Its index is a column too, unless it only numbers the rows."""
    check_shape(*frame.shape)
    if frame.index.name is None and hasattr(frame.index, "month"):
        frame = frame.rename_axis("date")
    if any(name is not None for name in frame.index.names) or frame.index.dtype.kind not in "iu":
        repeated = all(name in frame.columns for name in frame.index.names)
        frame = frame.reset_index(drop=repeated, allow_duplicates=True)
    columns = []
    for position, (heading, values) in enumerate(frame.items(), 1):
        cells = values.astype(object).where(values.notna(), "").tolist()
        stored = np.array([isinstance(cell, float) for cell in cells], dtype=bool)
        texts = trimmed(pa.array(list(map(_text, cells)), pa.string()))
        columns.append(Column(_text(heading) or f"column {position}", position, texts, stored))
    return RawTable(columns, np.arange(1, len(frame) + 1))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    # A pandas week prints as its first and last days.
    weekly = getattr(cell, "freqstr", None) and hasattr(cell, "start_time") and "/" in str(cell)
    return str(cell.start_time if weekly else cell).removesuffix(" 00:00:00").strip()
