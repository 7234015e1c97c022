"""Join the tables of a workbook's sheets, one under another."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyarrow as pa

from sim.errors import InputError
from sim.history.table import Column, Notes, Table, flag, fold, listed, shown
from sim.history.words import role


class UnlikeSheets(InputError):
    """The sheets cannot be joined, since their columns differ."""


@contextmanager
def on_sheet(name: str, notes: Notes) -> Iterator[Notes]:
    """Names the sheet in the notes and the refusal of the work inside."""
    own = Notes()
    try:
        yield own
    except InputError as error:
        raise InputError(f"in sheet {shown(name)}, {error}") from None
    notes.lines += [line.prefixed(f"Sheet {shown(name)}: ") for line in own.lines]


def join_sheets(tables: dict[str, Table]) -> Table:
    """Columns are matched by name. A last column holds each row's sheet, which may be its year."""
    (name, first), *_ = tables.items()
    columns = {sheet: _by_name(table) for sheet, table in tables.items()}
    for sheet, own in columns.items():
        if list(map(_key, own)) != list(map(_key, columns[name])):
            raise UnlikeSheets(
                f"sheet {shown(name)} has the columns {listed([one.name for one in columns[name]])}"
                f", but {shown(sheet)} has {listed([one.name for one in own])}. Head them alike, "
                f"hide the sheet that does not belong, or read one, as in {flag('sheet', name)}."
            )
    joined = [_stacked(alike) for alike in zip(*columns.values(), strict=True)]
    joined.sort(key=lambda one: one.position)
    sheets = np.repeat(np.array(list(tables), dtype=object), list(map(len, tables.values())))
    years = all(re.fullmatch(r"(19|20)\d\d", sheet) for sheet in tables)
    years &= not any(role(one.name) == "year" for one in joined)
    if years or first.across is None:
        joined.append(
            Column("year" if years else "sheet", joined[-1].position + 1, pa.array(sheets))
        )
    across = [table.across for table in tables.values() if table.across is not None]
    rows = np.concatenate([table.rows for table in tables.values()])
    return Table(joined, rows, across=np.concatenate(across) if across else None, sheets=sheets)


def _key(column: Column) -> str:
    """The periods and values of a turned table have no header in the file."""
    return fold(column.name) if column.position > 0 else f" {column.position}"


def _by_name(table: Table) -> list[Column]:
    used = [one for one in table.columns if one.sample or one.name != f"column {one.position}"]
    return sorted(used, key=_key)


def _stacked(alike: tuple[Column, ...]) -> Column:
    stored = [one.stored for one in alike if one.stored is not None]
    cells = pa.concat_arrays([one.cells for one in alike])
    return replace(alike[0], cells=cells, stored=np.concatenate(stored) if stored else None)
