"""Read the open orders, from a list of order lines or from columns of the stock table."""

import datetime
import re

import numpy as np
import pandas as pd
import pyarrow as pa

from experiments.studies.plan.catalogue import ORDER_COLUMNS
from experiments.studies.plan.inputs.headings import FIELDS
from experiments.studies.plan.inputs.lines import settle_order
from experiments.studies.plan.inputs.periods import EPOCH
from experiments.studies.plan.inputs.sales import amount
from experiments.studies.plan.inputs.source import Source
from sim.errors import InputError
from sim.history.dates import DAY, read_times
from sim.history.messages import counted, listed, shown
from sim.history.numbers import MISSING, plain_numbers
from sim.history.records import labels_of
from sim.history.spellings import as_period
from sim.history.table import Column, Floats, RawTable, matching
from sim.history.vocabulary import fold

_CLOSED = r"^(closed|cancell?ed|complete|completed|(fully )?(received|delivered)|void|rejected)$"
_INCOMING = re.compile(
    r"\b(on ?order|open (orders?|pos?)|in ?transit|incoming|inbound|arriv\w+|due|eta|pos?"
    r"|receipts?|deliver(y|ies)|orders?)\b"
)
_WEEK = re.compile(r"(?:w|wk|week|cw|kw) ?(\+?) ?(\d{1,2})|(\+?)(\d{1,2}) ?(?:w|wks?|weeks?)")
_MOST_BARE_WEEKS = 13  # More columns headed only "W1", "W2" and so on are likelier to be sales.


def read_order_lines(
    source: Source, today: datetime.date | None, order: str | None
) -> pd.DataFrame:
    """Return the open part of each order line, with the columns `ORDER_COLUMNS`.

    Args:
        source: The input of orders.
        today: The day from which due days are counted.
        order: The order of day and month in the sales, for due dates that read both ways.
    """
    source.assign(FIELDS["orders"][1:])
    if source.column("due") is None and source.chosen("due") is None:
        bare = [column for column in source.free if fold(column.name) == "date"]
        source.taken |= {column.position: "due" for column in bare[:1]}
    if source.column("open") and not source.chosen("quantity"):
        unneeded = ("quantity", "received")
        source.taken = {place: use for place, use in source.taken.items() if use not in unneeded}
    if status := source.column("status"):
        closed = matching(status.cells, _CLOSED)
        source.notes.passed_over(source.table, closed, "closed, according to the status")
        source.keep(~closed)
    quantity = source.column("quantity") or source.column("open") or source.required("quantity")
    units = source.numbers(quantity, "The order was left out.")
    unusable = (units < 0) | quantity.blank
    source.report(unusable, "unusable-value", quantity, "is no quantity. The order was left out.")
    if received := source.column("received"):
        units = units - np.nan_to_num(source.numbers(received, "It was read as 0."))
    is_open = (units > 1e-9) & ~unusable
    source.keep(is_open)
    supplier = source.column("supplier")
    values = (
        source.codes,
        labels_of(supplier) if supplier else "",
        units[is_open],
        _due_days(source, today, order),
    )
    source.notes.add(
        "orders-read",
        f"Read {amount(units[is_open].sum())} units on order, in {np.count_nonzero(is_open):,} "
        f"open lines of {len(is_open):,}.",
    )
    return pd.DataFrame(dict(zip(ORDER_COLUMNS, values, strict=True)))


def _due_days(source: Source, today: datetime.date | None, order: str | None) -> Floats:
    if counted_days := source.column("due_day"):
        return source.numbers(counted_days)
    due = source.column("due")
    if due is None or (blank := matching(due.cells, MISSING)).all():
        return np.full(len(source.table), np.nan)
    if (np.abs(plain_numbers(due.cells)) < 1000)[~blank].all():
        raise InputError(
            f"{shown(due.name)} holds numbers such as {shown(due[np.argmax(~blank)])}, and not "
            f"dates. If they are days from today, use {source.flag('due_day', due.name)}."
        )
    # Marks such as "TBC" may outnumber the dates, and must not hide them.
    numeric = matching(due.cells, r"\d")
    days = np.full(len(source.table), np.nan)
    table = source.table.take(numeric)
    if len(table):
        days[numeric] = _days_from_today(source, table, table.column_at(due.position), today, order)
    problem = "is not a date. The order was read as having no due date."
    source.report(np.isnan(days) & ~blank, "unusable-date", due, problem)
    return days


