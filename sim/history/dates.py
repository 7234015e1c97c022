"""Read one column as times, settling the order of day, month and year from all its cells."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.errors import InputError
from sim.history.numbers import plain_numbers
from sim.history.serials import SERIAL, SERIAL_1970, serial_dates
from sim.history.spellings import CERTAIN, CLOCK, Moment, readings
from sim.history.table import Column, Floats, Strings, Table, matching, shown

DAY = 86_400
GRAIN_DAYS = {
    "day": 1.0,
    "day of year": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "quarter": 365.25 / 4,
    "year": 365.25,
}
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_ISO = r"^\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d:?\d\d)?)?)?$"
_ALLOWED = {"dmy": ("dmy", "my", "dm"), "mdy": ("mdy", "my", "md"), "ymd": ("ymd", "ym", "md")}


@dataclass(frozen=True)
class Times:
    """When each row of a table happened."""

    at: Floats
    """Seconds since 1970 if on the calendar, and otherwise period numbers. NaN where unknown."""
    grain: str
    calendar: bool
    columns: tuple[Column, ...]
    order: str = CERTAIN
    rivals: dict[str, Floats] = field(default_factory=dict)
    """Other orders of day, month and year that fit every cell."""
    remark: str | None = None
    settling_orders: tuple[str, ...] = ()
    """The values of `date_order` that each leave just one of the rival readings."""

    def cell(self, index: int | np.intp) -> str:
        return shown(" ".join(column[index] for column in self.columns).strip())


def read_times(
    table: Table, column: Column, whole: Table | None, hint: str | None, order: str | None
) -> Times | None:
    """The column as times, or None if few of its cells are. `whole` has the unselected rows too."""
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
    table: Table, column: Column, whole: Table | None, hint: str | None, order: str | None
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
    if times and 2 * np.count_nonzero(~np.isnan(times.at)) >= np.count_nonzero(filled):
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
    """The quick way, for a column in which nothing but ISO dates is a date."""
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
    table: Table, column: Column, whole: Table | None, hint: str | None, order: str | None
) -> Times | None:
    if not any(readings(cell, hint) for cell in column.sample):
        return None
    texts, codes, clock = _split_clock(column)
    read = [readings(text, hint) for text in texts]
    weights = np.bincount(codes, minlength=len(texts))
    orders = _fitting(table, column, read, codes, order)
    if len(orders) > 1 and whole is not None:
        others = [readings(text, hint) for text in _split_clock(whole.at(column.position))[0]]
        orders = [one for one in orders if one in _common(others)] or orders
    found = {one: _moments(read, weights, one) for one in orders}
    first, *rest = _plausible(found)
    grain, calendar, _ = found[first]

    def at(one: str) -> Floats:
        _, on_calendar, values = found[one]
        return np.asarray(values[codes] * DAY + clock if on_calendar else values[codes])

    if first in ORDERS:
        _refuse_half_converted(table, column, read, codes)
    if first != CERTAIN and calendar and _span(found[first][2]) > 95 * 365:
        raise InputError(
            f"the years in {shown(column.name)} span a century, as two-digit years do when they "
            "cross 1940. Write the years in full, or keep the file's order with --date-column none."
        )
    rivals = {one: at(one) for one in rest}
    settling = _settling_orders(found, {first, *rest}) if rest and not order else ()
    return Times(at(first), grain, calendar, (column,), first, rivals, settling_orders=settling)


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


def _family(found: dict[str, Moment]) -> int:
    """Tells dates of three parts from those of two, and from those that name their month."""
    return min(len(next(iter(found), CERTAIN)), 4)


def _common(read: list[dict[str, Moment]]) -> list[str]:
    """The orders that fit every cell which needs one."""
    families = Counter(_family(found) for found in read if _family(found))
    if not families:
        return [CERTAIN]
    family = families.most_common(1)[0][0]
    keys = {tuple(found) for found in read if _family(found) == family}
    return [order for order in min(keys) if all(order in key for key in keys)]


def _fitting(
    table: Table,
    column: Column,
    read: list[dict[str, Moment]],
    codes: np.ndarray,
    order: str | None,
) -> list[str]:
    orders = _common(read)
    doubtful = [at for at, found in enumerate(read) if _family(found) in (2, 3)]

    def example(at: int) -> str:
        index = np.argmax(codes == at)
        return f"{table.place(index)} holds {shown(column[index])}"

    if order and doubtful:
        for at in doubtful:
            if not any(one in read[at] for one in _ALLOWED[order]):
                raise InputError(
                    f"{example(at)}, which is no date with the {ORDERS[order]}. "
                    "Correct the cell, or change --date-order."
                )
        orders = [one for one in orders if one in _ALLOWED[order]]
    if not orders:
        unsettled = [at for at, found in enumerate(read) if _family(found)]
        one = min(unsettled, key=lambda at: len(read[at]))
        other = next(at for at in unsettled if next(iter(read[one])) not in read[at])
        raise InputError(
            f"{example(one)} but {example(other)}: no one order of day, month and year fits "
            "both. Write the dates one way, or keep the file's order with --date-column none."
        )
    return orders


def _moments(
    read: list[dict[str, Moment]], weights: np.ndarray, order: str
) -> tuple[str, bool, Floats]:
    """The commonest grain and its cells' values. Others, like a year among months, are NaN."""
    moments = [found.get(order) or found.get(CERTAIN) for found in read]
    tally: Counter[tuple[str, bool]] = Counter()
    for moment, weight in zip(moments, weights.tolist(), strict=True):
        if moment:
            tally[moment.grain, moment.calendar] += weight
    usual = tally.most_common(1)[0][0] if tally else ("day", True)
    values = [
        one.value if one and (one.grain, one.calendar) == usual else np.nan for one in moments
    ]
    return *usual, np.array(values, dtype=float)


