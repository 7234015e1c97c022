"""Put dated rows in time order, and tell how they are spaced."""

from dataclasses import replace

import numpy as np

from sim.errors import InputError
from sim.history.dates import DAY, GRAIN_DAYS, Times, evenness, shortest_period
from sim.history.messages import counted
from sim.history.table import Floats, Indices, Notes, RawTable

CYCLES = {"month": 12, "quarter": 4, "week": 53, "day": 31, "day of year": 366}
_GAPS_LISTED = 5


def label(times: Times, index: int | np.intp) -> str:
    """Return the date of row `index` as it was understood, for a message."""
    if not times.calendar or times.grain in ("week", "quarter"):
        return times.cell(index)
    unit = {"year": "Y", "month": "M"}.get(times.grain, "s" if times.values[index] % DAY else "D")
    return str(np.datetime64(int(times.values[index]), "s").astype(f"datetime64[{unit}]"))


def unwrapped(times: Times) -> Times | None:
    """Number consecutively the periods that name no year and start again, as Nov, Dec, Jan.

    The first row becomes period 0, so those three become 0, 1, 2. In a file that lists the newest
    period first, the numbers fall from 0. Return None if the periods do not start again in the
    file's order, or if any row repeats the period before it or jumps too far to be in sequence.
    """
    cycle = CYCLES.get(times.grain)
    if times.calendar or cycle is None or len(times.values) < 3 or times.values.max() > cycle:
        return None
    for direction in (1, -1):
        steps = direction * np.diff(times.values)
        wraps = steps < 0
        # Months and years differ in length, so the last day or week stands for the cycle's.
        ends = np.maximum(times.values[:-1], times.values[1:])[wraps]
        short = {"week": 1, "day": 3}.get(times.grain, 0)
        steps[wraps] += np.where(ends >= cycle - short, ends, cycle)
        if wraps.any() and ((steps > 0) & (steps <= cycle // 4)).all():
            return replace(times, values=direction * np.r_[0, np.cumsum(steps)])
    return None


def two_readings(table: RawTable, times: Times, row: int | np.intp) -> InputError:
    """Return the error for dates that can be read in two ways, with `row` as the example."""
    choices = times.settling_orders
    flags = " or ".join(f"--date-order {order}" for order in choices)
    return InputError(
        f"{table.place(row)} holds the date {times.cell(row)}, which reads two ways, as all the "
        "dates do, and the choice changes the history. "
        + (
            f"Settle it with {flags}."
            if len(choices) > 1
            else "Write the years in full, or keep the file's order with --date-column none."
        )
    )


def in_order(
    table: RawTable, times: Times, notes: Notes, item: str | None = None
) -> tuple[Indices, float | None]:
    """Return the indices that sort the rows by time, and their typical spacing in days, if known.

    A repeated date is refused, and gaps are noted. `item` is the option to advise for choosing one
    item, should a date be repeated.
    """
    order = np.argsort(times.values, kind="stable")
    for rival in times.rivals.values():
        differing = np.flatnonzero(np.argsort(rival, kind="stable") != order)
        if len(differing):
            raise two_readings(table, times, order[differing[0]])
    moments = times.values[order]
    if times.calendar and (moments % DAY).any():
        days = moments // DAY * DAY
        # Hourly readings are periods; orders stamped with the time of day are not.
        if (np.diff(days) > 0).all() or len(moments) < 4 or evenness(moments) < 0.75:
            moments = days
    repeats = np.flatnonzero(np.diff(moments) == 0)
    if len(repeats):
        first, other = order[repeats[0]], order[repeats[0] + 1]
        period = shortest_period(times)
        longer = " or longer" if times.calendar and period != "month" else ""
        remedies = [item and f"choose one item, as in {item}"]
        remedies.append(period and f"sum order lines with --period {period}{longer}")
        advice = ", ".join(filter(None, remedies)) or "correct the date"
        raise InputError(
            f"the date {times.cell(first)} is repeated, in {table.place(first)} and "
            f"{table.place(other)}. {advice[0].upper()}{advice[1:]}, or read each row as "
            "a period with --date-column none."
        )
    if (np.diff(order) != 1).any():
        notes.add("rows-sorted", "The rows were not in time order, and were sorted.")
    if len(order) < 2:
        return order, None if times.grain == "day" else GRAIN_DAYS.get(times.grain)
    if times.rivals and not clearly_first(times):
        notes.add(
            "ambiguous-dates",
            "The dates read two ways, in one order; --date-order settles their spacing.",
        )
        return order, None
    counts, unit = _in_units(moments, times)
    steps = np.diff(counts)
    step = float(np.quantile(steps, 0.5, method="lower"))
    _note_gaps(times, order, steps / step, notes)
    return order, None if unit is None else step * unit


def clearly_first(times: Times) -> bool:
    """Whether only the chosen reading spaces the dates evenly."""
    rivals = [rival for rival in times.rivals.values() if not np.array_equal(rival, times.values)]
    even = times.calendar and evenness(times.values / DAY) == 1
    return not rivals or (even and all(evenness(rival / DAY) < 1 for rival in rivals))


def _in_units(moments: Floats, times: Times) -> tuple[Floats, float | None]:
    """Times as counts of months if they are months apart, else of days; and that unit in days."""
    if not times.calendar:
        return moments, GRAIN_DAYS.get(times.grain)
    months = moments.astype("datetime64[s]").astype("datetime64[M]").astype(float)
    steps = np.diff(moments) / DAY
    if steps.min() >= 25 and np.diff(months).min() >= 1 and (steps % 28 != 0).any():
        return months, GRAIN_DAYS["month"]
    return moments, 1 / DAY


def _note_gaps(times: Times, order: Indices, steps: Floats, notes: Notes) -> None:
    gaps = np.flatnonzero(steps > 1.5)
    if len(gaps):
        missing = int(np.sum(np.round(steps[gaps]) - 1))
        ends = [order[gap : gap + 2] for gap in gaps[:_GAPS_LISTED]]
        spans = [f"{label(times, before)} and {label(times, after)}" for before, after in ends]
        notes.add(
            "date-gaps",
            f"The dates have {counted(len(gaps), 'gap')} ({counted(missing, 'period')} left out, "
            f"not taken as zero), between {'; '.join(spans)}"
            + ("; …" if len(gaps) > len(spans) else "."),
        )
    if times.calendar and np.mean(np.abs(steps - 1) > 0.25) > 0.25:
        period = shortest_period(times)
        advice = f" If the rows are order lines, use --period {period} or longer." if period else ""
        notes.add("uneven-dates", f"The dates are unevenly spaced.{advice}")
