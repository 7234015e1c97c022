"""Numbers as people write them: decimal commas, thousands marks, currencies and brackets."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.errors import InputError
from sim.history.messages import shown
from sim.history.table import Column, Floats, Mask, Notes, RawTable, Strings, matching

MISSING = r"^(na|n/a|#n/a|n\.a\.|nan|<na>|null|none|\\n)?$"


def _digits(decimal: str, thousands: str) -> str:
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+" for mark in (thousands, "[ '’]"))
    lakhs = rf"[1-9][0-9]?(?:{thousands}[0-9]{{2}})+{thousands}[0-9]{{3}}"
    whole = f"(?:[0-9]+|{grouped}|{lakhs})"
    return rf"(?:{whole}(?:{decimal}[0-9]*)?|{decimal}[0-9]+)(?:e[+-]?[0-9]+)?"


_POINT, _COMMA = _digits(r"\.", ","), _digits(",", r"\.")
_CURRENCY = r"(?:us|r|a|c|nz|hk)?\$|[€£¥₹₩₽]|usd|eur|gbp|chf|brl|inr|jpy|cny|kr\.?|zł|rs\.?"
_UNIT = (
    r"units?|pcs?\.?|pieces?|items?|ea|each|cases?|box(?:es)?|packs?|pallets?|bottles?"
    r"|kg|g|lbs?|t|tons?|tonnes?|l|litres?|liters?|stk\.?|stück"
)
_AFFIX = f"{_CURRENCY}|{_UNIT}"
_SIGN = rf"[-+(]? *(?:{_CURRENCY})? *[-(]?"
_NUMBER = rf"^{_SIGN}(?:{_POINT}|{_COMMA})[-)]? *(?:{_AFFIX})?\)?$"
_IS_NUMBER = re.compile(_NUMBER, re.IGNORECASE)
_PLAIN = r"^-?[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?$"
_TWO_WAYS = r"^[1-9][0-9]{0,2}[.,][0-9]{3}$"
_SPELLINGS = {"\xa0": " ", "\u202f": " ", "\u2009": " ", "−": "-", "–": "-"} | {
    chr(ord(char) + 0xFEE0): char for char in "0123456789.,-"
}
_RESPELL = str.maketrans(_SPELLINGS)
_AS_TEXT = r"""^'(.*)$|^="(.*)"$"""  # how exports stop a spreadsheet from converting a cell


