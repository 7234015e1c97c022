"""Split a text file into cells: find its separator, and keep rows of any length."""

import csv
import io
import re
from collections import Counter
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from sim import limits
from sim.errors import InputError
from sim.history.messages import shown
from sim.history.numbers import is_number
from sim.history.options import ReadOptions
from sim.history.source import check_shape, within
from sim.history.table import Column, Notes, RawTable, matching, trimmed
from sim.history.text import detect

_HEAD_CHARACTERS = 1 << 20
_HEAD_LINES = 500
_NONE = "\x1f"  # stands as the separator of a file with one column
_QUOTED = re.compile(r'"[^"]*"')
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)


def read_delimited(data: bytes, options: ReadOptions, notes: Notes) -> RawTable:
    """Split the bytes of a CSV or similar file into cells, detecting encoding and separator."""
    text, guessed = detect(data, options.encoding)
    if guessed:
        notes.add(
            "encoding-guessed",
            f"The encoding was detected as {guessed}, a guess; --encoding names another.",
        )
    text = text.replace("\r\r\n", "\n")  # as Python's csv module writes on Windows
    head = text[:_HEAD_CHARACTERS]
    lines = [line for line in islice(re.split("[\r\n]+", head), _HEAD_LINES) if line.strip()]
    if not lines:
        raise InputError("the file is empty. Export it again.")
    if re.match(r'\s*(<(!doctype|\?xml|html|table)|[\[{]\s*[\[{"]|%PDF)', head, re.IGNORECASE):
        raise InputError("this is HTML, XML, JSON or PDF. Save the table as CSV or xlsx.")
    declared = _DECLARED.match(text)
    separator = declared.group(1) if declared else _separator(lines, options)
    if declared:
        text = text[declared.end() :]
    if separator == " ":
        text, separator = re.sub(r"(?m)^ +", "", text), "\t"
        text = re.sub(" {2,}" if all("  " in line for line in lines) else " +", "\t", text)
    if not separator.isascii():
        text, separator = text.replace(separator, "\t"), "\t"
    if f'{separator} "' in head:
        text = text.replace(f'{separator} "', f'{separator}"')
    width = _usual(lines, separator)[0]
    within(width, limits.HISTORY_COLUMNS, "columns")
    try:
        table = _split(text, separator, width)
    except (pa.ArrowInvalid, csv.Error, UnicodeError):
        raise InputError(
            "the rows cannot be told apart: a quotation mark is left open, or a cell is far too "
            "long. Export the file again."
        ) from None
    if '"' in text:
        _refuse_open_quotes(table, separator, width)
    return table


def _usual(lines: list[str], separator: str) -> tuple[int, int]:
    """The commonest number of fields above one, and how many lines have several."""
    widths = Counter(_QUOTED.sub("", line).count(separator) + 1 for line in lines)
    several = sum(count for width, count in widths.items() if width > 1)
    if 2 * several < len(lines):
        return 1, several
    return max((count, width) for width, count in widths.items() if width > 1)[1], several


def _separator(lines: list[str], options: ReadOptions) -> str:
    # Commas come last: files with any other separator also hold them in numbers and names.
    counts = {separator: _usual(lines, separator)[1] for separator in "\t;|,"}
    best = next(mark for mark, count in counts.items() if count >= 0.75 * max(counts.values()))
    if best == "," and counts[best]:
        return _NONE if _one_column_with_commas(lines, options) else best
    if 2 * counts[best] >= len(lines) or (counts[best] and _one_tail(lines, best)):
        return best
    if any(re.fullmatch(r'\s*"[^"]*,[^"]*"\s*', line) for line in lines):
        return ","  # Only a writer of commas quotes a cell for holding one.
    spaced = [line.split() for line in lines if not is_number(line.strip().strip('"'))]
    if 2 * sum(len(row) > 1 and is_number(row[-1]) for row in spaced) > len(lines):
        return " "
    return " " if _counts_up([line.split() for line in lines]) else _NONE


def _one_tail(lines: list[str], separator: str) -> bool:
    """Whether a short table follows a long title."""
    return all(separator in line for line in lines[-2:])


def _one_column_with_commas(lines: list[str], options: ReadOptions) -> bool:
    """Whether the commas are inside numbers, as in `12,5` or `1,410` under a single header."""
    lines = [line.strip() for line in lines]
    numeric = [index for index, line in enumerate(lines) if is_number(line)]
    if not any("," in lines[index] for index in numeric):
        return False
    body = lines[max(numeric[0] - 1, 0) : numeric[-1] + 1]
    if any("," in line and not is_number(line) for line in body):
        return False
    if options.decimal == "comma":
        return True
    uneven = any("," not in line for line in body)
    return uneven and not _counts_up([lines[index].split(",") for index in numeric])


def _counts_up(rows: list[list[str]]) -> bool:
    """Whether the first of several fields numbers the rows."""
    firsts = [int(row[0]) for row in rows if len(row) > 1 and re.fullmatch(r"\d{1,9}", row[0])]
    return len(firsts) > 2 and all(b == a + 1 for a, b in pairwise(firsts))


def _split(text: str, separator: str, width: int) -> RawTable:
    """Split text into cells. Arrow parses the rows with `width` fields, and `csv` parses
    the rest.
    """
    numbers: list[int] = []
    lines: list[str] = []

    def set_aside(row: Any) -> str:
        numbers.append(row.number)
        lines.append(row.text)
        return "skip"

    names = [str(position) for position in range(width)]
    ending = "" if text.endswith(("\n", "\r")) else "\n"
    parsed = arrow_csv.read_csv(
        io.BytesIO((text + ending).encode()),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 23),
        arrow_csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    height = parsed.num_rows + len(numbers)
    check_shape(height, width)
    cells, fields = [trimmed(column) for column in parsed.columns], None
    if numbers:
        odd = [tuple(next(csv.reader([line], delimiter=separator))) for line in lines]
        aside = np.array(numbers) - 1
        fields = np.full(height, width)
        fields[aside] = [len(row) for row in odd]
        check_shape(height, int(fields.max()))
        usual = np.ones(height, dtype=bool)
        usual[aside] = False
        order = np.cumsum(usual) - 1
        order[aside] = parsed.num_rows + np.arange(len(odd))
        cells += [pa.repeat("", parsed.num_rows)] * (int(fields.max()) - width)
        merged = []
        for position, column in enumerate(cells):
            extra = [row[position] if position < len(row) else "" for row in odd]
            merged.append(pa.concat_arrays([column, trimmed(pa.array(extra))]).take(order))
        cells = merged
    columns = [Column("", position, column) for position, column in enumerate(cells, 1)]
    return RawTable(columns, np.arange(1, height + 1), separator, fields)


def _refuse_open_quotes(table: RawTable, separator: str, width: int) -> None:
    """Refuse a stray quotation mark, which would join the rows after it into one cell."""
    mark = f"\\x{ord(separator):02x}"
    row = rf"([^\r\n{mark}]*{mark}){{{min(width - 1, 50)}}}" if width > 1 else r"\d"
    for column in table.columns:
        for index in np.flatnonzero(matching(column.cells, rf"[\r\n]{row}"))[:1000]:
            # An address may hold a line break and commas, but no field that is a bare number.
            lines = column[index].splitlines()[1:]
            if any(is_number(cell.strip()) for line in lines for cell in line.split(separator)):
                raise InputError(
                    f"{table.place(index)} opens a quotation mark that swallows the rows after "
                    f"it: {shown(column[index])}. Close it or remove it."
                )
