"""One input of a plan: its table, what each column is taken for, and its cells as numbers."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from experiments.studies.plan.catalogue import EXCEPTION_COLUMNS
from experiments.studies.plan.inputs.headings import rank
from experiments.studies.plan.inputs.options import Options
from sim import limits
from sim.errors import InputError
from sim.history.messages import flag, listed, shown
from sim.history.numbers import MISSING, read_numbers
from sim.history.series import witnesses
from sim.history.table import Column, Floats, Mask, Notes, RawTable, matching

Codes = NDArray[np.object_]

YES = r"^(true|yes|y|t|x|wahr|ja|oui|vrai|in stock)$"
NO = r"^(false|no|n|f|falsch|nein|non|faux|out of stock|oos)$"

# The history reader's advice, where it names an option that applies only to the sales.
_ADVICE_FOR_SALES = re.compile(
    r",? or (keep the file's order with --date-column none|read only the rows [a-z ]+ --rows)"
)


class Problems:
    """The problems with single items. An item has one row per kind of problem and file."""

    def __init__(self) -> None:
        self._messages: dict[tuple[str, str, str], list[str]] = {}

    def add(self, item: str, code: str, message: str, origin: str = "") -> None:
        """Record a problem. Further ones with the same item, code and origin are only counted."""
        self._messages.setdefault((item, code, origin), []).append(message)

    def table(self) -> pd.DataFrame:
        """Return the problems, with the columns `EXCEPTION_COLUMNS`."""
        rows = [
            (item, code, first + (f" There are {len(rest):,} more like it." if rest else ""))
            for (item, code, _), (first, *rest) in self._messages.items()
        ]
        return pd.DataFrame(sorted(rows), columns=list(EXCEPTION_COLUMNS))


@dataclass(eq=False)
class Source:
    """An input while it is being read.

    Attributes:
        role: Which input this is, among `ROLES`.
        label: The file and any sheet, as messages name them.
        table: The rows under the header.
        options: The user's options.
        problems: Receives the problems with single items.
        periods: The positions of the columns that are periods, if these run across.
        key: The positions of the one or two columns that name the item.
        codes: The item of each row, once the key is settled.
        taken: What each column is taken for, by its position.
        notes: Notes on this input alone.
    """

    role: str
    label: str
    table: RawTable
    options: Options
    problems: Problems
    periods: list[int] = field(default_factory=list)
    key: list[int] = field(default_factory=list)
    codes: Codes = field(default_factory=lambda: np.array([], dtype=object))
    taken: dict[int, str] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)

    @property
    def free(self) -> list[Column]:
        """The columns that are not yet taken for anything."""
        used = {*self.taken, *self.periods, *self.key}
        return [column for column in self.table.columns if column.position not in used]

    def keep(self, rows: Mask) -> None:
        """Drop all but these rows."""
        self.table, self.codes = self.table.take(rows), self.codes[rows]

    def chosen(self, name: str) -> list[Column] | None:
        """Return the columns that the user names for a field: none for "none", None if unsaid."""
        specific = self.options.columns.get(f"{self.role}.{name}")
        wanted = specific or self.options.columns.get(name)
        if not wanted or wanted.lower() == "none":
            return [] if wanted else None
        headings = [wanted] if self.table.named(wanted) else wanted.split("+")
        if specific is None and not all(self.table.named(one.strip()) for one in headings):
            return None
        if len(headings) > 1 and name not in ("item", "on_order"):
            self.table.find(wanted, "--column")
        return [self.table.find(heading.strip(), "--column") for heading in headings]

    def assign(self, names: Iterable[str], recognised: Iterable[str] | None = None) -> None:
        """Take columns for these fields: those the user names, then those with a known heading.

        Args:
            names: The fields, in order of precedence.
            recognised: The fields that may be found by their heading. By default, all.
        """
        choices = {name: self.chosen(name) for name in names}
        for name, columns in choices.items():
            self.taken |= {column.position: name for column in columns or ()}
        for name in choices if recognised is None else recognised:
            if choices[name] is None and (column := self.likeliest(name)):
                self.taken[column.position] = name

    def likeliest(self, name: str) -> Column | None:
        """Return the free column whose heading suits a field best, and refuse a tie."""
        ranks = {column: rank(name, column.name) for column in self.free}
        suited = {column: order for column, order in ranks.items() if order is not None}
        suited = {one: order for one, order in suited.items() if not one.blank.all()} or suited
        best = [column for column, order in suited.items() if order == min(suited.values())]
        if len(best) > 1 and name != "supplier" and not best[0].cells.equals(best[1].cells):
            raise InputError(
                f"the columns {listed([column.name for column in best])} could each be the "
                f"{name}. Choose one, as in {self.flag(name, self.table.key(best[0]))}."
            )
        return best[0] if best else None

    def column(self, name: str) -> Column | None:
        """Return the column that is taken for a field, if any."""
        positions = [position for position, use in self.taken.items() if use == name]
        return self.table.column_at(positions[0]) if positions else None

    def required(self, name: str) -> Column:
        """Return the column that is taken for a field, or ask the user for it."""
        if (column := self.column(name)) is None:
            raise self.missing(name)
        return column

    def missing(self, name: str) -> InputError:
        """Return the refusal of a table in which no column was found for a field."""
        headings = listed([column.name for column in self.table.columns], 20)
        return InputError(
            f"no column was recognised as the {name}. The columns are {headings}. "
            f"Name it with {self.flag(name, 'HEADING')}."
        )

    def flag(self, name: str, heading: str) -> str:
        """Return the option that takes a column of this input for a field."""
        return flag("column", f"{self.role}.{name}={heading}")

    def numbers(self, column: Column, consequence: str = "It was read as blank.") -> Floats:
        """Return a column's numbers, with NaN elsewhere, and list the cells that are not numbers.

        Args:
            column: A column of `table`.
            consequence: A sentence on what becomes of such a cell.
        """
        values = read_numbers(
            self.table, column, self.options.decimal, witnesses(self.table), self.notes
        )
        values[np.abs(values) > limits.MAGNITUDE] = np.nan
        cells, indices = column.distinct
        unreadable = np.isnan(values) & ~matching(cells, MISSING)[indices]
        self.report(unreadable, "unreadable-value", column, f"is no usable number. {consequence}")
        return values

    def report(self, rows: Mask, code: str, column: Column, problem: str) -> None:
        """List a problem with a column's cell in each of these rows. `problem` follows "which"."""
        for row in np.flatnonzero(rows):
            self.problems.add(
                self.codes[row],
                code,
                f"In {self.label}, {self.table.cite(column, row)} under "
                f"{shown(column.name)}, which {problem}",
                f"{self.label} {column.name}",
            )

    def describe(self) -> str:
        """Return a sentence on what each column was taken for, and which were not used."""
        names = {column.position: shown(column.name) for column in self.table.columns}
        uses = [f"item = {' + '.join(names[one] for one in self.key)}"] if self.key else []
        if self.periods:
            first, last = names[self.periods[0]], names[self.periods[-1]]
            uses.append(f"{len(self.periods)} periods = {first} to {last}")
        by_use: dict[str, list[str]] = {}
        for position, use in sorted(self.taken.items()):
            by_use.setdefault(use, []).append(names[position])
        for use, headings in by_use.items():
            several = f"{headings[0]} to {headings[-1]}"
            uses.append(f"{use} = {several if len(headings) > 3 else ' + '.join(headings)}")
        unused = [column.name for column in self.free if not column.blank.all()]
        return f"Took the {self.role.replace('_', '-')} from {self.label}: {', '.join(uses)}." + (
            f" Not used: {listed(unused)}." if unused else ""
        )


@contextmanager
def named_in_errors(role: str, label: str) -> Iterator[None]:
    """Put the input and its file before the message of any refusal."""
    try:
        yield
    except InputError as error:
        message = str(error) if role == "sales" else _ADVICE_FOR_SALES.sub("", str(error))
        raise InputError(f"--{role.replace('_', '-')} {label}: {message}") from None


def without(column: Column, pattern: str) -> Column:
    """Return the column with a pattern, such as a unit, cut from its cells."""
    return replace(column, cells=pc.replace_substring_regex(column.cells, pattern, ""))