def _span(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def evenness(days: Floats) -> float:
    """The share of steps between dates that are the commonest step, months counting as equal."""
    steps = np.diff(np.unique(days[~np.isnan(days)]))
    for low, high in ((28, 31), (89, 92), (365, 366)):
        steps[(steps >= low) & (steps <= high)] = low
    return float(np.unique(steps, return_counts=True)[1].max() / len(steps)) if len(steps) else 1.0


def spacing(days: np.ndarray) -> float:
    """The days that each row covers, if its distinct dates are regular; order lines cover one."""
    steps = np.diff(days)
    if len(steps) < 3 or steps.min() < 7:
        return 1
    return float(steps.min()) if evenness(days.astype(float)) >= 0.75 else 1


def shortest_period(times: Times | None) -> str | None:
    """The shortest `period` that the rows can be summed into, if any."""
    if times is None:
        return None
    if not times.calendar:
        return {"day": "day", "day of year": "day", "week": "week", "month": "month"}.get(
            times.grain
        )
    apart = max(spacing(np.unique(times.at[~np.isnan(times.at)] // DAY)), GRAIN_DAYS[times.grain])
    return next((one for one in ("day", "week", "month") if apart <= GRAIN_DAYS[one] + 1), None)


def usable_period(times: Times | None, wanted: str | None) -> str | None:
    """The `period` to advise: the wanted one if the rows can be summed into it, or the shortest."""
    shortest = shortest_period(times)
    if times and times.calendar and shortest and wanted:
        return max(shortest, wanted, key=GRAIN_DAYS.__getitem__)
    return shortest


def _plausible(found: dict[str, tuple[str, bool, Floats]]) -> list[str]:
    """Drop orders that take days for two-digit years, and so scatter the dates over decades."""
    if len(found) == 1:
        return list(found)
    if set(found) <= set(ORDERS):
        even = {order: evenness(values) for order, (_, _, values) in found.items()}
        orders = sorted(found, key=lambda order: -even[order])
        if "ymd" in found:
            rest = [order for order in orders if order != "ymd"]
            scattered = _span(found["ymd"][2]) > 3 * min(_span(found[one][2]) for one in rest)
            if (even["ymd"] < 0.9 <= even[rest[0]]) or (scattered and even["ymd"] <= even[rest[0]]):
                return rest
        return orders
    density = {order: _density(*reading) for order, reading in found.items()}
    orders = sorted(found, key=lambda order: -density[order])
    return [order for order in orders if 2 * density[order] > density[orders[0]]] or orders


def _density(grain: str, calendar: bool, values: Floats) -> float:
    """The share of the periods between the first date and the last that have a row."""
    known = np.unique(values[~np.isnan(values)])
    if len(known) < 2:
        return 1.0
    span = np.ptp(known) if calendar else 366 - np.diff(known, append=known[0] + 366).max()
    return float(len(known) / (span / GRAIN_DAYS.get(grain, 1) + 1))


def _refuse_half_converted(
    table: Table, column: Column, read: list[dict[str, Moment]], codes: np.ndarray
) -> None:
    """A spreadsheet in another locale swaps day and month where it can, and leaves the rest."""
    converted = {at: found[CERTAIN].value for at, found in enumerate(read) if CERTAIN in found}
    left = [found for found in read if _family(found) == 3]
    days = np.array(list(converted.values()), dtype="datetime64[D]")
    if (
        min(len(converted), len(left)) >= 3
        and (days - days.astype("datetime64[M]") < np.timedelta64(12, "D")).all()
        and not any("dmy" in found and "mdy" in found for found in left)
    ):
        index = np.argmax(codes == next(iter(converted)))
        raise InputError(
            f"only the dates that read both ways, such as {shown(column[index])} in "
            f"{table.place(index)}, were converted by a spreadsheet, which may have swapped day "
            "and month. Write the dates one way, or keep the file's order with --date-column none."
        )
