"""Turning the columns of a DataFrame into a table of text."""

from collections.abc import Iterable
from functools import partial
from typing import Self

import pandas as pd

from experiments.report.grid import NOTHING, Grid, NumberStyle, formatted, interval, number, percent


class GridBuilder:
    """Builds a `Grid` from left to right, with one row for each row of a DataFrame.

    Every method but `grid` adds a column and returns the builder. In each, `header` is the title
    that is shown, and `key` names the DataFrame's column. The 95% interval of the column `key` is
    read from the columns `key_low` and `key_high`.

    Args:
        table: The numbers to show.
        digits: The decimals of any column that is given no `style`.

    Example:
        >>> table = pd.DataFrame({"rule": ["pi"], "gain": [2], "gain_low": [1], "gain_high": [3]})
        >>> GridBuilder(table, 1).name("Rule", "rule").estimate("Gain", "gain").grid().rows
        [('pi', '2.0', '1.0 to 3.0')]
    """

    def __init__(self, table: pd.DataFrame, digits: int = 2) -> None:
        self._table, self._digits, self._left = table, digits, 0
        self._columns: list[tuple[str, list[str]]] = []

    def text(self, header: str, cells: Iterable[object]) -> Self:
        """Add cells that need no formatting."""
        self._columns.append((header, list(map(str, cells))))
        return self

    def name(self, header: str, key: str) -> Self:
        """Add a column of names. It and all the columns before it are aligned to the left."""
        self._left = len(self._columns) + 1
        return self.text(header, self._table[key])

    def number(self, header: str, key: str, style: NumberStyle | None = None) -> Self:
        """Add a column of numbers."""
        return self.text(header, (formatted(cell, self._style(style)) for cell in self._table[key]))

    def percent(self, header: str, key: str, digits: int = 1) -> Self:
        """Add a column of shares, as percentages."""
        return self.number(header, key, partial(percent, digits=digits))

    def interval(
        self, key: str, style: NumberStyle | None = None, header: str = "95% interval"
    ) -> Self:
        """Add a column of intervals, each with its two ends."""
        ends = zip(self._table[f"{key}_low"], self._table[f"{key}_high"], strict=True)
        return self.text(header, (interval(low, high, self._style(style)) for low, high in ends))

    def estimate(self, header: str, key: str) -> Self:
        """Add a column of numbers, and a column of their intervals."""
        return self.number(header, key).interval(key)

    def plus_minus(self, header: str, key: str, style: NumberStyle | None = None) -> Self:
        """Add a column of numbers, and a narrow column with the half-width of each interval."""
        mean, low, high = (self._table[key + end] for end in ("", "_low", "_high"))
        # The longer side, since the interval of a share is cut at 0 and at 1.
        half_widths = (high - mean).clip(lower=mean - low)
        cells = (formatted(half_width, self._style(style)) for half_width in half_widths)
        return self.number(header, key, style).text("± 95%", cells)

    def difference(self, header: str, is_baseline: Iterable[bool], mark: str = "baseline") -> Self:
        """Add the signed column `difference` and its intervals, with `mark` in baseline rows."""
        self.number(header, "difference", partial(number, digits=self._digits, signed=True))
        (_, differences), (_, intervals) = self.interval("difference")._columns[-2:]
        for row, baseline in enumerate(is_baseline):
            if baseline:
                differences[row], intervals[row] = mark, NOTHING
        return self

    def grid(self, caption: str = "", detail: bool = False) -> Grid:
        """Return the finished table. `Grid` describes the arguments."""
        header, columns = zip(*self._columns, strict=True)
        return Grid(header, list(zip(*columns, strict=True)), caption, self._left, detail)

    def _style(self, style: NumberStyle | None) -> NumberStyle:
        return self._digits if style is None else style
