"""Read one column as times, settling the order of day, month and year from all its cells."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.errors import InputError
from sim.history.messages import shown
from sim.history.numbers import plain_numbers
from sim.history.serials import SERIAL, SERIAL_1970, serial_dates
from sim.history.spellings import CERTAIN, CLOCK, Readings, readings
from sim.history.table import Column, Floats, RawTable, Strings, matching

DAY = 86_400
GRAIN_DAYS = {
    "day": 1.0,
    "day of year": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "quarter": 365.25 / 4,
    "year": 365.25,
}
PERIODS = ("day", "week", "month")
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_ISO = r"^\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d:?\d\d)?)?)?$"
_ALLOWED = {"dmy": ("dmy", "my", "dm"), "mdy": ("mdy", "my", "md"), "ymd": ("ymd", "ym", "md")}


@dataclass(frozen=True)
class Times:
    """When each row of a table happened."""

    values: Floats
    """Seconds since 1970 if on the calendar, and otherwise period numbers. NaN where unknown."""
    grain: str
    """The unit in which the times are written: a key of `GRAIN_DAYS`, or "step"."""
    calendar: bool
    """Whether the times name their year, and so can be placed on the calendar."""
    columns: tuple[Column, ...]
    order: str = CERTAIN
    rivals: dict[str, Floats] = field(default_factory=dict)
    """Other orders of day, month and year that fit every cell."""
    remark: str | None = None
    settling_orders: tuple[str, ...] = ()
    """The values of `date_order` that each leave just one of the rival readings."""

    @property
    def distinct(self) -> Floats:
        """The distinct known times, in rising order."""
        return np.unique(self.values[~np.isnan(self.values)])

    def cell(self, index: int | np.intp) -> str:
        """Return the date of row `index` as the file writes it, quoted for a message."""
        return shown(" ".join(column[index] for column in self.columns).strip())


def read_times(
    table: RawTable, column: Column, whole: RawTable | None, hint: str | None, order: str | None
) -> Times | None:
    """Read a column as dates or numbered periods. Return None if under half its cells are.

    Args:
        table: The selected rows.
        column: The column of `table` to read.
        whole: The table before rows were selected. Its other rows may settle the order of day and
            month.
        hint: The role of the column's header, such as "week", which tells what bare numbers mean.
        order: The user's `date_order`, if given.
    """
    cells, codes = column.distinct
    serial = matching(cells, SERIAL)
    if serial.any() and not serial.all() and (dates := serial_dates(cells.to_pylist())):
        texts = pa.array([dates.get(cell, cell) for cell in cells.to_pylist()], pa.string())
        times = _read_column(table, replace(column, cells=texts.take(codes)), whole, hint, order)
        if times and times.calendar:
            number = next(cell for cell in cells.to_pylist() if cell in dates)
            remark = (
                f"Read the numbers among the dates in {shown(column.name)} as spreadsheet serial "
                f"dates, counted from 1900: {number} is {dates[number]}."
            )
            return replace(times, columns=(column,), remark=remark)
    return _read_column(table, column, whole, hint, order)


def _read_column(
    table: RawTable, column: Column, whole: RawTable | None, hint: str | None, order: str | None
) -> Times | None:
    cells, codes = column.distinct
    numbers = plain_numbers(cells)
    filled = ~column.blank
    if 2 * np.count_nonzero(~np.isnan(numbers)[codes]) > np.count_nonzero(filled):
        if times := _from_numbers(numbers[codes], column, hint):
            return times
        hint = hint or "period"
    if (seconds := _iso(cells, codes)) is not None:
        return Times(seconds[codes], "day", True, (column,))
    times = _from_text(table, column, whole, hint, order)
    if times and 2 * np.count_nonzero(~np.isnan(times.values)) >= np.count_nonzero(filled):
        return times
    return None


def _from_numbers(numbers: Floats, column: Column, hint: str | None) -> Times | None:
    low, middle, high = np.nanquantile(numbers, [0.05, 0.5, 0.95], method="nearest")
    if low >= 20_000 and high < 80_000 and not (hint == "quarter" and high < 22_000):
        seconds = np.round((numbers - SERIAL_1970) * DAY)
        seconds[(numbers < 10_000) | (numbers >= 100_000)] = np.nan
        remark = f"Read {shown(column.name)} as spreadsheet serial dates, counted from 1900."
        return Times(seconds, "day", True, (column,), remark=remark)
    for per_second in (1, 1e3, 1e6, 1e9):
        if low >= 1e8 * per_second and high < 4e9 * per_second and hint in ("date", "period"):
            seconds = np.where(np.abs(numbers / middle - 1) < 10, numbers // per_second, np.nan)
            remark = f"Read {shown(column.name)} as Unix times, in UTC."
            return Times(seconds, "day", True, (column,), remark=remark)
    years = low >= 1800 and high <= 2200 and hint not in ("day", "week")
    decimal_years = years and hint != "month" and bool(np.nansum(numbers % 1))
    if np.nanmin(numbers) < 1000 and not years and high < 100 * len(numbers) + 10_000:
        return Times(numbers, hint if hint in GRAIN_DAYS else "step", False, (column,))
    if decimal_years or (high < 20_000 and not years and hint != "date"):
        return Times(numbers, "step", False, (column,))
    return None


def _iso(cells: Strings, codes: np.ndarray) -> Floats | None:
    """Convert a column whose only dates are ISO dates to seconds, all at once. Otherwise return
    None.
    """
    iso = matching(cells, _ISO)
    others = cells.filter(~iso)
    if 2 * np.count_nonzero(iso[codes]) <= len(codes) or len(others) > 1000:
        return None
    if any(readings(cell) for cell in others.to_pylist()):
        return None
    seconds = np.full(len(iso), np.nan)
    try:
        stamps = pc.utf8_slice_codeunits(cells.filter(iso), 0, 19).cast(pa.timestamp("s"))
    except pa.ArrowInvalid:
        return None
    seconds[iso] = stamps.cast(pa.int64()).to_numpy()
    return seconds


def _split_clock(column: Column) -> tuple[list[str], np.ndarray, Floats]:
    """The distinct dates, which of them each row holds, and each row's time of day."""
    cells, codes = column.distinct
    if not matching(cells, r"\d:\d\d").any():
        return cells.to_pylist(), codes, np.zeros(len(codes))
    parts = pc.extract_regex(cells, r"^(?P<day>[^:]*?)(?P<clock>[ T,_]+\d{1,2}:.*)?$")
    days = pc.fill_null(pc.struct_field(parts, "day"), "").dictionary_encode()
    clocks = pc.fill_null(pc.struct_field(parts, "clock"), "").dictionary_encode()
    clock = pc.extract_regex(clocks.dictionary, f"^{CLOCK}$")
    hour, minute, second = (
        np.nan_to_num(plain_numbers(pc.fill_null(pc.struct_field(clock, name), "")))
        for name in ("hour", "minute", "second")
    )
    half = pc.fill_null(pc.struct_field(clock, "half"), "")
    hour = np.where(matching(half, "."), hour % 12 + 12 * matching(half, "p"), hour)
    seconds = (3600 * hour + 60 * minute + second)[clocks.indices.to_numpy()]
    return days.dictionary.to_pylist(), days.indices.to_numpy()[codes], seconds[codes]


