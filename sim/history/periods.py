"""Sum order lines into days, weeks or months."""

import numpy as np

from sim import limits
from sim.errors import InputError
from sim.history.dates import DAY, GRAIN_DAYS, Times, evenness
from sim.history.ordering import two_readings
from sim.history.source import within
from sim.history.table import Floats, Indices, Notes, Table, counted


def sum_periods(
    table: Table, times: Times, numbers: Floats, period: str, notes: Notes
) -> tuple[Floats, str]:
    """Each period's sum, and their span in words. NaN in `numbers` is a line of unknown size."""
    days = (times.at // DAY).astype(np.int64)
    _refuse_finer_periods(times, np.unique(days), period, notes)
    bins = _bins(days, period)
    for rival, at in times.rivals.items():
        if not np.array_equal(_bins((at // DAY).astype(np.int64), period), bins):
            raise two_readings(table, times, rival, np.argmax(at != times.at))
    first = int(bins.min())
    bins -= first
    within(int(bins.max()) + 1, limits.HISTORY_ROWS, "rows, once summed into periods")
    known = ~np.isnan(numbers)
    amounts = np.where(known, numbers, 0.0)
    sums = np.bincount(bins, amounts).astype(float)
    # Returns that cancel their orders may leave a speck of rounding.
    sums[np.abs(sums) < 1e-12 * np.bincount(bins, np.abs(amounts))] = 0
    lines, sized = np.bincount(bins), np.bincount(bins, known)

    def name(index: int | np.intp) -> str:
        start = np.datetime64(_first_day(first + int(index), period), "D")
        return str(start)[:-3] if period == "month" else str(start)

    def names(indices: Indices) -> str:
        return ", ".join(map(name, indices[:12])) + (", …" if len(indices) > 12 else "")

    if (sums < 0).any():
        index = np.argmax(sums < 0)
        line = np.argmax((bins == index) & (amounts < 0))
        raise InputError(
            f"returns such as {table.place(line)} leave the {period} of {name(index)} at "
            f"{sums[index]:g}. Use a longer --period, or --negatives zero or skip."
        )
    monday = " that begin on Monday" if period == "week" else ""
    notes.add(f"Summed {counted(int(known.sum()), 'row')} into {period}s{monday}.")
    if len(empty := np.flatnonzero(lines == 0)):
        notes.add(f"Counted {counted(len(empty), period)} with no rows as zero: {names(empty)}.")
    if len(unknown := np.flatnonzero((lines > 0) & (sized == 0))):
        notes.add(
            f"Left out {counted(len(unknown), period)} with no known value: {names(unknown)}."
        )
    if len(short := np.flatnonzero((sized > 0) & (sized < lines))):
        notes.add(f"The sum may be too low where some rows have no value: {names(short)}.")
    kept = np.flatnonzero((lines == 0) | (sized > 0))
    if times.grain == "day":
        _note_partial_ends(np.unique(days), period, notes)
    return sums[kept], f"{name(kept[0])} to {name(kept[-1])}"


def _bins(days: np.ndarray, period: str) -> np.ndarray:
    if period == "month":
        return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return (days + 3) // 7 if period == "week" else days.copy()  # 1970 began on a Thursday.


def _first_day(index: int, period: str) -> int:
    if period == "month":
        return int(np.datetime64(index, "M").astype("datetime64[D]").astype(np.int64))
    return 7 * index - 3 if period == "week" else index


def _spacing(days: np.ndarray) -> float:
    """The days that each row covers, if the dates are regular; order lines cover one."""
    steps = np.diff(days)
    if len(steps) < 3 or steps.min() < 7:
        return 1
    return float(steps.min()) if evenness(days.astype(float)) >= 0.75 else 1


def _refuse_finer_periods(times: Times, days: np.ndarray, period: str, notes: Notes) -> None:
    """Monthly figures cut into days would invent a zero for most days."""
    spacing = max(_spacing(days), GRAIN_DAYS[times.grain])
    if spacing > GRAIN_DAYS[period] + 1:
        raise InputError(
            f"the dates, such as {times.cell(0)}, are about {spacing:.0f} days apart, so "
            f"--period {period} would invent periods of no demand. "
            "Leave it out, or use a longer one."
        )
    if period == "month" and 7 <= spacing < 28:
        notes.add("Each row counts in the month of its date, so the months hold unequal weeks.")


def _note_partial_ends(days: np.ndarray, period: str, notes: Notes) -> None:
    first, last = _bins(days[[0, -1]], period).tolist()
    spacing = _spacing(days)
    late = days[0] - _first_day(first, period)
    early = _first_day(last + 1, period) - 1 - days[-1]
    for end, verb, day, short in (
        ("first", "begin", days[0], late),
        ("last", "end", days[-1], early),
    ):
        if short >= spacing and spacing < 28:
            notes.add(
                f"The {end} {period} may be partial, and its sum too low: the rows {verb} on "
                f"{np.datetime64(int(day), 'D')}, which leaves {counted(int(short), 'day')} out."
            )
