"""Tell totals and subtotals from demand, by their labels and by their arithmetic."""

import numpy as np

from sim.errors import InputError
from sim.history.kinds import column_kind
from sim.history.numbers import plain_numbers
from sim.history.table import Column, Floats, Indices, Mask, Table, matching, shown
from sim.history.words import HAS_SUMMARY, HAS_TOTAL, IS_TOTAL

_LONGEST_BLOCK = 400


def labelled_totals(
    table: Table, value: Column, numbers: Floats, dated: Mask | None, choice: str | None
) -> Mask:
    """Rows with a label such as "Total". A product or a remark may hold the word too."""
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
    """The suspects that equal the sum of the other rows from them to another suspect or an end."""
    found = np.zeros(len(numbers), dtype=bool)
    rows = np.flatnonzero(suspect & ~np.isnan(numbers))
    if len(rows):
        running = np.cumsum(np.where(suspect, 0, np.nan_to_num(numbers)))
        bounds = np.sort(np.r_[0, running[suspect], running[-1]])
        slack = 1e-6 * np.abs(numbers[rows])
        for far_end in (running[rows] - numbers[rows], running[rows] + numbers[rows]):
            low = np.searchsorted(bounds, far_end - slack, "left")
            found[rows] |= np.searchsorted(bounds, far_end + slack, "right") > low
    return found


def unlabelled_totals(
    table: Table, value: Column, numbers: Floats, data: Mask, dated: bool, choice: str | None
) -> Mask:
    """Rows that look like any other but equal the sum of others. Refuses where it may be chance."""
    found = np.zeros(len(table), dtype=bool)
    if choice == "keep":
        return found
    rows = np.flatnonzero(data)
    suspects = _subtotals(numbers[rows])
    certain = False
    if not len(suspects):
        suspects = _grand_total(numbers[rows])
        certain = (
            len(suspects) > 0
            and not dated
            and _beyond_chance(table, value, numbers, rows, rows[suspects[0]])
        )
    if len(suspects) and not certain and choice is None:
        at = rows[suspects[0]]
        raise InputError(
            f"{table.place(at)} holds {shown(value[at])}, which matches the sum of the rows "
            f"{'below' if suspects[0] == 0 else 'above'} it, so it may be a total. "
            "Pass over such rows with --totals skip, or read them as demand with --totals keep."
        )
    found[rows[suspects]] = True
    return found


def _grand_total(values: Floats) -> Indices:
    for at in (len(values) - 1, 0) if len(values) else ():
        others = np.delete(values, at)
        terms = np.count_nonzero(others)
        # Rounded rows miss their total by a little, which only a long column can tell from chance.
        slack = 0.005 if terms >= 10 else 1e-9
        enough = terms >= 3 or (terms == 2 and at > 0 and values[at] >= 100)
        if enough and values[at] > 0 and abs(others.sum() - values[at]) <= slack * values[at]:
            return np.array([at])
    return np.array([], dtype=np.intp)


def _beyond_chance(table: Table, value: Column, numbers: Floats, rows: Indices, at: int) -> bool:
    others = rows[rows != at]
    if not np.isclose(numbers[others].sum(), numbers[at], rtol=1e-9):
        return False
    if np.count_nonzero(numbers[others]) >= 10 and numbers[at] >= 100:
        return True
    for column in table.columns:
        if column is not value and column.blank[at] and not column.blank[others].any():
            return True
        if column is not value and column_kind(column) == "number":
            beside = plain_numbers(column.cells)
            if beside[at] >= 20 and np.isclose(np.nansum(beside[others]), beside[at], rtol=1e-9):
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
