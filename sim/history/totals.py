"""Tell totals and subtotals from demand, by their labels and by their arithmetic."""

import numpy as np

from sim.errors import InputError
from sim.history.kinds import column_kind
from sim.history.numbers import plain_numbers
from sim.history.selection import Selection
from sim.history.table import Floats, Indices, Mask, matching
from sim.history.vocabulary import HAS_SUMMARY, HAS_TOTAL, IS_TOTAL

_LONGEST_BLOCK = 400


def labelled_totals(selection: Selection, dated: Mask | None, choice: str | None) -> Mask:
    """Mark the rows that a label such as "Total" shows to be summaries.

    A product or a remark may hold the word too, so the label alone does not always decide.

    Args:
        selection: The rows and their demand.
        dated: The rows that have a date, or None if the table has no dates.
        choice: The user's `totals`: "skip", "keep" or None.
    """
    table, value, numbers, _ = selection
    total = np.zeros(len(table), dtype=bool)
    numeric = ~np.isnan(numbers)
    for column in table.columns:
        summary = matching(column.cells, HAS_SUMMARY)
        # A label on half the rows names a series, such as a region called "Total".
        if column is value or not summary.any() or (summary[numeric].sum() * 2 > numeric.sum()):
            continue
        exact = matching(column.cells, IS_TOTAL)
        if dated is not None:
            if 2 * np.count_nonzero(exact & dated) < np.count_nonzero(dated):
                total |= exact
            total |= summary & ~dated
        else:
            last = np.max(np.flatnonzero(numeric & ~summary), initial=-1)
            once = np.bincount(column.distinct[1])[column.distinct[1]] == 1
            total |= exact | (summary & once & (np.arange(len(table)) > last))
        worded = matching(column.cells, HAS_TOTAL)
        if choice != "keep":
            total |= sums_of_blocks(numbers, worded | total) & worded & (numbers > 0)
    return total


def sums_of_blocks(numbers: Floats, suspect: Mask) -> Mask:
    """Mark the `suspect` rows whose number is the sum of a block of the other rows.

    A block runs up or down from the row to another suspect, or to an end of the column.
    """
    is_sum = np.zeros(len(numbers), dtype=bool)
    rows = np.flatnonzero(suspect & ~np.isnan(numbers))
    if len(rows):
        running = np.cumsum(np.where(suspect, 0, np.nan_to_num(numbers)))
        bounds = np.sort(np.r_[0, running[suspect], running[-1]])
        slack = 1e-6 * np.abs(numbers[rows])
        for far_end in (running[rows] - numbers[rows], running[rows] + numbers[rows]):
            low = np.searchsorted(bounds, far_end - slack, "left")
            is_sum[rows] |= np.searchsorted(bounds, far_end + slack, "right") > low
    return is_sum


def unlabelled_totals(selection: Selection, data: Mask, choice: str | None) -> Mask:
    """Mark the rows that have no label but equal the sum of other rows.

    Where that may be chance, and `choice` is None, refuse the file.

    Args:
        selection: The rows and their demand.
        data: The rows that are so far taken for demand.
        choice: The user's `totals`: "skip", "keep" or None.
    """
    table, value, numbers, times = selection
    is_total = np.zeros(len(table), dtype=bool)
    if choice == "keep":
        return is_total
    rows = np.flatnonzero(data)
    suspects = _subtotals(numbers[rows])
    certain = False
    if not len(suspects):
        suspects = _grand_total(numbers[rows])
        if len(suspects) and times is None:
            certain = _beyond_chance(selection, rows, rows[suspects[0]])
    if len(suspects) and not certain and choice is None:
        row = rows[suspects[0]]
        raise InputError(
            f"{table.cite(value, row)}, which matches the sum of the rows "
            f"{'below' if suspects[0] == 0 else 'above'} it, so it may be a total. "
            "Pass over such rows with --totals skip, or read them as demand with --totals keep."
        )
    is_total[rows[suspects]] = True
    return is_total


def _grand_total(values: Floats) -> Indices:
    for row in (len(values) - 1, 0) if len(values) else ():
        others = np.delete(values, row)
        terms = np.count_nonzero(others)
        # Rounded rows miss their total by a little, which only a long column can tell from chance.
        slack = 0.005 if terms >= 10 else 1e-9
        enough = terms >= 3 or (terms == 2 and row > 0 and values[row] >= 100)
        if enough and values[row] > 0 and abs(others.sum() - values[row]) <= slack * values[row]:
            return np.array([row])
    return np.array([], dtype=np.intp)


def _beyond_chance(selection: Selection, rows: Indices, row: int) -> bool:
    """Whether `row` equals the sum of the other `rows` in a way that chance cannot explain."""
    table, value, numbers, _ = selection
    others = rows[rows != row]
    if not np.isclose(numbers[others].sum(), numbers[row], rtol=1e-9):
        return False
    if np.count_nonzero(numbers[others]) >= 10 and numbers[row] >= 100:
        return True
    for column in table.columns:
        if column is not value and column.blank[row] and not column.blank[others].any():
            return True
        if column is not value and column_kind(column) == "number":
            beside = plain_numbers(column.cells)
            if beside[row] >= 20 and np.isclose(np.nansum(beside[others]), beside[row], rtol=1e-9):
                return True
    return False


def _subtotals(values: Floats) -> Indices:
    """Rows that part the whole column into blocks, each followed by its sum."""
    ends: list[int] = []
    start = longest = 0
    while start < len(values):
        block = values[start : start + _LONGEST_BLOCK]
        before = np.cumsum(block) - block
        terms = np.cumsum(block != 0) - 1
        sums = np.flatnonzero((np.abs(before - block) <= 1e-9 * block) & (terms >= 2) & (block > 0))
        if not len(sums):
            break
        ends.append(start + int(sums[0]))
        start, longest = ends[-1] + 1, max(longest, int(sums[0]))
    left = len(values) - start
    small = len(ends) < 3 and values[ends].sum() < 30
    if len(ends) < 2 or left > longest or small:
        return np.array([], dtype=np.intp)
    if left and np.isclose(values[-1], np.delete(values[:-1], ends).sum(), rtol=1e-9):
        ends.append(len(values) - 1)
    return np.array(ends)
