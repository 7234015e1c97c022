"""The cells of the sheets of a workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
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
from sim.history.messages import flag, listed, shown
from sim.history.numbers import is_number
from sim.history.options import ReadOptions
from sim.history.source import within
from sim.history.table import Column, Notes, RawTable, trimmed
from sim.history.vocabulary import fold

_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,9})\d+"[^>/]*>')
_FAR_ROW = re.compile(rb' r="[A-Z]+(\d{4,20})"[^>/]*>')
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)
_SHEET = re.compile(r"worksheets/[^/]+\.xml$")


class SeveralSheets(InputError):
    """Several sheets could be meant, and the options name none."""


def read_sheets(data: bytes, options: ReadOptions, notes: Notes) -> dict[str, RawTable]:
    """The cells of the chosen sheet, or of each sheet of numbers with `sheet = "*"`."""
    with _opened(data) as book:
        names = _choose(book, options)
        if len(book.sheet_names) > 1:
            read = f"sheet{'s' * (len(names) > 1)} {listed(names, 50)}"
            notes.add("sheets-selected", f"Read {read} of {listed(book.sheet_names, 50)}.")
        return {name: _cells(book.get_sheet_by_name(name)) for name in names}


def read_every_sheet(data: bytes) -> tuple[dict[str, RawTable], set[str]]:
    """Return the cells of every worksheet by name, and the names of the hidden ones."""
    with _opened(data) as book:
        sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        hidden = {about.name for about in sheets if about.visible != SheetVisibleEnum.Visible}
        return {about.name: _cells(book.get_sheet_by_name(about.name)) for about in sheets}, hidden


@contextmanager
def _opened(data: bytes) -> Iterator[CalamineWorkbook]:
    """Open a workbook, and turn any damage that is met while it is read into an `InputError`."""
    try:
        if data.startswith(b"PK"):
            _measure(data)
            data = _counted_from_one(data)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            yield book
    except BaseException as error:
        # A panic in calamine's Rust has a class that cannot be imported.
        damaged = isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"
        if isinstance(error, InputError) or not damaged:
            raise
        raise InputError(
            "this is not a workbook that can be read: it is damaged, locked with a password, or "
            "an archive of other files. Save it again as xlsx or CSV."
        ) from None


def _counted_from_one(data: bytes) -> bytes:
    """Renumber the rows of an SAP export, whose header is row 0, which calamine refuses."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = filter(_SHEET.search, archive.namelist())
        faulty = [name for name in sheets if b' r="0"' in archive.open(name).read(1 << 16)]
        if not faulty:
            return data
        with zipfile.ZipFile(mended := io.BytesIO(), "w") as copy:
            for name in dict.fromkeys(archive.namelist()):
                part = archive.read(name)
                copy.writestr(name, _renumbered(part) if name in faulty else part)
    return mended.getvalue()


def _renumbered(xml: bytes) -> bytes:
    if not re.search(rb' r="[A-Z]+0"', xml):
        return xml.replace(b' r="0"', b' r="1"')
    return re.sub(rb'( r="[A-Z]*)(\d+)"', lambda ref: b'%s%d"' % (ref[1], int(ref[2]) + 1), xml)


def _measure(data: bytes) -> None:
    """Refuse an oversized workbook. A sheet loads as a full rectangle, so one far cell can fill
    memory.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        within(sum(part.file_size for part in parts), limits.HISTORY_BYTES, "bytes, once unpacked")
        for part in parts:
            if _SHEET.search(part.filename):
                with archive.open(part) as file:
                    _measure_sheet(file)


def _measure_sheet(file: IO[bytes]) -> None:
    chunk = file.read(1 << 22)
    # The stated extent may be wrong, and counts cells that are only formatted.
    width, height = 26, 999
    while chunk:
        width = max([width, *map(_column_number, set(_FAR_COLUMN.findall(chunk)))])
        height = max([height, *map(int, set(_FAR_ROW.findall(chunk)))])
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


def _choose(book: CalamineWorkbook, options: ReadOptions) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    every = options.sheet == "*"
    if (wanted := options.sheet) is not None and not every:
        matches = [name for name in names if name == wanted]
        matches = matches or [name for name in names if fold(name) == fold(wanted)]
        if not matches:
            raise InputError(f"there is no sheet {shown(wanted)}. {suggest(wanted, names)}")
        return matches[:1]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
    if len(names) == 1:
        return names
    heads = {name: _head(book.get_sheet_by_name(name)) for name in names}
    names = [
        name for name, head in heads.items() if sum(map(is_number, head)) > (0 if every else 2)
    ]
    if (column := options.column) and not every:
        names = [name for name in names if fold(column) in map(fold, heads[name])] or names
    if not names:
        raise InputError("no sheet holds a table of numbers. Name one with --sheet.")
    if len(names) > 1 and not every:
        raise SeveralSheets(
            f"several sheets hold numbers: {listed(names)}. "
            f"Choose one, as in {flag('sheet', names[0])}."
        )
    return names


def _head(sheet: CalamineSheet) -> list[str]:
    cells = (cell for row in sheet.to_python(nrows=100) for cell in row if cell != "")
    return [_text(cell).strip() for cell in islice(cells, 50_000)]


def _cells(sheet: CalamineSheet) -> RawTable:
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
    columns = [_column(left + index + 1, [row[index] for row in rows]) for index in range(width)]
    return RawTable(columns, np.arange(top + 1, top + len(rows) + 1))


def _column(position: int, cells: list[Any]) -> Column:
    stored = np.array([type(cell) is float for cell in cells], dtype=bool)
    texts = pa.array([_text(cell) for cell in cells], pa.string())
    return Column("", position, trimmed(texts), stored)


def _text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if type(cell) is float else str(cell)
