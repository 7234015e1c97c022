"""Plain tables, with a header and one record per row, such as a list of items or of orders."""

import re
import unicodedata
from collections.abc import Callable, Container
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from sim.errors import InputError
from sim.history.document import Document
from sim.history.kinds import kind
from sim.history.layout import refuse_long_rows, without_empty_rows
from sim.history.messages import listed, shown
from sim.history.numbers import MISSING, read_numbers
from sim.history.series import witnesses
from sim.history.table import Column, Mask, Notes, RawTable, matching
from sim.history.vocabulary import HAS_SUMMARY, HAS_TOTAL, IS_TOTAL, fold

_HEADER_WITHIN_ROWS = 60
_TEXT_COLUMNS = ("item", "supplier", "name")
_TOTAL_APART = HAS_TOTAL.replace(r"\PL", "[ :]")
_CERTAIN_SUMMARY = r"^(totals?|average|avg|mean|median|count)\b"
_DOTTED_KEY = re.compile(r"[A-Za-z_]+\.[^\s.].*")


def plain_table(
    document: Document, sheet: str, is_known: Callable[[str], bool], notes: Notes
) -> RawTable:
    """Return the rows under the header of a sheet, with the columns named. There may be no rows.

    Args:
        document: The file.
        sheet: The name of one of its grids.
        is_known: Whether a cell is a heading that the caller expects. The header is the first of
            the fullest rows of text that has such a heading, which passes over titles and totals.
        notes: Receives the rows that were passed over.
    """
    grid = document.grids[sheet]
    if document.form == "parquet":
        return without_empty_rows(grid, Notes()) if len(grid) else grid
    grid = without_empty_rows(grid, Notes())
    tops = [column.cells.slice(0, _HEADER_WITHIN_ROWS).to_pylist() for column in grid.columns]
    head = list(zip(*tops, strict=True))

    def merit(row: int) -> tuple[int, ...]:
        texts = [cell for cell in head[row] if kind(cell) == "text"]
        known = sum(map(is_known, texts))
        filled = sum(map(bool, head[row]))
        wide = 2 * filled > widest
        return wide and known > 0, known, wide, -row

    widest = max(sum(map(bool, row)) for row in head)
    header = max(range(len(head)), key=merit)
    notes.passed_over(grid, np.arange(len(grid)) < header, "titles or totals above the header")
    columns = [
        replace(column, name=" ".join(name.split()) or f"column {column.position}")
        for column, name in zip(grid.columns, head[header], strict=True)
    ]
    table = replace(grid, columns=columns).take(np.arange(header + 1, len(grid)))
    if grid.fields is not None:
        refuse_long_rows(table, int(grid.fields[header]))
    return table


def labels_of(column: Column) -> list[str]:
    """Return a column's cells as codes, without the marks that keep a spreadsheet off them."""
    cells, indices = column.distinct
    cells = pc.replace_substring_regex(cells, r"""^'([\d=+@'-].*)$|^="(.*)"$""", r"\1\2")
    labels = [unicodedata.normalize("NFC", cell) for cell in cells.to_pylist()]
    return [labels[index] for index in indices.tolist()]


