"""Open each file once, and find the sheet and the table that each input means."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.studies.plan.inputs.headings import ROLES, is_known, rank
from experiments.studies.plan.inputs.options import Options
from experiments.studies.plan.inputs.source import NO, YES, Problems, Source, named_in_errors
from sim import limits
from sim.errors import InputError
from sim.history.across import chosen_periods
from sim.history.document import Document, is_frame, open_document
from sim.history.layout import named_periods
from sim.history.messages import flag, listed, shown
from sim.history.records import plain_table
from sim.history.series import under_header
from sim.history.table import Notes, RawTable, matching
from sim.history.timeline import tells_time
from sim.history.vocabulary import fold
from sim.paths import absolute, located

_STILL_OPEN = r"open|on.order|incoming|inbound|transit"
_SHEET_NAMES = {
    "sales": r"sales|sold|demand|histor|past|usage|consumption|absatz|verk|vent",
    "items": r"item|product|article|artikel|master|sku|part|material|supplier|vendor",
    "stock": r"^(?!in.?stock).*(stock|inventory|on.?hand|bestand)",
    "orders": rf"{_STILL_OPEN}|purchas|\bpos?\b|^orders$|bestellung",
    "in_stock": r"in.?stock|availab",
}


class Files:
    """The user's files, of which each is read once however many inputs it holds.

    Attributes:
        sources: The inputs by role, each with its table.
        choices: The file or DataFrame of each input, and `sheets`, as they were settled.
        notes: Notes on the choice of sheets.
    """

    def __init__(self, given: dict[str, Any], options: Options, problems: Problems) -> None:
        self._options, self._problems = options, problems
        self._documents: dict[object, Document] = {}
        self.sources: dict[str, Source] = {}
        self.choices: dict[str, Any] = {"sheets": {}}
        self.notes = Notes()
        self._used: dict[str, tuple[Document, str]] = {}
        if given["sales"] is None:
            raise InputError("A plan needs sales. Give --sales FILE, or try --example.")
        for role in ROLES:
            if isinstance(given[role], str) and given[role].lower() == "none" and role != "sales":
                self.choices[role] = "none"
            elif given[role] is not None or role in options.sheets:
                self._open(role, given["sales"] if given[role] is None else given[role])
        self._adopt_sheets(given["sales"])

    def shares_table(self, role: str, other_role: str) -> bool:
        """Return whether two inputs are the same sheet of the same file."""
        return role in self._used and self._used[role] == self._used.get(other_role)

    def _open(self, role: str, file: Any, sheet: str | None = None) -> None:
        name = "the DataFrame" if is_frame(file) else os.path.basename(located(file))
        with named_in_errors(role, name if is_frame(file) else str(located(file))):
            identity = id(file) if is_frame(file) else absolute(file)
            if identity not in self._documents:
                self._documents[identity] = open_document(file, self._options.reading(role))
            document = self._documents[identity]
            sheet = sheet or self._sheet(role, document)
        label = f"{name}, sheet {shown(sheet)}" if len(document.grids) > 1 else name
        notes = Notes(list(document.notes))
        with named_in_errors(role, label):
            table, periods = self._table(role, document, sheet, notes)
        self.sources[role] = Source(
            role, label, table, self._options, self._problems, periods, notes=notes
        )
        self._used[role] = document, sheet
        self.choices[role] = file if is_frame(file) else identity
        if len(document.grids) > 1:
            self.choices["sheets"][role] = sheet

    def _table(
        self, role: str, document: Document, sheet: str, notes: Notes
    ) -> tuple[RawTable, list[int]]:
        """Return the table of an input, and the positions of any periods that run across it."""
        if not len(document.grids[sheet]) and document.form != "parquet":
            raise InputError("the sheet is empty. Name another with --sheet.")
        if role == "in_stock":
            document = replace(document, grids={sheet: _as_ones_and_zeros(document.grids[sheet])})
        if role not in ("sales", "in_stock"):
            table = plain_table(document, sheet, is_known, notes)
            if len(table) > limits.PLAN_TABLE_ROWS:
                raise InputError(
                    f"the table is past the limit of {limits.PLAN_TABLE_ROWS:,} rows. "
                    "Export only the items to plan, and only the orders that are still open."
                )
            if not len(table) and role != "orders":
                raise InputError("there are no rows under the header. Export the file again.")
            return table, []
        reading = self._options.reading(role)
        if not reading.rows:
            plain_notes = Notes()
            table = plain_table(document, sheet, is_known, plain_notes)
            if len(table) and _has(table, "item"):
                across = reading.across
                periods = chosen_periods(table, across) if across else named_periods(table, None)
                if periods or _has(table, "quantity") or _has(table, "in_stock"):
                    notes.lines += plain_notes.lines
                    return table, periods
        return under_header(document.grids[sheet], document.form, reading, notes)

    def _sheet(self, role: str, document: Document) -> str:
        if role in self._options.sheets:
            return document.sheet_named(self._options.sheets[role])
        if len(document.sheets) == 1:
            return document.sheets[0]
        suited = self._suited(role, document, document.sheets)
        if len(suited) != 1:
            which = "several sheets could" if suited else "no sheet was recognised to"
            names = suited or document.sheets
            raise InputError(
                f"{which} hold the {role.replace('_', '-')}, among {listed(names, 20)}. "
                f"Choose one, as in {flag('sheet', f'{role}={names[0]}')}."
            )
        return suited[0]

    def _suited(self, role: str, document: Document, sheets: list[str]) -> list[str]:
        """Return the sheets whose headings suit an input, narrowed by their names if that helps."""
        suited = [sheet for sheet in sheets if self._suits(role, document, sheet)]
        named = [sheet for sheet in suited if _is_named_for(role, sheet)]
        others = [other for other in ROLES if other != role]
        unclaimed = [one for one in suited if not any(_is_named_for(to, one) for to in others)]
        return named or unclaimed or suited

    def _suits(self, role: str, document: Document, sheet: str) -> bool:
        try:
            table, periods = self._table(role, document, sheet, Notes())
        except InputError:
            return _is_named_for(role, sheet)  # Reading the sheet will then report its fault.
        if role in ("sales", "in_stock"):
            value = "quantity" if role == "sales" else role
            return bool(periods) or (_has(table, value) and any(map(tells_time, table.columns)))
        named = _is_named_for(role, sheet)
        if not _has(table, "item"):
            return named and role == "stock" and _has(table, "on_hand")
        if role == "stock":
            return _has(table, "on_hand") or (named and _has(table, "quantity"))
        if role == "orders":
            # A list of past purchases does not tell what is still to come.
            pending = any(_has(table, name) for name in ("due", "due_day", "received", "status"))
            pending |= bool(re.search(_STILL_OPEN, fold(sheet)))
            return _has(table, "open") or (_has(table, "quantity") and pending)
        terms = ("cost", "price", "lead_days", "supplier", "minimum_order", "pack")
        return any(_has(table, name) for name in terms) and not _has(table, "quantity")

    def _adopt_sheets(self, file: Any) -> None:
        """Take the other sheets of the sales' workbook for the inputs that were not given."""
        document = self._used["sales"][0]

        def unused() -> list[str]:
            return [one for one in document.sheets if (document, one) not in self._used.values()]

        for role in ("in_stock", "orders", "stock", "items"):
            if role in self.choices:
                continue
            # Past and open orders have the same headings, so only a name can tell them apart.
            by_name = role in ("in_stock", "orders")
            sheets = [one for one in unused() if not by_name or _is_named_for(role, one)]
            if role == "orders":
                sheets = [one for one in sheets if not _is_named_for("sales", one)]
            suited = self._suited(role, document, sheets)
            if len(suited) > 1:
                raise InputError(
                    f"Several sheets of {located(file)} could hold the {role}: {listed(suited)}. "
                    f"Choose one, as in {flag('sheet', f'{role}={suited[0]}')}, or read none with "
                    f"--{role.replace('_', '-')} none."
                )
            if suited:
                self._open(role, file, suited[0])
        if unused():
            self.notes.add(
                "sheets-selected",
                f"These sheets of {os.path.basename(located(file))} were not read: "
                f"{listed(unused(), 20)}. To read one, name it, as in "
                f"{flag('sheet', f'orders={unused()[0]}')}.",
            )


def _is_named_for(role: str, sheet: str) -> bool:
    return bool(re.search(_SHEET_NAMES[role], fold(sheet)))


def _has(table: RawTable, field: str) -> bool:
    return any(rank(field, column.name) is not None for column in table.columns)


def _as_ones_and_zeros(grid: RawTable) -> RawTable:
    """Return the grid with its columns of yes and no as numbers, so that they read as sales do."""
    columns = []
    for column in grid.columns:
        yes, no = matching(column.cells, YES), matching(column.cells, NO)
        # An item may be called "X" or "N", so a column counts only if most of it is yes or no.
        if 2 * np.count_nonzero(yes | no) >= np.count_nonzero(~column.blank) - 1:
            digits = pa.array(np.where(yes, "1", "0"), pa.string())
            column = replace(column, cells=pc.if_else(yes | no, digits, column.cells))
        columns.append(column)
    return replace(grid, columns=columns)
