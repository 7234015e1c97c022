"""Sum order lines into days, weeks or months."""

import numpy as np

from sim import limits
from sim.errors import InputError
from sim.history.dates import DAY, GRAIN_DAYS, Times, shortest_period, spacing
from sim.history.messages import counted
from sim.history.ordering import two_readings
from sim.history.source import within
from sim.history.table import Floats, Mask, Notes, RawTable


def sum_periods(
    table: RawTable,
    times: Times,
    numbers: Floats,
    period: str,
    file: Times | None,
    span: bool,
    notes: Notes,
) -> tuple[Floats, str]:
    """Sum dated rows into periods. Return the sums, and their first and last period in words.

    Args:
        table: The selected rows.
        times: The date of each row, on the calendar.
        numbers: The demand of each row, or NaN where it is unknown.
        period: "day", "week" or "month".
        file: The dates of the rows of all items, if some rows were not selected.
        span: Whether the periods run over the dates in `file`, and not just those in `times`.
        notes: Receives an account of the sums, and of empty or partial periods.
    """
    days = (times.values // DAY).astype(np.int64)
    covered = np.unique(days)
    all_days = covered if file is None else np.union1d(covered, _days(file.values))
    if span and file is not None:
        covered = all_days
        for rival in file.rivals.values():
            if not np.array_equal(_bins(_days(rival), period), _bins(_days(file.values), period)):
                raise two_readings(table, times, 0)
    _refuse_finer_periods(file if span and file else times, covered, period, notes)
    bins = _bins(days, period)
    for rival in times.rivals.values():
        if not np.array_equal(_bins((rival // DAY).astype(np.int64), period), bins):
            raise two_readings(table, times, np.argmax(rival != times.values))
    first, last = _bins(covered[[0, -1]], period).tolist()
    bins -= first
    count = last - first + 1
    within(count, limits.HISTORY_ROWS, "rows, once summed into periods")
    known = ~np.isnan(numbers)
    amounts = np.where(known, numbers, 0.0)
    sums = np.bincount(bins, amounts, count).astype(float)
    # Returns that cancel their orders may leave a rounding error.
    sums[np.abs(sums) < 1e-12 * np.bincount(bins, np.abs(amounts), count)] = 0
    lines, sized = np.bincount(bins, None, count), np.bincount(bins, known, count)

    def name(index: int | np.intp) -> str:
        start = np.datetime64(_first_day(first + int(index), period), "D")
        return str(start)[:-3] if period == "month" else str(start)

    def describe(affected: Mask) -> tuple[str, str]:
        indices = np.flatnonzero(affected)
        names = ", ".join(map(name, indices[:12])) + (", …" if len(indices) > 12 else "")
        return counted(len(indices), period), names

    if (below := sums < 0).any():
        number, names = describe(below)
        notes.add(
            "negative-values",
            f"Counted {number} with more returns than sales as zero, which "
            f"leaves out returns of {-sums[below].sum():g}: {names}.",
        )
        sums[below] = 0
    monday = " that begin on Monday" if period == "week" else ""
    notes.add("rows-summed", f"Summed {counted(int(known.sum()), 'row')} into {period}s{monday}.")
    if (empty := lines == 0).any():
        notes.add("empty-periods", "Counted {} with no rows as zero: {}.".format(*describe(empty)))
    if (unknown := ~empty & (sized == 0)).any():
        notes.add(
            "missing-values", "Left out {} with no known value: {}.".format(*describe(unknown))
        )
    if (short := (sized > 0) & (sized < lines)).any():
        _, names = describe(short)
        notes.add(
            "missing-values", f"The sum may be too low where some rows have no value: {names}."
        )
    kept = np.flatnonzero(~unknown)
    if times.grain == "day":
        _note_partial_ends(covered, period, notes)
    if outside := int(np.ptp(_bins(all_days[[0, -1]], period))) + 1 - count:
        notes.add(
            "periods-outside-selection",
            f"The file's dates cover {counted(outside, period)} before or after the selected rows. "
            f"The mean is {sums[kept].mean():.6g} without them, and "
            f"{sums.sum() / (len(kept) + outside):.6g} with them as zeros. If the item was on "
            "sale throughout, use --span file.",
        )
    return sums[kept], f"{name(kept[0])} to {name(kept[-1])}"


def _days(seconds: Floats) -> np.ndarray:
    return np.asarray(seconds[~np.isnan(seconds)] // DAY, dtype=np.int64)


def _bins(days: np.ndarray, period: str) -> np.ndarray:
    """Return the number of the period that holds each day. Both count from 1970."""
    if period == "month":
        return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return (days + 3) // 7 if period == "week" else days.copy()  # 1970 began on a Thursday.


def _first_day(index: int, period: str) -> int:
    if period == "month":
        return int(np.datetime64(index, "M").astype("datetime64[D]").astype(np.int64))
    return 7 * index - 3 if period == "week" else index


def _refuse_finer_periods(times: Times, days: np.ndarray, period: str, notes: Notes) -> None:
    """Refuse a period shorter than the rows' spacing, which would invent periods of no demand."""
    apart = max(spacing(days), GRAIN_DAYS[times.grain])
    if apart > GRAIN_DAYS[period] + 1:
        longer = shortest_period(times)
        raise InputError(
            f"the dates, such as {times.cell(0)}, are about {apart:.0f} days apart, so summing by "
            f"{period} would invent periods of no demand. Leave out --period"
            + (f", or use --period {longer}." if longer else ".")
        )
    if period == "month" and 7 <= apart < 28:
        notes.add(
            "unequal-months",
            "Each row counts in the month of its date, so the months hold unequal weeks.",
        )


def _note_partial_ends(days: np.ndarray, period: str, notes: Notes) -> None:
    first, last = _bins(days[[0, -1]], period).tolist()
    apart = spacing(days)
    late = days[0] - _first_day(first, period)
    early = _first_day(last + 1, period) - 1 - days[-1]
    ends = [("first", "begin", days[0], late), ("last", "end", days[-1], early)]
    for end, verb, day, short in ends:
        if short >= apart and apart < 28:
            notes.add(
                "partial-period",
                f"The {end} {period} may be partial, and its sum too low: the rows {verb} on "
                f"{np.datetime64(int(day), 'D')}, which leaves {counted(int(short), 'day')} out.",
            )
