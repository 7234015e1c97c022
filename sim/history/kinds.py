"""Whether a cell, or a column by its cells, holds numbers, dates or text."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from sim.history.numbers import MISSING, is_number
from sim.history.spellings import readings
from sim.history.table import Column

Kind = Literal["blank", "number", "date", "text"]

_MISSING = re.compile(MISSING, re.IGNORECASE)


@lru_cache(maxsize=65_536)
def kind(cell: str) -> Kind:
    """Classify the text of one cell. A mark for a missing value, such as "n/a", is blank."""
    if _MISSING.match(cell):
        return "blank"
    if is_number(cell):
        return "number"
    return "date" if readings(cell) else "text"


def commonest(kinds: Iterable[Kind]) -> Kind:
    """Return the commonest kind other than blank.

    Text loses a tie, since headers and footers are text in every column.
    """
    counts = Counter(kinds)
    order: tuple[Kind, ...] = ("number", "date", "text")
    best = max(order, key=counts.__getitem__)
    return best if counts[best] else "blank"


def column_kind(column: Column) -> Kind:
    """Return the commonest kind in a sample of the column's cells."""
    return commonest(map(kind, column.sample))
