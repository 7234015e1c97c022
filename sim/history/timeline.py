"""Find the column, or the year and month columns together, that date a table's rows."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa

from sim.errors import InputError
from sim.history.dates import DAY, GRAIN_DAYS, Times, evenness, read_times
from sim.history.kinds import column_kind
from sim.history.messages import flag, listed, shown
from sim.history.numbers import is_number, plain_numbers
from sim.history.options import ReadOptions
from sim.history.serials import serial_dates
from sim.history.spellings import Moment, as_period, on_calendar, readings, yearless
from sim.history.table import Column, Floats, Mask, RawTable
from sim.history.vocabulary import LABEL_ROLES, TIME_ROLES, WEEKDAYS, fold


def tells_time(column: Column) -> bool:
    """Whether a column's header or its cells mark it as times."""
    meaning = column.role
    if meaning in TIME_ROLES:
        return True
    if column_kind(column) == "date":
        return meaning not in LABEL_ROLES
    return meaning is None and column_kind(column) == "number" and _dates_in_digits(column)


def _dates_in_digits(column: Column) -> bool:
    """Whether bare numbers run like years, like 20240131 or like a spreadsheet's serial dates."""
    serials = serial_dates(column.sample)
    if serials and all(cell in serials for cell in column.sample if is_number(cell)):
        return True
    head = column.cells.slice(0, 1000).to_pylist()
    if not all(re.fullmatch(r"\d{4,8}|\D*", cell) for cell in head):
        return False
    numbers = plain_numbers(pa.array(list(dict.fromkeys(head)), pa.string()))
    numbers = numbers[~np.isnan(numbers)]
    if len(numbers) < 3:
        return False
    low, high, steps = numbers.min(), numbers.max(), np.diff(np.sort(numbers))
    if high <= 2100:
        return bool(low >= 1900 and set(np.diff(numbers)) in ({1}, {-1}))
    if high < 80_000:
        return bool(low >= 20_000 and evenness(numbers) > 0.75 and np.median(steps) <= 92)
    return low >= 190_001 and all(
        readings(f"{number:.0f}", "period").keys() == {""} for number in numbers
    )


def find_times(
    table: RawTable, value: Column, whole: RawTable | None, options: ReadOptions
) -> Times | None:
    """Find and read the dates of the rows. Return None if they are to stay in the file's order.

    Args:
        table: The selected rows.
        value: The column of demand, which cannot also hold the dates.
        whole: The table before rows were selected, if any were dropped.
        options: The user's `date_column`, `date_order` and `period`.
    """
    if options.date_column is not None:
        if fold(options.date_column) == "none":
            return None
        columns = [table.find(options.date_column, "--date-column")]
        if columns[0] is value:
            raise InputError(f"--column and --date-column both name {shown(value.name)}.")
        table.require_filled(
            columns[0], "Name another column, or keep the file's order with --date-column none."
        )
    else:
        columns = [column for column in table.columns if column is not value and tells_time(column)]
    candidates = []
    for column in columns:
        meaning = column.role
        hint = meaning if meaning in TIME_ROLES else "period" if options.date_column else None
        if times := read_times(table, column, whole, hint, options.date_order):
            candidates.append(times)
    best = _best(table, candidates + _joined(table, candidates), options)
    read = {column for times in candidates for column in times.columns}
    for column in [column for column in columns if column not in read]:
        # Weekdays and times of day are known not to order the rows.
        odd = [cell for cell in column.sample if not _within_a_week(cell)]
        needed = best is None or (best.grain == "year" and column.role != "year")
        if needed and (options.date_column or 2 * len(odd) > len(column.sample)):
            if not options.period and longer_than_months(table).any():
                raise InputError(
                    f"{shown(column.name)} mixes months with years or quarters. Read the months "
                    "alone with --period month, or choose others with --rows."
                )
            row = np.argmax(~column.blank)
            raise InputError(
                f"{table.cite(column, row)} in {shown(column.name)}, which is "
                "not a date that can be read. Write dates like 2024-01-31, name another column "
                "with --date-column, or keep the file's order with --date-column none."
            )
    return best


def longer_than_months(table: RawTable) -> Mask:
    """Mark the rows of years and quarters that stand among rows of months."""

    def grain(cell: str) -> str:
        return moment.grain if (moment := as_period(cell)) else ""

    for column in table.columns:
        if tells_time(column):
            grains = {grain(cell) for cell in column.sample if not is_number(cell)}
            if "month" in grains and "day" not in grains:
                cells, codes = column.distinct
                cell_grains = [grain(cell) for cell in cells.to_pylist()]
                return np.isin(cell_grains, ("quarter", "year"))[codes]
    return np.zeros(len(table), dtype=bool)


def _within_a_week(cell: str) -> bool:
    return fold(cell).rstrip(".") in WEEKDAYS or bool(re.match(r"\d{1,2}:\d\d", cell))


