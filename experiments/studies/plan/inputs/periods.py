"""Cut the time that the sales cover into equal periods, of which the last is complete."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from experiments.studies.plan.inputs.options import Options
from sim import limits
from sim.errors import InputError
from sim.history.dates import DAY, GRAIN_DAYS, Times
from sim.history.messages import counted
from sim.history.table import Floats, Indices, Mask, Notes
from sim.history.vocabulary import fold

Days = NDArray[np.int64]
"""Days since 1970-01-01."""

EPOCH = datetime.date(1970, 1, 1)
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_LEAST_WEEKS = 8  # of dated rows, below which they are summed by day
_PERIODS_TO_HIDE_A_SHORT_FIRST = 26
_STRAY_GAP_DAYS = 270


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods of a history.

    Attributes:
        edges: The first day of each period and the day after the last, in days since 1970. If the
            periods have no dates, their numbers.
        days: The length of a period.
        dated: Whether the periods are on the calendar.
        last_day: The last day that the sales cover, if they are dated.
        presummed: Whether each row is a whole period, so that no date shows where the sales end.
    """

    edges: Floats
    days: float
    dated: bool
    last_day: float = np.nan
    presummed: bool = True

    def __len__(self) -> int:
        return len(self.edges) - 1

    def locate(self, times: Times) -> Indices:
        """Return the period of each row, or -1 for a row outside them all."""
        moments = times.values // DAY if self.dated else times.values
        indices = np.searchsorted(self.edges, moments, "right") - 1
        return np.where(indices < len(self), indices, -1)

    def first(self, count: int) -> "Periods":
        """Return the first `count` periods."""
        last_day = self.edges[count] - 1 if count < len(self) else self.last_day
        return replace(self, edges=self.edges[: count + 1], last_day=last_day)

    def name(self, index: int) -> str:
        """Return a period as a message names it."""
        index %= len(self)
        if self.dated:
            return f"the period from {as_date(self.edges[index])}"
        return f"period {index + 1} of {len(self)}"


def as_date(day: float) -> datetime.date:
    """Return the date of a day that is counted from 1970-01-01."""
    return EPOCH + datetime.timedelta(int(day))


