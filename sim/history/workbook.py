"""The cells of one sheet of a workbook."""

import io
import re
import zipfile
import zlib
from datetime import date
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from sim import limits
from sim.errors import InputError, suggest
from sim.history.numbers import is_number
from sim.history.options import ReadOptions
from sim.history.source import within
from sim.history.table import Column, Notes, Table, flag, fold, listed, shown, trimmed

_DIMENSION = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')
_FAR_CELL = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')
_ANY_CELL = re.compile(rb' r="[A-Z]{1,3}(\d{1,9})"[^>/]*>')


def read_workbook(data: bytes, options: ReadOptions, notes: Notes) -> Table:
    try:
        if data.startswith(b"PK"):
            _measure(data)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            sheet = _choose(book, options)
            if len(book.sheet_names) > 1:
                notes.add(f"Read sheet {shown(sheet.name)} of {listed(book.sheet_names)}.")
            return _cells(sheet)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError):
        raise InputError(
            "this is not a workbook that can be read: it is damaged, locked with a password, or "
            "an archive of other files. Save it again as xlsx or CSV."
        ) from None


def _measure(data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray far cell could exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        within(sum(part.file_size for part in parts), limits.HISTORY_BYTES, "bytes, once unpacked")
        for part in parts:
            if re.search(r"worksheets/[^/]+\.xml$", part.filename):
                with archive.open(part) as file:
                    _measure_sheet(file)


def _measure_sheet(file: IO[bytes]) -> None:
    chunk = file.read(1 << 22)
    stated = _DIMENSION.search(chunk)
    if stated and _column_number(stated[1]) * int(stated[2]) <= limits.HISTORY_SHEET_CELLS:
        return
    # The stated extent counts cells that are only formatted, so look at the filled ones.
    width, height = 26, 0
    while chunk:
        width = max([width, *map(_column_number, set(_FAR_CELL.findall(chunk)))])
        rows = _ANY_CELL.findall(chunk[-4096:]) or _ANY_CELL.findall(chunk)
        height = max([height, *map(int, rows)])
        if width * height > limits.HISTORY_SHEET_CELLS:
            raise InputError(
                f"a sheet reaches row {height:,} and column {width:,}, past the limit of "
                f"{limits.HISTORY_SHEET_CELLS:,} cells in a sheet. Delete any stray far cells, "
                "or save the table as CSV."
            )
        more = file.read(1 << 22)
        chunk = more and chunk[-200:] + more


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _choose(book: CalamineWorkbook, options: ReadOptions) -> CalamineSheet:
    sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    names = [about.name for about in sheets]
    if (wanted := options.sheet) is not None:
        found = [name for name in names if name == wanted]
        found = found or [name for name in names if fold(name) == fold(wanted)]
        if not found:
            raise InputError(f"there is no sheet {shown(wanted)}. {suggest(wanted, names)}")
        return book.get_sheet_by_name(found[0])
    names = [about.name for about in sheets if about.visible == SheetVisibleEnum.Visible] or names
    if len(names) == 1:
        return book.get_sheet_by_name(names[0])
    heads = {name: _head(book.get_sheet_by_name(name)) for name in names}
    names = [name for name, head in heads.items() if sum(map(is_number, head)) > 2]
    if column := options.column:
        names = [name for name in names if fold(column) in map(fold, heads[name])] or names
    if not names:
        raise InputError("no sheet holds a table of numbers. Name one with --sheet.")
    if len(names) > 1:
        raise InputError(
            f"several sheets hold numbers: {listed(names)}. "
            f"Choose one, as in {flag('sheet', names[0])}."
        )
    return book.get_sheet_by_name(names[0])


def _head(sheet: CalamineSheet) -> list[str]:
    cells = (cell for row in sheet.to_python(nrows=100) for cell in row if cell != "")
    return [_text(cell).strip() for cell in islice(cells, 50_000)]


def _cells(sheet: CalamineSheet) -> Table:
    top, left = sheet.start or (0, 0)
    rows = sheet.to_python()
    # A label merged down several rows belongs to each of them. An amount does not.
    for (first, column), (last, _) in sheet.merged_cell_ranges or []:
        if 0 <= first - top < len(rows) and 0 <= column - left < len(rows[0]):
            label = rows[first - top][column - left]
            if isinstance(label, str | date) and not is_number(_text(label)):
                for row in rows[first - top : last - top + 1]:
                    row[column - left] = label
    width = len(rows[0]) if rows else 0
    columns = [_column(left + at + 1, [row[at] for row in rows]) for at in range(width)]
    return Table(columns, np.arange(top + 1, top + len(rows) + 1))


def _column(position: int, cells: list[Any]) -> Column:
    stored = np.array([type(cell) is float for cell in cells], dtype=bool)
    texts = pa.array([_text(cell) for cell in cells], pa.string())
    return Column("", position, trimmed(texts), stored)


def _text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if type(cell) is float else str(cell)
