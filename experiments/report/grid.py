"""Tables of text, and the formatting of numbers, intervals and lists."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

NOTHING = "–"
NumberStyle: TypeAlias = int | Callable[[float], str]  # decimals, or a function that formats


@dataclass(frozen=True)
class Grid:
    """A table whose cells are already text.

    Attributes:
        header: The name of each column. A line break in a name is kept in the terminal.
        rows: The cells, row by row.
        caption: A paragraph that is shown above the table.
        left: How many of the first columns hold names, and so are aligned to the left.
        detail: Whether the table is only for the report, and not for the terminal or a notebook.
        brief: A version with fewer rows, which the terminal and a notebook show instead.
        searchable: Whether the report lets a reader search its rows and sort them by a column.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    left: int = 1
    detail: bool = False
    brief: "Grid | None" = None
    searchable: bool = False


def abridged(make_grid: Callable[[int], Grid], brief_rows: int, report_rows: int) -> Grid:
    """Return a table for the report, together with its `brief` version.

    Args:
        make_grid: Builds the table with at most the given number of rows.
        brief_rows: The limit for the terminal and a notebook.
        report_rows: The limit for the report.
    """
    return replace(make_grid(report_rows), brief=make_grid(brief_rows))


def number(value: float, digits: int = 2, signed: bool = False) -> str:
    """Format a number with `digits` decimals and commas between the thousands.

    NaN is a dash. `signed` puts a plus before a positive number. What rounds to zero has no sign.
    """
    if math.isnan(value):
        return NOTHING
    if abs(value) >= 1e9:
        return f"{value:.3e}"
    signed = signed and bool(round(value, digits))
    return f"{value:{'+' if signed else ''}z,.{digits}f}"


def percent(share: float, digits: int = 1) -> str:
    """Format a share as a percentage with `digits` decimals, so that 0.5 is "50.0%"."""
    return NOTHING if math.isnan(share) else number(100 * share, digits) + "%"


def formatted(value: float, style: NumberStyle) -> str:
    """Format a number with `style` decimals, or with the function `style`."""
    return style(value) if callable(style) else number(value, style)


def interval(low: float, high: float, style: NumberStyle = 2) -> str:
    """Format an interval as "1.00 to 2.00", or "1.00 or more". An unknown interval is a dash."""
    if not low < math.inf:
        return NOTHING
    upper_end = "or more" if high == math.inf else f"to {formatted(high, style)}"
    return f"{formatted(low, style)} {upper_end}"


def interval_remark(low: float | None, high: float, style: NumberStyle = 2) -> str:
    """Return " (95% interval 1.00 to 2.00)" to follow an estimate, or "" if there is none."""
    if low is None or math.isnan(low):
        return ""
    return f" (95% interval {interval(low, high, style)})"


def digits_for(size: float) -> int:
    """Return the decimals to show for amounts of about this size: two, or more if it is below 1."""
    if not 0 < abs(size) < 1:
        return 2
    return min(2 - math.floor(math.log10(abs(size))), 8)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as "1 cycle" or "1,200 cycles"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Join names as in a sentence: "A, B and C"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