def _from_text(
    table: RawTable, column: Column, whole: RawTable | None, hint: str | None, order: str | None
) -> Times | None:
    if not any(readings(cell, hint) for cell in column.sample):
        return None
    texts, codes, clock = _split_clock(column)
    read = [readings(text, hint) for text in texts]
    weights = np.bincount(codes, minlength=len(texts))
    orders = _fitting(table, column, read, codes, order)
    if len(orders) > 1 and whole is not None:
        all_texts, _, _ = _split_clock(whole.column_at(column.position))
        others = [readings(text, hint) for text in all_texts]
        orders = [candidate for candidate in orders if candidate in _common(others)] or orders
    by_order = {candidate: _moments(read, weights, candidate) for candidate in orders}
    first, *rest = _plausible(by_order)
    grain, calendar, _ = by_order[first]

    def row_times(candidate: str) -> Floats:
        _, on_calendar, values = by_order[candidate]
        return np.asarray(values[codes] * DAY + clock if on_calendar else values[codes])

    if first in ORDERS:
        _refuse_half_converted(table, column, read, codes)
    if first != CERTAIN and calendar and _span(by_order[first][2]) > 95 * 365:
        raise InputError(
            f"the years in {shown(column.name)} span a century, as two-digit years do when they "
            "cross 1940. Write the years in full, or keep the file's order with --date-column none."
        )
    rivals = {candidate: row_times(candidate) for candidate in rest}
    settling = _settling_orders(by_order, {first, *rest}) if rest and not order else ()
    return Times(row_times(first), grain, calendar, (column,), first, rivals, None, settling)


