"""Sum rows whose periods name no year, such as `Week 7` or `Mar`, or are quarters or years."""

from dataclasses import replace

import numpy as np

from sim import limits
from sim.errors import InputError
from sim.history.dates import GRAIN_DAYS, Times
from sim.history.messages import counted
from sim.history.ordering import CYCLES, in_order, label, two_readings
from sim.history.source import within
from sim.history.table import Column, Floats, Indices, Notes, RawTable


def sum_by_label(
    table: RawTable, times: Times, numbers: Floats, items: list[Column], fill: bool, notes: Notes
) -> tuple[Floats, float | None, str]:
    """Sum the rows of each period. Return the sums, their spacing in days, and their span in words.

    Args:
        table: The selected rows.
        times: The period of each row.
        numbers: The demand of each row, or NaN where it is unknown.
        items: The columns that tell the summed series apart.
        fill: Whether a period with no rows is a zero, as with `period`, and not a gap.
        notes: Receives an account of the sums.
    """
    periods = counted_on(table, times, items, notes)
    distinct, first_rows, bins = np.unique(periods, return_index=True, return_inverse=True)
    for moments in times.rivals.values():
        if not np.array_equal(np.unique(moments, return_inverse=True)[1], bins):
            raise two_readings(table, times, 0)
    known = ~np.isnan(numbers)
    sums = np.bincount(bins, np.where(known, numbers, 0.0)).astype(float)
    lines, sized = np.bincount(bins), np.bincount(bins, known)
    summed_rows = counted(int(known.sum()), "row")
    notes.add("rows-summed", f"Summed {summed_rows} into {counted(len(sums), 'period')}.")
    incomplete = (sized > 0) & (sized < lines)
    for code, affected, remark in (
        ("negative-values", sums < 0, "Counted as zero the periods with more returns than sales"),
        ("missing-values", sized == 0, "Left out the periods with no known value"),
        ("missing-values", incomplete, "The sum may be too low where some rows have no value"),
    ):
        if names := [label(times, row) for row in first_rows[affected][:13]]:
            notes.add(code, f"{remark}: {', '.join(names[:12])}{', …' * (len(names) > 12)}.")
    sums = np.maximum(sums, 0.0)
    rows = first_rows[sized > 0]
    span = f"{label(times, rows[0])} to {label(times, rows[-1])}"
    if not fill:
        summed = table.take(rows)
        columns = tuple(column.take(rows) for column in times.columns)
        dates = replace(times, values=periods[rows], columns=columns, rivals={})
        return sums[sized > 0], in_order(summed, dates, notes)[1], span
    places = np.round(distinct - distinct[0]).astype(np.intp)
    within(int(places[-1]) + 1, limits.HISTORY_ROWS, "rows, once summed into periods")
    filled = np.bincount(places, sums).astype(float)
    if empty := len(filled) - len(sums):
        notes.add("empty-periods", f"Counted {counted(empty, 'period')} with no rows as zero.")
    return np.delete(filled, places[sized == 0]), GRAIN_DAYS[times.grain], span


def counted_on(table: RawTable, times: Times, items: list[Column], notes: Notes) -> Floats:
    """Number the periods so that a January which follows a December is not the one before it."""
    cycle = CYCLES.get(times.grain)
    if times.calendar or cycle is None or times.values.max() > cycle:
        return times.values
    blocks = np.split(times.values, _block_starts(items, len(table)))
    laps = [_laps(block, cycle) for block in blocks]
    if not any(lap.any() for lap in laps):
        return times.values
    starts = [block[lap == 0].min() for block, lap in zip(blocks, laps, strict=True)]
    if max(starts) - min(starts) > cycle // 4:
        raise InputError(
            f"the periods, such as {times.cell(0)}, start again and name no year, and the items "
            "begin at different times, so their rows cannot be matched. Add the years to the file."
        )
    notes.add(
        "date-format",
        "The periods name no year and start again, so the file's order tells them apart.",
    )
    lap = np.concatenate(laps)
    # A year has 52 or 53 weeks and a month 28 to 31 days, so the last one seen ends each lap.
    lengths = np.full(lap.max() + 1, cycle - {"week": 1, "day": 3}.get(times.grain, 0), float)
    np.maximum.at(lengths, lap, times.values)
    return np.asarray(times.values + (np.cumsum(lengths) - lengths)[lap])


def _block_starts(items: list[Column], height: int) -> Indices:
    """Where each later item begins, if the file lists one item after another."""
    if items:
        keys = np.column_stack([column.distinct[1] for column in items])
        starts = 1 + np.flatnonzero(np.diff(keys, axis=0).any(axis=1))
        if len(starts) + 1 == len(np.unique(keys, axis=0)) <= height / 2:
            return starts
    return np.array([], dtype=np.intp)


def _laps(periods: Floats, cycle: int) -> Indices:
    """How often the periods have started again by each row; never, if they are in no order."""
    readings = []
    for direction in (1, -1):
        steps = direction * np.diff(periods)
        wraps = steps < 0
        # The steps of a sparse item are long, but the step into a new year is still a short one.
        if (steps[wraps] + cycle <= cycle // 2).all():
            laps = direction * np.r_[0, np.cumsum(wraps)]
            readings.append(laps - laps.min())
    return min(readings, key=np.max, default=np.zeros(len(periods), dtype=np.intp))
