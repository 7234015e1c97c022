"""A file's cells as columns of text, whatever the format, and the notes taken while reading."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sim.errors import InputError, suggest
from sim.notes import Note
from sim.shell import command_line

Strings: TypeAlias = Any  # an Arrow array of text with no nulls
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Floats: TypeAlias = NDArray[np.float64]

_PADDING = " \t\r\n\x00\xa0\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_SAMPLE = 200
_RANGES_LISTED = 50
_LONGEST_TYPED = 1000


def trimmed(cells: Strings) -> Strings:
    """One array, with no padding round its cells and no nulls."""
    cells = pc.utf8_trim(pc.fill_null(cells, ""), _PADDING)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def matching(cells: Strings, pattern: str) -> Mask:
    """Which cells hold the pattern, in any case."""
    found = pc.match_substring_regex(cells, pattern, ignore_case=True)
    return np.array(found.to_numpy(zero_copy_only=False), dtype=bool)


def fold(text: str) -> str:
    """A name without the differences of case, accent and spacing that people overlook."""
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text)
        text = "".join(char for char in parts if not "\u0300" <= char <= "\u036f")
    return " ".join(text.casefold().replace("_", " ").split())


def shown(text: str) -> str:
    """A cell in quotes, short and safe to print."""
    plain = "".join(char if char.isprintable() else " " for char in text[:80])
    return f"'{plain}{'…' if len(text) > 80 else ''}'"


def listed(texts: list[str], most: int = 8) -> str:
    return ", ".join(map(shown, texts[:most])) + (", …" if len(texts) > most else "")


def flag(name: str, value: str) -> str:
    """An option as it would be typed at a shell."""
    # Names match whatever their spacing, so a line break can be typed as a space.
    value = "".join(char if char.isprintable() else " " for char in value[:_LONGEST_TYPED])
    plain = all(char.isalnum() or char in "_-=./:" for char in value)
    return f"--{name} {value if plain else command_line([value])}"


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    position: int
    """Counted from 1."""
    cells: Strings
    stored: Mask | None = None
    """The cells that the file stores as numbers, whose point is certainly a decimal point."""

    def __getitem__(self, index: int | np.integer[Any]) -> str:
        return str(self.cells[int(index)].as_py())

    def take(self, indices: Indices) -> Column:
        stored = None if self.stored is None else self.stored[indices]
        return replace(self, cells=self.cells.take(indices), stored=stored)

    @cached_property
    def blank(self) -> Mask:
        return np.asarray(pc.binary_length(self.cells).to_numpy() == 0)

    @cached_property
    def distinct(self) -> tuple[Strings, NDArray[np.int32]]:
        """The different cells, in order of appearance, and which of them each row holds."""
        encoded = self.cells.dictionary_encode()
        return encoded.dictionary, encoded.indices.to_numpy()

    @cached_property
    def sample(self) -> list[str]:
        """Some filled cells, from top to bottom."""
        filled = np.flatnonzero(~self.blank)
        if len(filled) > _SAMPLE:
            filled = filled[np.linspace(0, len(filled) - 1, _SAMPLE).astype(int)]
        return list(self.cells.take(filled).to_pylist())


@dataclass(frozen=True, eq=False)
class Table:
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

    def take(self, which: Indices | Mask) -> Table:
        if which.dtype == bool and which.all():
            return self
        indices = np.flatnonzero(which) if which.dtype == bool else which.astype(np.intp)
        return Table(
            [column.take(indices) for column in self.columns],
            self.rows[indices],
            self.separator,
            None if self.fields is None else self.fields[indices],
            None if self.across is None else self.across[indices],
            None if self.sheets is None else self.sheets[indices],
        )

    def place(self, index: int | np.integer[Any]) -> str:
        """Where in the file a row of this table is."""
        column = "" if self.across is None else f", column {self.across[index]}"
        sheet = "" if self.sheets is None else f"sheet {shown(self.sheets[index])}, "
        return f"{sheet}row {self.rows[index]}{column}"

    def at(self, position: int) -> Column:
        return next(column for column in self.columns if column.position == position)

    def named(self, name: str) -> list[Column]:
        exact = [column for column in self.columns if column.name == name]
        return exact or [column for column in self.columns if fold(column.name) == fold(name)]

    def key(self, column: Column) -> str:
        """What to type for a column in an option: its name, or its number if that would not do."""
        name = column.name
        usable = len(self.named(name)) == 1 and name.isprintable() and "=" not in name
        return name if usable else f"column {column.position}"

    def require_filled(self, column: Column, advice: str) -> None:
        """Refuse a column that is blank in every row. `advice` is a sentence on what to do."""
        if column.blank.all():
            raise InputError(
                f"the column {shown(column.name)} is empty in {places(self, column.blank)}. "
                + advice
            )

    def find(self, name: str, option: str) -> Column:
        """The column that a user names, or numbers from 1, in an option."""
        found = self.named(name)
        # Among headers that are numbers, a number that is absent is a slip, not a position.
        if not found and not any(column.name.isdigit() for column in self.columns):
            found = [column for column in self.columns if str(column.position) == name]
        found = found or [one for one in self.columns if f"column {one.position}" == fold(name)]
        if len(found) > 1:
            raise InputError(
                f"columns {found[0].position} and {found[1].position} are both called "
                f"{shown(name)}. Rename one, or give {option} the number of the one you mean."
            )
        if not found:
            names = [shown(column.name)[1:-1] for column in self.columns]
            garbled = not name.isascii() and not "".join(names).isascii()
            raise InputError(
                f"there is no column {shown(name)} for {option}. {suggest(name, names)}"
                + (" If these look garbled, name the encoding with --encoding." if garbled else "")
            )
        return found[0]


@dataclass
class Notes:
    lines: list[Note] = field(default_factory=list)

    def add(self, code: str, text: str) -> None:
        if text not in self.lines:
            self.lines.append(Note(code, text))

    def passed_over(self, table: Table, which: Mask, reason: str) -> None:
        if which.any():
            self.add("rows-skipped", f"Passed over {places(table, which)}: {reason}.")


def places(table: Table, which: Mask) -> str:
    """Where in the file some rows of a table are."""
    if table.sheets is not None:
        plain = replace(table, sheets=None)
        return "; ".join(
            f"sheet {shown(name)}, {places(plain, which & (table.sheets == name))}"
            for name in dict.fromkeys(table.sheets[which])
        )
    if table.across is None:
        return ranges("row", table.rows[which])
    rows, columns = table.rows[which], table.across[which]
    each = [f"row {row}, {ranges('column', columns[rows == row])}" for row in np.unique(rows)[:20]]
    return "; ".join(each) + ("; …" if len(np.unique(rows)) > 20 else "")


def across_flag(table: Table, first: Column, last: Column) -> str:
    """The option that takes these columns, and those between them, for periods."""
    ends = [
        f"column {column.position}" if ":" in column.name else table.key(column)
        for column in (first, last)
    ]
    return flag("across", ":".join(ends))


def ranges(noun: str, numbers: Indices) -> str:
    """Such as `row 4` or `rows 2–5, 9`."""
    numbers = np.sort(numbers)
    breaks = np.flatnonzero(np.diff(numbers) > 1)
    firsts, lasts = numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, -1]]
    spans = zip(firsts[:_RANGES_LISTED], lasts[:_RANGES_LISTED], strict=True)
    text = ", ".join(f"{first}" if first == last else f"{first}–{last}" for first, last in spans)
    if len(firsts) > _RANGES_LISTED:
        text += f", … {numbers[-1]} ({len(numbers):,} in all)"
    return f"{noun}{'s' if len(numbers) > 1 else ''} {text}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