def _settling_orders(
    by_order: dict[str, tuple[str, bool, Floats]], plausible: set[str]
) -> tuple[str, ...]:
    """The values of `date_order` that would leave one reading, and a plausible one."""
    settling = []
    for option, allowed in _ALLOWED.items():
        remaining = {order: by_order[order] for order in allowed if order in by_order}
        if plausible & set(remaining) and len(_plausible(remaining)) == 1:
            settling.append(option)
    return tuple(settling)


def _family(meanings: Readings) -> int:
    """Classify a cell by its readings: 0 certain, 2 or 3 numeric parts, or 4 with a named month."""
    return min(len(next(iter(meanings), CERTAIN)), 4)


def _common(read: list[Readings]) -> list[str]:
    """The orders that fit every cell which needs one."""
    families = Counter(_family(meanings) for meanings in read if _family(meanings))
    if not families:
        return [CERTAIN]
    family = families.most_common(1)[0][0]
    keys = {tuple(meanings) for meanings in read if _family(meanings) == family}
    return [order for order in min(keys) if all(order in key for key in keys)]


def _fitting(
    table: RawTable, column: Column, read: list[Readings], codes: np.ndarray, order: str | None
) -> list[str]:
    """Return the orders of day, month and year that fit every cell, or refuse if there is none."""
    orders = _common(read)
    doubtful = [code for code, meanings in enumerate(read) if _family(meanings) in (2, 3)]

    def example(code: int) -> str:
        return table.cite(column, np.argmax(codes == code))

    if order and doubtful:
        for code in doubtful:
            if not any(candidate in read[code] for candidate in _ALLOWED[order]):
                raise InputError(
                    f"{example(code)}, which is no date with the {ORDERS[order]}. "
                    "Correct the cell, or change --date-order."
                )
        orders = [candidate for candidate in orders if candidate in _ALLOWED[order]]
    if not orders:
        unsettled = [code for code, meanings in enumerate(read) if _family(meanings)]
        first = min(unsettled, key=lambda code: len(read[code]))
        other = next(code for code in unsettled if next(iter(read[first])) not in read[code])
        raise InputError(
            f"{example(first)} but {example(other)}: no one order of day, month and year fits "
            "both. Write the dates one way, or keep the file's order with --date-column none."
        )
    return orders


def _moments(read: list[Readings], weights: np.ndarray, order: str) -> tuple[str, bool, Floats]:
    """The commonest grain and its cells' values. Others, like a year among months, are NaN."""
    moments = [meanings.get(order) or meanings.get(CERTAIN) for meanings in read]
    tally: Counter[tuple[str, bool]] = Counter()
    for moment, weight in zip(moments, weights.tolist(), strict=True):
        if moment:
            tally[moment.grain, moment.calendar] += weight
    usual = tally.most_common(1)[0][0] if tally else ("day", True)
    values = np.full(len(moments), np.nan)
    for code, moment in enumerate(moments):
        if moment and (moment.grain, moment.calendar) == usual:
            values[code] = moment.value
    return *usual, values