def _best(table: RawTable, candidates: list[Times], options: ReadOptions) -> Times | None:
    """Choose the finest of several columns of times, or refuse two that date the rows
    differently.
    """
    if len(candidates) < 2:
        return next(iter(candidates), None)
    # A column that holds one date throughout is the date of the export.
    candidates = [times for times in candidates if len(times.distinct) > 1] or candidates
    dated = [times for times in candidates if times.calendar]
    if not dated or all(times.grain == "year" for times in dated):
        return max(candidates, key=lambda times: (len(times.distinct), times.calendar))
    finest = min(GRAIN_DAYS[times.grain] for times in dated)
    first, *others = (times for times in dated if GRAIN_DAYS[times.grain] == finest)
    for other in others:
        if len(other.columns) > 1 or np.array_equal(first.values, other.values, equal_nan=True):
            continue
        if options.period or not np.array_equal(_ranks(first.values), _ranks(other.values)):
            names = [first.columns[0].name, other.columns[0].name]
            raise InputError(
                f"the columns {listed(names)} date the rows differently. "
                f"Choose one, as in {flag('date-column', table.key(first.columns[0]))}."
            )
    return first


def _ranks(values: Floats) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1]


def _joined(table: RawTable, candidates: list[Times]) -> list[Times]:
    """Dates whose year, month and day stand in separate columns."""
    if any(
        times.calendar and times.grain == "day" and len(times.distinct) > 1 for times in candidates
    ):
        return []
    parts = {times.grain: times for times in candidates if not times.calendar}
    whole = {times.grain: times for times in candidates if times.calendar}
    month, day = parts.get("month"), parts.get("day")
    if "month" in whole and day:
        values = whole["month"].values + (day.values - 1) * DAY
        return [Times(values, "day", True, whole["month"].columns + day.columns)]
    year = whole.get("year") or parts.get("year")
    if not year:
        if month and day and np.nanmax(month.values) <= 12 and np.nanmax(day.values) <= 31:
            values = _moment_values(yearless, month.values, day.values)
            return [Times(values, "day of year", False, month.columns + day.columns)]
        return []
    grains = ("day of year", "week", "month", "quarter", "step", "day")
    part = next((parts[grain] for grain in grains if grain in parts), None)
    if not part:
        return []
    years = 1970 + np.round(year.values / DAY / 365.25) if year.calendar else year.values
    if month and day:
        dates = _in_full(years), month.values, day.values
        values = _moment_values(partial(on_calendar, "day"), *dates)
        return [Times(values * DAY, "day", True, year.columns + month.columns + day.columns)]
    columns = year.columns + part.columns
    top = np.nanmax(part.values)
    if year.calendar and top <= {"week": 53, "month": 12, "quarter": 4}.get(part.grain, 0):
        values = _moment_values(partial(on_calendar, part.grain), years, part.values) * DAY
        joined = Times(values, part.grain, True, columns)
    else:
        joined = Times(years * top + part.values, part.grain, False, columns)
    if part is month:
        _refuse_fiscal_years(table, joined, month.values)
    return [joined]


def _in_full(years: Floats) -> Floats:
    return np.where(years < 100, years + np.where(years < 40, 2000, 1900), years)


def _moment_values(moment: Callable[..., Moment | None], *parts: Floats) -> Floats:
    """Apply `moment` once to each different combination of the parts."""
    known = np.logical_and.reduce([(part >= 0) & (part < 10_000) for part in parts])
    keys = np.zeros(np.count_nonzero(known), dtype=np.int64)
    for part in parts:
        keys = keys * 10_000 + part[known].astype(np.int64)
    distinct, codes = np.unique(keys, return_inverse=True)
    powers = [10_000**power for power in reversed(range(len(parts)))]
    moments = [moment(*(key // power % 10_000 for power in powers)) for key in distinct.tolist()]
    values = np.full(len(known), np.nan)
    values[known] = np.array([date.value if date else np.nan for date in moments])[codes]
    return values


def _refuse_fiscal_years(table: RawTable, joined: Times, months: Floats) -> None:
    """Refuse a January that follows December under the same year, which must be a fiscal year."""
    known = np.flatnonzero(~np.isnan(joined.values))
    back = np.flatnonzero(np.diff(joined.values[known]) < 0)
    in_turn = (np.diff(months[known]) % 12 == 1).all()
    if in_turn and len(back) and (months[known[back]] == 12).all():
        row = known[back[0] + 1]
        before = known[back[0]]
        if joined.columns[0][row] == joined.columns[0][before]:
            raise InputError(
                f"{joined.cell(row)} in {table.place(row)} follows {joined.cell(before)}, so the "
                "years seem to be fiscal years. Keep the file's order with --date-column none."
            )