def _days_from_today(
    source: Source, table: RawTable, column: Column, today: datetime.date | None, order: str | None
) -> Floats:
    times = read_times(table, column, None, "date", source.options.date_order)
    if times and times.rivals and order in (times.order, *times.rivals):
        times = read_times(table, column, None, "date", order)
    if times is None or not times.calendar:
        return np.full(len(table), np.nan)
    if today is None:
        raise InputError(
            "the orders have due dates, but the sales have no dates that tell today's. "
            "Give it with --as-of, as in --as-of 2024-01-31."
        )
    settle_order(
        Source("orders", "", table, source.options, source.problems, notes=source.notes), times
    )
    # An order that is due in a week or a month may come as late as its end.
    slack = {"week": 6, "month": 29}.get(times.grain, 0)
    return np.asarray(times.values // DAY + slack - (today - EPOCH).days)


def read_order_columns(
    source: Source, today: datetime.date | None, order: str | None
) -> pd.DataFrame:
    """Return the open orders that stand in columns of a table of items or stock.

    There may be one column of the units on order, or one column for each week of arrival. The
    arguments are those of `read_order_lines`.
    """
    totals = [
        source.table.column_at(place) for place, use in source.taken.items() if use == "on_order"
    ]
    chosen = source.chosen("on_order")
    due_days = _arrivals(source, source.free if chosen is None else chosen, today, order)
    if due_days and chosen is None:
        # A single column beside those of the weeks is their sum.
        source.taken = {place: use for place, use in source.taken.items() if use != "on_order"}
    else:
        due_days = dict.fromkeys(totals, np.nan) | due_days
    supplier = source.column("supplier")
    parts = []
    for column, due_day in due_days.items():
        source.taken[column.position] = "on_order"
        units = source.numbers(column, "The order was left out.")
        source.report(units < 0, "unusable-value", column, "is negative. The order was left out.")
        values = (source.codes, labels_of(supplier) if supplier else "", units, due_day)
        parts.append(pd.DataFrame(dict(zip(ORDER_COLUMNS, values, strict=True)))[units > 0])
    if not parts:
        return pd.DataFrame(columns=list(ORDER_COLUMNS))
    orders = pd.concat(parts)
    days = ", ".join(f"{day:g}" for day in due_days.values() if not np.isnan(day))
    source.notes.add(
        "orders-read",
        f"Read {amount(orders['units'].sum())} units on order, in {counted(len(orders), 'cell')} "
        f"under {listed([column.name for column in due_days])}"
        + (f", as due in {days} days" if days else "")
        + f". If these are not open orders, use {source.flag('on_order', 'none')}.",
    )
    return orders


def _arrivals(
    source: Source, columns: list[Column], today: datetime.date | None, order: str | None
) -> dict[Column, float]:
    """Return the due day of each column that is headed by a week or a date of arrival."""
    weeks: dict[Column, int] = {}
    dates: dict[Column, str] = {}
    marked, relative = set(), False
    for column in columns:
        heading = fold(column.name)
        rest = re.sub(r"\b(qty|quantity|units|in|on|of|by)\b", "", _INCOMING.sub("", heading))
        rest = rest.strip(" :()-")
        if _INCOMING.search(heading) or source.chosen("on_order"):
            marked.add(column)
        if week := _WEEK.fullmatch(rest):
            weeks[column] = int(week[2] or week[4])
            relative |= bool(week[1] or week[4])
        elif (moment := as_period(rest)) and moment.calendar and moment.grain in ("day", "week"):
            dates[column] = rest
    if marked & set(weeks) or len(weeks) > _MOST_BARE_WEEKS or source.periods:
        weeks = {column: week for column, week in weeks.items() if column in marked}
    due_days: dict[Column, float] = {}
    if weeks and (relative or next(iter(weeks.values())) <= 1):
        due_days = {column: 7.0 * week for column, week in weeks.items()}
    elif weeks:
        due_days = {column: _end_of_week(week, today) for column, week in weeks.items()}
    if dates and (today or marked & set(dates)):
        headings = Column("the header", 0, pa.array(list(dates.values())))
        table = RawTable([headings], np.ones(len(dates), dtype=np.intp))
        days = _days_from_today(source, table, headings, today, order)
        due_days |= dict(zip(dates, days.tolist(), strict=True))
    # Columns of past weeks or dates, with no word of orders in their headings, are a history.
    past = any(day < -7 for column, day in due_days.items() if column not in marked)
    return {column: day for column, day in due_days.items() if column in marked or not past}


def _end_of_week(week: int, today: datetime.date | None) -> float:
    """Return the days from today to the end of the nearest calendar week with this number."""
    if today is None:
        raise InputError(
            f"a column is headed by week {week}, but the sales have no dates that tell which week "
            "it is now. Give today's date with --as-of, or use --column on_order=none."
        )
    years = range(today.year - 1, today.year + 2)
    first_sundays = [datetime.date.fromisocalendar(year, 1, 7) for year in years]
    return float(min(((day - today).days + 7 * (week - 1) for day in first_sundays), key=abs))
