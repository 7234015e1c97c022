"""A file's cells as columns of text, whatever the format, and the notes taken while reading."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sim.errors import InputError
from sim.history.messages import flag, listed, ranges, shown, suggestion
from sim.history.vocabulary import fold, role
from sim.notes import Note

Strings: TypeAlias = Any  # an Arrow array of text with no nulls
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Floats: TypeAlias = NDArray[np.float64]

_PADDING = " \t\r\n\x00\xa0\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_SAMPLE = 200


def trimmed(cells: Strings) -> Strings:
    """Return the cells as one Arrow array, with padding removed and nulls made empty."""
    cells = pc.utf8_trim(pc.fill_null(cells, ""), _PADDING)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def matching(cells: Strings, pattern: str) -> Mask:
    """Mark the cells that contain the regular expression `pattern`, ignoring case."""
    matches = pc.match_substring_regex(cells, pattern, ignore_case=True)
    return np.array(matches.to_numpy(zero_copy_only=False), dtype=bool)


def headers(columns: Sequence[Column], most: int = 8) -> str:
    """Return the names of the first `most` columns, quoted for a message."""
    return listed([column.name for column in columns], most)


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a file: its header, and its cells as text."""

    name: str
    position: int
    """Counted from 1."""
    cells: Strings
    stored: Mask | None = None
    """The cells that the file stores as numbers, whose point is certainly a decimal point."""

    def __getitem__(self, index: int | np.integer[Any]) -> str:
        return str(self.cells[int(index)].as_py())

    @staticmethod
    def stack(columns: Sequence[Column]) -> Column:
        """Join columns end to end, under the name and position of the first."""
        cells = pa.concat_arrays([column.cells for column in columns])
        stored = [column.stored_mask for column in columns]
        return replace(columns[0], cells=cells, stored=np.concatenate(stored))

    @property
    def stored_mask(self) -> Mask:
        """`stored`, with no cell marked if the file stores only text."""
        return np.zeros(len(self.cells), dtype=bool) if self.stored is None else self.stored

    def suggest_cell(self, wanted: str) -> str:
        """Return advice on which of this column's cells a user may have meant by `wanted`."""
        return suggestion(wanted, self.distinct[0].slice(0, 2000).to_pylist())

    def take(self, indices: Indices) -> Column:
        """Return the column with only the rows at `indices`."""
        stored = None if self.stored is None else self.stored[indices]
        return replace(self, cells=self.cells.take(indices), stored=stored)

    @property
    def role(self) -> str | None:
        """What the header says that the column holds. See `vocabulary.role`."""
        return role(self.name)

    @property
    def numbered_name(self) -> str:
        """The name by position, as "column 3", which a column with no header is given."""
        return f"column {self.position}"

    @cached_property
    def blank(self) -> Mask:
        """A mask of the empty cells."""
        return np.asarray(pc.binary_length(self.cells).to_numpy() == 0)

    @cached_property
    def distinct(self) -> tuple[Strings, NDArray[np.int32]]:
        """The distinct cells in order of appearance, and each row's index among them."""
        encoded = self.cells.dictionary_encode()
        return encoded.dictionary, encoded.indices.to_numpy()

    @cached_property
    def sample(self) -> list[str]:
        """Up to 200 filled cells, evenly spread from top to bottom."""
        filled = np.flatnonzero(~self.blank)
        if len(filled) > _SAMPLE:
            filled = filled[np.linspace(0, len(filled) - 1, _SAMPLE).astype(int)]
        return list(self.cells.take(filled).to_pylist())


