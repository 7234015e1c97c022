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
    if _MISSING.match(cell):
        return "blank"
    if is_number(cell):
        return "number"
    return "date" if readings(cell) else "text"


def commonest(kinds: Iterable[Kind]) -> Kind:
    """Text must outnumber the others to prevail, since headers and footers are text too."""
    counts = Counter(kinds)
    order: tuple[Kind, ...] = ("number", "date", "text")
    best = max(order, key=counts.__getitem__)
    return best if counts[best] else "blank"


def column_kind(column: Column) -> Kind:
    return commonest(map(kind, column.sample))
