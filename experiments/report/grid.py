"""A table of text, and numbers as text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

NOTHING = "–"


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]  # a line break in a name is kept in the terminal
    rows: Sequence[Sequence[str]]
    caption: str = ""
    left: int = 1  # how many of the first columns hold names, and not numbers


def number(value: float, digits: int = 2, signed: bool = False) -> str:
    """With thousands marked. NaN is a dash, and what rounds to zero has no sign."""
    if math.isnan(value):
        return NOTHING
    if abs(value) >= 1e9:
        return f"{value:.3e}"
    signed = signed and bool(round(value, digits))
    return f"{value:{'+' if signed else ''}z,.{digits}f}"


def percent(share: float, digits: int = 1) -> str:
    return NOTHING if math.isnan(share) else number(100 * share, digits) + "%"


def interval(low: float, high: float, digits: int = 2) -> str:
    return NOTHING if math.isnan(low) else f"{number(low, digits)} to {number(high, digits)}"


def digits_for(size: float) -> int:
    """Decimals for amounts of about this size: two, or more where the unit of money is large."""
    if not 0 < abs(size) < 1:
        return 2
    return min(2 - math.floor(math.log10(abs(size))), 8)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