def _span(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def evenness(days: Floats) -> float:
    """Return the share of steps between dates that equal the commonest step.

    `days` are dates in days. Months, quarters and years of different lengths count as equal.
    """
    steps = np.diff(np.unique(days[~np.isnan(days)]))
    for low, high in ((28, 31), (89, 92), (365, 366)):
        steps[(steps >= low) & (steps <= high)] = low
    return float(np.unique(steps, return_counts=True)[1].max() / len(steps)) if len(steps) else 1.0


def spacing(days: np.ndarray) -> float:
    """Return the number of days that each row covers, given the sorted distinct dates in days.

    Irregular dates are taken for order lines, which cover one day.
    """
    steps = np.diff(days)
    if len(steps) < 3 or steps.min() < 7:
        return 1
    return float(steps.min()) if evenness(days.astype(float)) >= 0.75 else 1


def shortest_period(times: Times | None) -> str | None:
    """Return the shortest of day, week and month that the rows can be summed into, if any."""
    if times is None:
        return None
    if not times.calendar:
        grain = times.grain.removesuffix(" of year")
        return grain if grain in PERIODS else None
    apart = max(spacing(np.unique(times.distinct // DAY)), GRAIN_DAYS[times.grain])
    return next((period for period in PERIODS if apart <= GRAIN_DAYS[period] + 1), None)


def usable_period(times: Times | None, wanted: str | None) -> str | None:
    """Return the period to advise: `wanted` if the rows can be summed into it, else the
    shortest.
    """
    shortest = shortest_period(times)
    if times and times.calendar and shortest and wanted:
        return max(shortest, wanted, key=GRAIN_DAYS.__getitem__)
    return shortest


def _plausible(by_order: dict[str, tuple[str, bool, Floats]]) -> list[str]:
    """Drop orders that take days for two-digit years, and so scatter the dates over decades."""
    if len(by_order) == 1:
        return list(by_order)
    if set(by_order) <= set(ORDERS):
        even = {order: evenness(values) for order, (_, _, values) in by_order.items()}
        orders = sorted(by_order, key=lambda order: -even[order])
        if "ymd" in by_order:
            rest = [order for order in orders if order != "ymd"]
            spans = {order: _span(values) for order, (_, _, values) in by_order.items()}
            scattered = spans.pop("ymd") > 3 * min(spans.values())
            if (even["ymd"] < 0.9 <= even[rest[0]]) or (scattered and even["ymd"] <= even[rest[0]]):
                return rest
        return orders
    density = {order: _density(*reading) for order, reading in by_order.items()}
    orders = sorted(by_order, key=lambda order: -density[order])
    return [order for order in orders if 2 * density[order] > density[orders[0]]] or orders


def _density(grain: str, calendar: bool, values: Floats) -> float:
    """The share of the periods between the first date and the last that have a row."""
    known = np.unique(values[~np.isnan(values)])
    if len(known) < 2:
        return 1.0
    span = np.ptp(known) if calendar else 366 - np.diff(known, append=known[0] + 366).max()
    return float(len(known) / (span / GRAIN_DAYS.get(grain, 1) + 1))


def _refuse_half_converted(
    table: RawTable, column: Column, read: list[Readings], codes: np.ndarray
) -> None:
    """Refuse dates that a spreadsheet in another locale has partly converted.

    It swaps day and month where both are 12 or less, and leaves the other dates as text.
    """
    converted = [code for code, meanings in enumerate(read) if CERTAIN in meanings]
    left = [meanings for meanings in read if _family(meanings) == 3]
    days = np.array([read[code][CERTAIN].value for code in converted], dtype="datetime64[D]")
    if (
        min(len(converted), len(left)) >= 3
        and (days - days.astype("datetime64[M]") < np.timedelta64(12, "D")).all()
        and not any("dmy" in meanings and "mdy" in meanings for meanings in left)
    ):
        index = np.argmax(codes == converted[0])
        raise InputError(
            f"only the dates that read both ways, such as {shown(column[index])} in "
            f"{table.place(index)}, were converted by a spreadsheet, which may have swapped day "
            "and month. Write the dates one way, or keep the file's order with --date-column none."
        )