def is_number(text: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if len(text) > 400:
        return False
    if text.startswith(("'", "=")):
        text = re.sub(_AS_TEXT, r"\1\2", text)
    return bool(_IS_NUMBER.match(text if text.isascii() else text.translate(_RESPELL)))


@dataclass(frozen=True)
class _Spelt:
    """Cells cut down to their digits and marks, with what each says of the decimal mark."""

    digits: Strings
    negative: Mask
    point: Mask
    comma: Mask
    two_ways: Mask

    def only(self, decimal: str) -> Mask:
        """Mark the cells that are numbers only with this decimal mark, "point" or "comma"."""
        return self.point & ~self.comma if decimal == "point" else self.comma & ~self.point


def _spell(cells: Strings) -> _Spelt:
    if matching(cells, _PLAIN + "|^$").all():
        number = matching(cells, _PLAIN)
        negative, digits = matching(cells, "^-"), pc.utf8_ltrim(cells, "-")
        two_ways = matching(digits, _TWO_WAYS)
        comma = number & (two_ways | ~matching(digits, r"\."))
        return _Spelt(digits, negative, number, comma, two_ways)
    if matching(cells, r"[^\x00-\x7f]").any():
        for odd, plain in _SPELLINGS.items():
            cells = pc.replace_substring(cells, odd, plain)
    if matching(cells, "^['=]").any():
        cells = pc.replace_substring_regex(cells, _AS_TEXT, r"\1\2")
    number = matching(cells, _NUMBER) & (matching(cells, r"\(") == matching(cells, r"\)"))
    negative = matching(cells, r"^[^0-9]*[-(]|-[^0-9]*$")
    if (number & matching(cells, r"^[^0-9]|[^0-9]$")).any():
        cells = pc.replace_substring_regex(cells, rf"(?i)^{_SIGN}|[-)]? *(?:{_AFFIX})?\)?$", "")
    point, comma = matching(cells, f"^{_POINT}$"), matching(cells, f"^{_COMMA}$")
    two_ways = number & point & comma & matching(cells, "[.,]")
    return _Spelt(cells, negative, number & point, number & comma, two_ways)


def _convert(spelt: _Spelt, decimal: str) -> Floats:
    """Convert cells to numbers with the given decimal mark, by Arrow, which rounds correctly."""
    valid = spelt.point if decimal == "point" else spelt.comma
    digits = spelt.digits.filter(valid)
    for mark in " '’" + ("," if decimal == "point" else "."):
        digits = pc.replace_substring(digits, mark, "")
    values = np.full(len(valid), np.nan)
    values[valid] = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
    return np.where(spelt.negative, -values, values) + 0.0  # Adding zero clears −0.


def plain_numbers(cells: Strings) -> Floats:
    """Convert the cells that are bare numbers, such as years. The others become NaN."""
    plain = matching(cells, _PLAIN)
    values = np.full(len(plain), np.nan)
    values[plain] = cells.filter(plain).cast(pa.float64()).to_numpy()
    return np.where(np.isfinite(values), values, np.nan)


def read_numbers(
    table: RawTable, column: Column, decimal: str | None, witnesses: Iterable[Column], notes: Notes
) -> Floats:
    """Return a column's numbers, with NaN for other cells. Refuse an ambiguous decimal mark.

    Args:
        table: The selected rows, for naming a faulty cell.
        column: The column to read.
        decimal: The user's choice of "point" or "comma", if given.
        witnesses: Other columns of amounts, which may show the mark if this column does not.
        notes: Receives the reading of an ambiguous number.
    """
    cells, codes = column.distinct
    spelt = _spell(cells)
    typed = ~column.stored_mask
    _refuse_mixed_units(table, column, spelt.point | spelt.comma)
    showing = {mark: np.flatnonzero(spelt.only(mark)[codes] & typed) for mark in ("point", "comma")}
    seen = [mark for mark, rows in showing.items() if len(rows)]
    if decimal and len(seen) < 2 and (against := [mark for mark in seen if mark != decimal]):
        row = showing[against[0]][0]
        raise InputError(
            f"{table.cite(column, row)}, which is no number with a decimal "
            f"{decimal}. Correct the cell, or use --decimal {against[0]}."
        )
    if len(seen) == 2:
        point, comma = showing["point"][0], showing["comma"][0]
        raise InputError(
            f"{table.cite(column, point)}, with a decimal point, but "
            f"{table.cite(column, comma)}, with a decimal comma. "
            "Write them all one way."
        )
    decimal = decimal or next(iter(seen), None)
    doubtful = np.flatnonzero(spelt.two_ways[codes] & typed)
    if len(doubtful):
        row = doubtful[0]
        decimal = decimal or _witnessed(witnesses)
        if not decimal and table.separator == "," and not _points_look_like_thousands(spelt):
            decimal = "point"
        if not decimal:
            raise InputError(
                f"{table.cite(column, row)}, whose mark may part thousands or "
                "decimals, and no other cell settles it. "
                "Name the decimal mark: --decimal point or --decimal comma."
            )
    values = _convert(spelt, decimal or "point")[codes]
    if decimal == "comma" and not typed.all():
        values = np.where(typed, values, _convert(spelt, "point")[codes])
    if len(doubtful) and (decimal == "comma" or "," in column[row]):
        reading = f"Read {shown(column[row])} ({table.place(row)}) as {values[row]:.15g}."
        notes.add("number-format", reading)
    return values


def _witnessed(witnesses: Iterable[Column]) -> str | None:
    """Return the decimal mark that the columns show, if they show exactly one."""
    marks = set()
    for column in witnesses:
        spelt = _spell(column.cells.filter(~column.stored_mask).unique())
        marks |= {mark for mark in ("point", "comma") if spelt.only(mark).any()}
    return marks.pop() if len(marks) == 1 else None


def _points_look_like_thousands(spelt: _Spelt) -> bool:
    """Such as 980, 1.410 and 1.200, where every number with a point would be the smallest."""
    values, pointed = _convert(spelt, "point"), matching(spelt.digits, r"\.")
    small, whole = values[pointed & spelt.point], values[~pointed & spelt.point]
    return bool(len(small) and len(whole) and np.median(whole) > max(100, 10 * small.max()))


def _refuse_mixed_units(table: RawTable, column: Column, number: Mask) -> None:
    cells, codes = column.distinct
    marked = np.flatnonzero(number & matching(cells, r"[a-df-z$€£¥₹₩₽]"))
    units = pc.replace_substring_regex(
        pc.utf8_lower(cells.take(marked)), r"[^\pL\p{Sc}]+|e?s$", ""
    ).dictionary_encode()
    if len(units.dictionary) > 1:
        other = marked[np.argmax(units.indices.to_numpy() != 0)]
        first, second = np.argmax(codes == marked[0]), np.argmax(codes == other)
        raise InputError(
            f"{table.cite(column, first)} but {table.place(second)} holds "
            f"{shown(column[second])}. Put the whole column in one unit."
        )