def without_summaries(
    table: RawTable, key: Column, notes: Notes, known: Container[str] = frozenset()
) -> RawTable:
    """Return the table without its totals, subtotals, repeated headers and footers.

    Args:
        table: The rows under the header.
        key: The column that names each record.
        notes: Receives the rows that were passed over.
        known: Names that are certainly those of records, whatever they look like.
    """
    if not len(table):
        return table
    cells, codes = key.distinct
    names = cells.to_pylist()
    unknown = np.array([name not in known for name in names], dtype=bool)[codes]
    total = (matching(cells, IS_TOTAL) & ~matching(cells, r"\d"))[codes]
    # "A100 Total" is a subtotal only beside "A100", since a product may have the word in its name.
    stems = pc.utf8_trim(pc.replace_substring_regex(cells, f"(?i){_TOTAL_APART}", ""), " :-")
    total |= (matching(cells, _TOTAL_APART) & np.asarray(pc.is_in(stems, cells)))[
        codes
    ] & ~key.blank
    filled = np.zeros(len(table), dtype=int)
    for column in table.columns:
        filled += ~column.blank
        if key.blank.any():
            total |= key.blank & matching(column.cells, HAS_SUMMARY)
    header = np.array([fold(name) == fold(key.name) for name in names], dtype=bool)[codes]
    alone = (filled == 1) & (len(table.columns) > 1)
    remark = alone & matching(table.columns[0].cells, r"^(#( |$)|```|[-=_*]{3,})")
    summary = matching(cells, HAS_SUMMARY) & matching(cells, r"^\pL+:?$|^totals?\b.*[ :(]")
    # An item may be called "MAX" or "ALL", and then its row is as full as the others.
    summary = summary[codes] & (
        matching(cells, _CERTAIN_SUMMARY)[codes] | (filled < np.median(filled))
    )
    footer = summary | (alone & matching(table.columns[0].cells, r"\pL{3}.*[ :]|[ :]\pL{3}"))
    footer &= _at_the_foot((footer | total | remark | key.blank) & unknown)
    notes.passed_over(table, total & unknown, "a total")
    notes.passed_over(table, header & unknown, "the header again")
    notes.passed_over(table, (footer | remark) & ~total & unknown, "a remark or a footer")
    return table.take(~((total | header | footer | remark) & unknown))


def _at_the_foot(rows: Mask) -> Mask:
    """Return the rows of the last unbroken run, unless that is the whole table."""
    return np.logical_and.accumulate(rows[::-1])[::-1] & ~rows.all()


def records_of(document: Document, sheet: str | None) -> list[dict[str, str | float]]:
    """Return the records of a sheet, as `read_records` describes them."""
    notes = Notes()
    sheets = document.sheets if sheet is None else [document.sheet_named(sheet)]
    if len(sheets) > 1:
        sheets = [name for name in sheets if _has_items(document, name)] or sheets
    if len(sheets) > 1:
        raise InputError(f"several sheets could be meant: {listed(sheets)}. Keep or name one.")
    table = plain_table(document, sheets[0], _is_text_heading, notes)
    keys = [column for column in table.columns if scenario_key(column.name) in ("item", "name")]
    table = without_summaries(table, (keys or table.columns)[0], notes) if len(table) else table
    records: list[dict[str, str | float]] = [{} for _ in range(len(table))]
    headings: set[str] = set()
    for column in table.columns:
        if column.blank.all():
            continue
        heading = scenario_key(column.name)
        if heading in headings:
            raise InputError(f"two columns are headed {shown(heading)}. Rename or delete one.")
        headings.add(heading)
        values = labels_of(column) if heading in _TEXT_COLUMNS else cell_values(table, column)
        for record, value in zip(records, values, strict=True):
            if value != "":
                record[heading] = value
    return [record for record in records if record]


def cell_values(table: RawTable, column: Column, decimal: str | None = None) -> list[str | float]:
    """Return each cell as a number if it is one, as "" if it is missing, and otherwise as text.

    A percentage becomes a share, so that "95%" is 0.95.
    """
    percent = matching(column.cells, r"\d *%$")
    bare = replace(column, cells=pc.replace_substring_regex(column.cells, r"(\d) *%$", r"\1"))
    numbers = read_numbers(table, bare, decimal, witnesses(table), Notes())
    numbers = np.where(percent, numbers / 100, numbers)
    # "none" is a value of several scenario keys.
    missing = matching(column.cells, MISSING) & ~matching(column.cells, "^none$")
    cells = zip(numbers.tolist(), column.cells.to_pylist(), missing, strict=True)
    return ["" if blank else text if np.isnan(number) else number for number, text, blank in cells]


def scenario_key(heading: str) -> str:
    """Return a heading in lower case with underscores. Names inside a dotted key are kept."""
    if _DOTTED_KEY.fullmatch(heading):
        first, *middle, last = heading.split(".")
        return ".".join([first.lower(), *middle, last.lower()])
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def _is_text_heading(cell: str) -> bool:
    return scenario_key(cell) in _TEXT_COLUMNS


def _has_items(document: Document, sheet: str) -> bool:
    tops = (column.cells.slice(0, _HEADER_WITHIN_ROWS) for column in document.grids[sheet].columns)
    return any(matching(cells, "^item$").any() for cells in tops)