@dataclass(frozen=True, eq=False)
class RawTable:
    """A file's cells as columns of text, with the place in the file that each row came from."""

    columns: list[Column]
    rows: Indices
    """The number of each row in the file, as a spreadsheet would show it."""
    separator: str | None = None
    fields: Indices | None = None
    """How many fields each row of a text file has, if they differ."""
    across: Indices | None = None
    """The column each row came from, if the file's periods run across."""
    sheets: NDArray[np.object_] | None = None
    """The sheet each row came from, if several were joined."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Indices | Mask) -> RawTable:
        """Return the table with only some rows, given as indices or as a mask."""
        if which.dtype == bool and which.all():
            return self
        indices = np.flatnonzero(which) if which.dtype == bool else which.astype(np.intp)
        return RawTable(
            [column.take(indices) for column in self.columns],
            self.rows[indices],
            self.separator,
            None if self.fields is None else self.fields[indices],
            None if self.across is None else self.across[indices],
            None if self.sheets is None else self.sheets[indices],
        )

    def place(self, index: int | np.integer[Any]) -> str:
        """Describe where row `index` of this table is in the file, as "sheet 'May', row 7"."""
        column = "" if self.across is None else f", column {self.across[index]}"
        sheet = "" if self.sheets is None else f"sheet {shown(self.sheets[index])}, "
        return f"{sheet}row {self.rows[index]}{column}"

    def cite(self, column: Column, index: int | np.integer[Any]) -> str:
        """Quote a cell with its place in the file, as "row 7 holds '12x'"."""
        return f"{self.place(index)} holds {shown(column[index])}"

    def between(self, first: int, last: int) -> list[Column]:
        """Return the columns whose positions run from `first` to `last`, both included."""
        return [column for column in self.columns if first <= column.position <= last]

    def column_at(self, position: int) -> Column:
        """Return the column that has this position in the file."""
        return next(column for column in self.columns if column.position == position)

    def named(self, name: str) -> list[Column]:
        """Return the columns headed exactly `name`, or else those that match it after `fold`."""
        exact = [column for column in self.columns if column.name == name]
        return exact or [column for column in self.columns if fold(column.name) == fold(name)]

    def key(self, column: Column) -> str:
        """Return what to type for a column in an option: its name, or its number if that is
        ambiguous.
        """
        name = column.name
        usable = len(self.named(name)) == 1 and name.isprintable() and "=" not in name
        return name if usable else column.numbered_name

    def require_filled(self, column: Column, advice: str) -> None:
        """Refuse a column that is blank in every row. `advice` is a sentence on what to do."""
        if column.blank.all():
            where = places(self, column.blank)
            raise InputError(f"the column {shown(column.name)} is empty in {where}. {advice}")

    def find(self, name: str, option: str) -> Column:
        """Return the column that a user gave by name or number. `option` is the flag, for
        errors.
        """
        named = self.named(name)
        # Among headers that are numbers, a number that is absent is a slip, not a position.
        if not named and not any(column.name.isdigit() for column in self.columns):
            named = [column for column in self.columns if str(column.position) == name]
        named = named or [column for column in self.columns if column.numbered_name == fold(name)]
        if len(named) > 1:
            raise InputError(
                f"columns {named[0].position} and {named[1].position} are both called "
                f"{shown(name)}. Rename one, or give {option} the number of the one you mean."
            )
        if not named:
            advice = suggestion(name, [column.name for column in self.columns])
            raise InputError(f"there is no column {shown(name)} for {option}. {advice}")
        return named[0]


@dataclass
class Notes:
    """Collects the notes taken while a file is read."""

    lines: list[Note] = field(default_factory=list)

    def add(self, code: str, text: str) -> None:
        """Add a note with its stable code, unless the same text has already been noted."""
        if text not in self.lines:
            self.lines.append(Note(code, text))

    def spellings_merged(self, column: Column, texts: list[str]) -> None:
        """Note that several spellings in a column were taken as one label."""
        self.add("spellings-merged", f"Took {listed(texts)} in {shown(column.name)} as one.")

    def passed_over(self, table: RawTable, which: Mask, reason: str) -> None:
        """Note that the rows marked in `which`, if any, were skipped for `reason`."""
        if which.any():
            self.add("rows-skipped", f"Passed over {places(table, which)}: {reason}.")


def places(table: RawTable, which: Mask) -> str:
    """Describe where the rows marked in `which` are in the file, as "rows 2–5, 9"."""
    if table.sheets is not None:
        plain = replace(table, sheets=None)
        return "; ".join(
            f"sheet {shown(name)}, {places(plain, which & (table.sheets == name))}"
            for name in dict.fromkeys(table.sheets[which])
        )
    if table.across is None:
        return ranges("row", table.rows[which])
    rows, columns = table.rows[which], table.across[which]
    parts = [f"row {row}, {ranges('column', columns[rows == row])}" for row in np.unique(rows)[:20]]
    return "; ".join(parts) + ("; …" if len(np.unique(rows)) > 20 else "")


def across_flag(table: RawTable, first: Column, last: Column) -> str:
    """Return the `--across` option that takes the columns from `first` to `last` for periods."""
    ends = [end.numbered_name if ":" in end.name else table.key(end) for end in (first, last)]
    return flag("across", ":".join(ends))
