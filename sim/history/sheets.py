"""Join the tables of a workbook's sheets, one under another."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa

from sim.errors import InputError
from sim.history.messages import flag, shown
from sim.history.table import Column, Notes, RawTable, headers
from sim.history.vocabulary import fold


class UnlikeSheets(InputError):
    """The sheets cannot be joined, since their columns differ."""


@contextmanager
def on_sheet(name: str, notes: Notes) -> Iterator[Notes]:
    """Yield a `Notes` for work on one sheet, and put the sheet's name on its notes and errors."""
    sheet_notes = Notes()
    try:
        yield sheet_notes
    except InputError as error:
        raise InputError(f"in sheet {shown(name)}, {error}") from None
    notes.lines += [line.prefixed(f"Sheet {shown(name)}: ") for line in sheet_notes.lines]


def join_sheets(tables: dict[str, RawTable]) -> RawTable:
    """Stack the tables of several sheets, given by sheet name, matching their columns by header.

    An added last column holds each row's sheet, which serves as its year if every name is one.
    """
    (name, first), *_ = tables.items()
    columns = {sheet: _by_name(table) for sheet, table in tables.items()}
    for sheet, others in columns.items():
        if list(map(_key, others)) != list(map(_key, columns[name])):
            raise UnlikeSheets(
                f"sheet {shown(name)} has the columns {headers(columns[name])}"
                f", but {shown(sheet)} has {headers(others)}. Head them alike, "
                f"hide the sheet that does not belong, or read one, as in {flag('sheet', name)}."
            )
    joined = [Column.stack(alike) for alike in zip(*columns.values(), strict=True)]
    joined.sort(key=lambda column: column.position)
    sheets = np.repeat(np.array(list(tables), dtype=object), list(map(len, tables.values())))
    years = all(re.fullmatch(r"(19|20)\d\d", sheet) for sheet in tables)
    years &= not any(column.role == "year" for column in joined)
    if years or first.across is None:
        header = "year" if years else "sheet"
        joined.append(Column(header, joined[-1].position + 1, pa.array(sheets)))
    across = [table.across for table in tables.values() if table.across is not None]
    rows = np.concatenate([table.rows for table in tables.values()])
    return RawTable(joined, rows, across=np.concatenate(across) if across else None, sheets=sheets)


def _key(column: Column) -> str:
    """Return the key by which to match a column. A transposed one has no header, so use its
    position.
    """
    return fold(column.name) if column.position > 0 else f" {column.position}"


def _by_name(table: RawTable) -> list[Column]:
    columns = table.columns
    used = [column for column in columns if column.sample or column.name != column.numbered_name]
    return sorted(used, key=_key)
