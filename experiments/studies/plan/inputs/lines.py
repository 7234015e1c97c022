"""Turn sales in any layout into lines of one item, one time and one number."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from experiments.studies.plan.inputs.codes import Register
from experiments.studies.plan.inputs.headings import FIELDS, TERMS, rank
from experiments.studies.plan.inputs.source import Source
from sim.errors import InputError
from sim.history.across import turn
from sim.history.dates import ORDERS, Times
from sim.history.kinds import column_kind
from sim.history.numbers import MISSING
from sim.history.ordering import clearly_first, two_readings
from sim.history.records import without_summaries
from sim.history.selection import EVERY
from sim.history.table import Column, Floats, Notes, RawTable, across_flag, matching
from sim.history.timeline import find_times, tells_time
from sim.history.vocabulary import HAS_SUMMARY, IS_TOTAL, fold, role
from sim.history.yearless import counted_on

_UNOBSERVED = "It was left out, and not taken as zero."


@dataclass(frozen=True, eq=False)
class Lines:
    """The cells of a history.

    Attributes:
        source: The input, with one row per line.
        value: Its column of quantities.
        numbers: The quantities, with NaN where a cell is blank or unreadable.
        times: The time of each line.
        listed: Whether the file lists its lines, so that an absent line means that nothing sold.
            Otherwise it has a cell for every item and period.
    """

    source: Source
    value: Column
    numbers: Floats
    times: Times
    listed: bool


def read_lines(source: Source, register: Register) -> Lines:
    """Return the lines of the sales or of the in-stock table, and register their items."""
    name = "quantity" if source.role == "sales" else "in_stock"
    details = FIELDS[source.role][3:]
    if source.periods:
        register.enter(source)
        # MIN and MAX beside the periods summarise them, and are not the ERP's levels.
        summaries = [one for one in source.free if fold(one.name) in ("min", "max")]
        source.taken |= {column.position: "" for column in summaries}
        source.assign(details)
        source.taken = {position: use for position, use in source.taken.items() if use}
        return _from_periods_across(source)
    # A line of sales may repeat its item's terms, but its stock would be that of a past day.
    source.assign((name, "date", *details), (name, "date", *(one for one in TERMS if details)))
    if source.key:
        register.enter(source)
        return _from_list(source, _value_column(source, name))
    first = source.table.columns[0]
    source.table = without_summaries(source.table, first, source.notes)
    if value := source.column(name):
        source.codes = np.full(len(source.table), value.name, dtype=object)
        register.parts.setdefault(value.name, (value.name,))
        return _from_list(source, value)
    return _from_items_across(source, register)


def _value_column(source: Source, name: str) -> Column:
    if source.column(name) is None and source.chosen(name) is None:
        numeric = [one for one in source.free if column_kind(one) == "number"]
        numeric = [one for one in numeric if not tells_time(one)]
        numeric = [one for one in numeric if role(one.name) in (None, "demand")]
        if len(numeric) == 1:
            source.taken[numeric[0].position] = name
        elif len(numeric) > 2 and source.role == "sales":
            across = across_flag(source.table, numeric[0], numeric[-1])
            raise InputError(f"{source.missing(name)} If the columns are periods, use {across}.")
    return source.required(name)


def _from_list(source: Source, value: Column) -> Lines:
    total = np.zeros(len(source.table), dtype=bool)
    for column in source.table.columns:
        if column.position not in source.key and tells_time(column):
            total |= matching(column.distinct[0], HAS_SUMMARY)[column.distinct[1]]
        elif rank("place", column.name) is not None:
            total |= matching(column.distinct[0], IS_TOTAL)[column.distinct[1]]
    source.notes.passed_over(source.table, total, "a total")
    source.keep(~total)
    if not len(source.table):
        raise InputError("there are no rows of sales under the header. Export the file again.")
    value = source.table.column_at(value.position)
    items = Column("item", 0, pa.array(source.codes, pa.string()))
    times = _times_down(source, value, items)
    return Lines(source, value, source.numbers(value, _UNOBSERVED), times, listed=True)


def _from_periods_across(source: Source) -> Lines:
    periods = source.periods
    years = [column for column in source.free if role(column.name) == "year"]
    years = [column for column in years if len(column.distinct[0]) > 1]
    source.taken |= {column.position: "year" for column in years}
    among = [one for one in source.free if periods[0] < one.position < periods[-1]]
    wanted = set(periods)
    columns = [*years, *among, *(one for one in source.table.columns if one.position in wanted)]
    # The rows are numbered afresh, so that each line leads back to the row of its item.
    numbered = replace(source.table, columns=columns, rows=np.arange(len(source.table)))
    reading = source.options.reading(source.role).model_copy(update={"where": {"": EVERY}})
    turned, value = turn(numbered, periods, reading, Notes())
    rows = turned.rows
    # A row with no number at all has no lines, so its text is listed here.
    wordy = ~np.isin(np.arange(len(source.table)), rows)
    for column in columns[-len(periods) :] if wordy.any() else ():
        unreadable = wordy & ~matching(column.cells, MISSING)
        source.report(unreadable, "unreadable-value", column, f"is no number. {_UNOBSERVED}")
        wordy &= ~unreadable
    turned = replace(turned, rows=source.table.rows[rows])
    value = replace(value, name="the periods")
    lines = replace(source, table=turned, codes=source.codes[rows], periods=[], key=[], taken={})
    times = _times_down(lines, value, Column("row", 0, pa.array(rows.astype(str))))
    if not times.calendar and not np.isnan(times.values).any():
        # Numbers such as 4, 8, 12 may head the columns, and each column is still one period.
        times = replace(times, values=np.unique(times.values, return_inverse=True)[1].astype(float))
    return Lines(lines, value, lines.numbers(value, _UNOBSERVED), times, listed=False)


def _from_items_across(source: Source, register: Register) -> Lines:
    """Return the lines of a table with one column per item and one row per period."""
    source.taken = {position: use for position, use in source.taken.items() if use == "date"}
    items = [one for one in source.free if column_kind(one) == "number" and not tells_time(one)]
    items = [one for one in items if not matching(pa.array([one.name]), IS_TOTAL)[0]]
    if not items:
        raise source.missing("item")
    source.taken |= {column.position: "items" for column in items}
    height = len(source.table)
    times = _times_down(source, items[0], Column("item", 0, pa.array([""] * height, pa.string())))
    rows = np.tile(np.arange(height), len(items))
    value = replace(Column.stack(items), name="the items", position=0)
    across = np.repeat([column.position for column in items], height)
    table = RawTable([value], source.table.rows[rows], source.table.separator, across=across)
    codes = np.repeat(np.array([column.name for column in items], dtype=object), height)
    lines = replace(source, table=table, codes=codes, taken={})
    register.respell(lines)
    register.parts |= {code: (code,) for code in lines.codes[::height]}
    dates = tuple(column.take(rows) for column in times.columns)
    times = replace(times, values=times.values[rows], columns=dates, rivals={})
    return Lines(lines, value, lines.numbers(value, _UNOBSERVED), times, listed=False)


def _times_down(source: Source, value: Column, items: Column) -> Times:
    """Return the time of each row. With no dates, each item's rows are its periods, in order."""
    reading = source.options.reading(source.role)
    named = source.column("date")
    if source.table.across is not None and fold(reading.date_column or "") != "none":
        reading = reading.model_copy(update={"date_column": None})
    elif named and reading.date_column is None:
        reading = reading.model_copy(update={"date_column": source.table.key(named)})
    columns = [*source.free, *([named] if named else [])]
    times = find_times(replace(source.table, columns=columns), value, None, reading)
    source.taken = {position: use for position, use in source.taken.items() if use != "date"}
    if times is None or np.isnan(times.values).all():
        indices = items.distinct[1]
        counts = np.bincount(indices)
        if counts.min() != counts.max() or counts.max() == 1:
            raise source.missing("date")
        order = np.empty(len(indices))
        order[np.argsort(indices, kind="stable")] = np.arange(len(indices)) % counts[0]
        return Times(order, "step", False, ())
    source.taken |= {column.position: "date" for column in times.columns}
    settle_order(source, times)
    known = ~np.isnan(times.values)
    moments = times.values.copy()
    moments[known] = counted_on(
        source.table.take(known),
        replace(times, values=times.values[known]),
        [items.take(np.flatnonzero(known))],
        source.notes,
    )
    return replace(times, values=moments)


def settle_order(source: Source, times: Times) -> None:
    """Refuse dates that read both day first and month first, and otherwise say how they read."""
    for rival in times.rivals.values():
        differing = (rival != times.values) & ~np.isnan(rival)
        if differing.any() and (source.role == "orders" or not clearly_first(times)):
            raise two_readings(source.table, times, np.argmax(differing))
    if times.remark:
        source.notes.add("date-format", times.remark)
    if times.order in ORDERS:
        source.notes.add("date-format", f"Read the dates {ORDERS[times.order]}.")