def stray_dates(times: Times) -> Mask:
    """Return the few rows that are dated far from all the rest, as by a mistyped year."""
    days = times.values // DAY
    ordered = np.sort(days[~np.isnan(days)])
    if not times.calendar or times.grain in ("quarter", "year") or len(ordered) < 20:
        return np.zeros(len(days), dtype=bool)
    few = max(1, len(ordered) // 200)
    gaps = np.flatnonzero(np.diff(ordered) > _STRAY_GAP_DAYS)
    first = ordered[max(gaps[gaps < few], default=-1) + 1]
    last = ordered[min(gaps[gaps >= len(ordered) - 1 - few], default=-1)]
    return np.asarray((days < first) | (days > last))


def periods_of(times: Times, options: Options, notes: Notes) -> Periods:
    """Return the periods that the rows are summed into. Rows of unknown time do not count."""
    moments = times.values[~np.isnan(times.values)]
    if times.calendar:
        return _dated(np.unique(moments // DAY).astype(np.int64), times, options, notes)
    days = GRAIN_DAYS.get(times.grain)
    if days is None and options.period is None:
        raise InputError(
            "the periods have no dates, so their length is unknown. "
            "Give it with --period day, --period week or --period month."
        )
    if days and options.period and days != GRAIN_DAYS[options.period]:
        raise InputError(
            f"--period {options.period} needs dates with years, and {times.cell(0)} has none. "
            "Leave out --period."
        )
    _refuse_too_many(np.ptp(moments))
    edges = np.arange(moments.min(), moments.max() + 2)
    return Periods(edges, days or GRAIN_DAYS[str(options.period)], dated=False)


def _dated(days: Days, times: Times, options: Options, notes: Notes) -> Periods:
    as_of = np.inf if options.as_of is None else (options.as_of - EPOCH).days
    stated = _stated_periods(days, times)
    wanted = GRAIN_DAYS[options.period] if options.period else None
    if stated and wanted and wanted < stated.days:
        raise InputError(
            f"the dates, such as {times.cell(0)}, are about {stated.days:.0f} days apart, so "
            f"summing by {options.period} would invent periods of no demand. Leave out --period."
        )
    if stated and wanted in (None, stated.days):
        if times.grain == "day" and stated.days <= 28:
            which = "last" if days[-1] == stated.last_day else "first"
            notes.add("date-format", f"Took each date for the {which} day of its period.")
        ended = stated.edges[1:] - 1 <= as_of
        ended[-1] |= options.last_period == "complete" and stated.edges[-2] <= as_of
        periods = stated.first(int(np.count_nonzero(ended)))
    else:
        last_day = int(min(stated.last_day if stated else days[-1], as_of))
        if stated:
            notes.add(
                "unequal-months",
                "Each row counts in the month of its date, so the months hold unequal weeks.",
            )
        periods = _summed_periods(days, last_day, options, notes)
    if len(periods) < 1:
        raise InputError(
            f"the sales run from {as_date(days[0])} to {as_date(days[-1])}, and cover no whole "
            "period up to today. Check --as-of, or give a shorter --period."
        )
    _refuse_too_many(len(periods))
    return periods


def _stated_periods(days: Days, times: Times) -> Periods | None:
    """Return the weeks or months that the dates stand for, or None if they are single days."""
    steps = np.diff(days)
    months = _months(days)
    apart = np.diff(months)
    monthly = len(steps) > 0 and steps.min() >= 25 and apart.min() >= 1 and (steps % 28).any()
    if monthly and times.grain == "day":
        # Rare order lines are also a month or more apart, but on any day of the month.
        offsets = np.minimum(days - _first_days(months), 31), _first_days(months + 1) - days
        monthly = min(np.ptp(offsets[0]), np.ptp(offsets[1])) <= 3
    if times.grain in _MONTHS_IN or monthly:
        step = int(np.gcd.reduce(apart)) if len(apart) > 2 else 1
        step = max(step if step in (3, 12) else 1, _MONTHS_IN.get(times.grain, 1))
        at_ends = times.grain == "day" and (_first_days(months + 1) - days <= 4).all()
        first = months[0] - (step - 1) * at_ends
        edges = _first_days(np.arange(first, months[-1] + step + 1, step)).astype(float)
        return Periods(edges, step * GRAIN_DAYS["month"], True, edges[-1] - 1)
    weekday = int(np.bincount(days % 7).argmax())
    if times.grain != "week" and (len(days) < 2 or np.mean(days % 7 == weekday) < 0.9):
        return None
    width = int(np.gcd.reduce(steps)) if len(steps) > 2 else 7
    width = width if width in (14, 28) else 7
    ending = any(re.search(r"\bend|weekend", fold(column.name)) for column in times.columns)
    start = weekday + ending
    first = days[0] - ((days[0] - start) % 7 + (width - 7) * ending)
    edges = np.arange(first, days[-1] + width + 1, width, dtype=float)
    return Periods(edges, float(width), True, edges[-1] - 1)


def _summed_periods(days: Days, last_day: int, options: Options, notes: Notes) -> Periods:
    """Return periods for rows of single days. Weeks are counted back from the last day."""
    span = last_day + 1 - int(days[0])
    period = options.period or ("week" if span >= 7 * _LEAST_WEEKS else "day")
    if period == "month":
        first_month, last_month = _months(np.array([days[0], last_day]))
        edges = _first_days(np.arange(first_month, last_month + 2))
        # A month is complete if only its last weekend is missing, in sales that skip weekends.
        missing = np.arange(last_day + 1, edges[-1] if len(edges) else 0)
        whole = len(missing) < 3 and not np.isin(missing % 7, days % 7).any()
        if not whole and options.last_period != "complete":
            edges = edges[:-1]
    else:
        width = int(GRAIN_DAYS[period])
        edges = np.arange(last_day + 1, days[0] - width, -width)[::-1]
    if len(edges) > 2 and (short := int(days[0] - edges[0])) > 2:
        kept = len(edges) > _PERIODS_TO_HIDE_A_SHORT_FIRST
        edges = edges if kept else edges[1:]
        notes.add(
            "partial-period",
            f"The sales begin {counted(short, 'day')} into the first {period}, which "
            + ("may therefore be low." if kept else "was therefore left out."),
        )
    if options.period is None:
        notes.add("rows-summed", f"Summed the rows by {period}. --period chooses another length.")
    return Periods(edges.astype(float), GRAIN_DAYS[period], True, last_day, presummed=False)


def _months(days: Days) -> Days:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _first_days(months: Days) -> Days:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _refuse_too_many(count: float) -> None:
    if count > limits.PLAN_PERIODS:
        raise InputError(
            f"the sales span {count:,.0f} periods, past the limit of {limits.PLAN_PERIODS:,}. "
            "Check the first and last dates, or give a longer --period."
        )


def complete_periods(sales: Floats, periods: Periods, options: Options, notes: Notes) -> int:
    """Return how many of the periods are complete, where only the sales themselves can tell.

    Periods at the end in which nothing sold have not happened yet. The last of the rest is still
    in progress if it sold under 70% of the least that any period of the year before it did.
    With few items, either may be chance, and the period counts.
    """
    totals = np.nansum(sales, axis=0)
    count = len(periods)
    if options.last_period == "complete":
        return count

    def is_low(index: int, share: float) -> bool:
        earlier = slice(max(0, index - round(380 / periods.days)), index)
        sold = totals[earlier][totals[earlier] > 0]
        sellers = np.count_nonzero(sales[:, earlier] > 0, axis=0)
        many = len(sold) >= 4 and np.median(sellers[sellers > 0]) >= 5
        return bool(many and totals[index] <= share * sold.min())

    if periods.presummed:
        while count > 1 and is_low(count - 1, 0.0):
            count -= 1
    if count > 1 and (
        options.last_period == "incomplete" or (periods.presummed and is_low(count - 1, 0.7))
    ):
        count -= 1
    if count < len(periods):
        notes.add(
            "partial-period",
            f"Left out {periods.name(count)}{' and those after it' * (count < len(periods) - 1)} "
            f"as incomplete: it has {totals[count]:,.0f} units, against {totals[count - 1]:,.0f} "
            "in the period before. If demand really fell, use --last-period complete.",
        )
    return count
