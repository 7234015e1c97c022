"""From a file's bytes to one series of demand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sim.errors import InputError
from sim.history.across import turn, turn_single_row
from sim.history.dates import GRAIN_DAYS, ORDERS, Times
from sim.history.delimited import read_delimited
from sim.history.kinds import column_kind
from sim.history.layout import find_table, named_periods, without_empty_rows
from sim.history.numbers import read_numbers
from sim.history.options import ReadOptions
from sim.history.ordering import in_order, label, unwrapped
from sim.history.parquet import read_parquet
from sim.history.periods import sum_periods
from sim.history.rows import settle_negatives, sift
from sim.history.selection import refuse_several_items, select_column, select_rows
from sim.history.source import Format
from sim.history.table import Column, Floats, Mask, Notes, Table, counted, fold, listed, shown
from sim.history.timeline import find_times, tells_time
from sim.history.words import role
from sim.history.workbook import read_workbook


@dataclass(frozen=True)
class Series:
    values: Floats
    column: str
    period_days: float | None
    notes: tuple[str, ...]


def read_series(data: bytes, form: Format, options: ReadOptions) -> Series:
    notes = Notes()
    whole, periods = _table(data, form, options, notes)
    table, value = _select(whole, periods, options, notes)
    numbers = read_numbers(table, value, options.decimal, _witnesses(whole), notes)
    unselected = whole if table.across is None and len(table) < len(whole) else None
    times = find_times(table, value, unselected, options)
    known, unknown = sift(table, value, numbers, times, options, notes)
    numbers, known = settle_negatives(table, value, numbers, known, options, notes)

    rows = known | unknown if options.period else known
    table, numbers = table.take(rows), numbers[rows]
    times = times and _narrow(times, table, rows)
    counted_on = times and unwrapped(times)
    refuse_several_items(table, value, None if counted_on else times, options, notes)
    values, days, span = _arrange(table, counted_on or times, numbers, options, notes)
    summary = f"Read {counted(len(values), 'value')} of {shown(value.name)}, {span}."
    return Series(values, value.name, days, (summary, *notes.lines))


def _table(
    data: bytes, form: Format, options: ReadOptions, notes: Notes
) -> tuple[Table, list[int]]:
    if options.sheet is not None and form != "workbook":
        raise InputError("this is not a workbook, so it has no sheets. Leave out --sheet.")
    if form == "parquet":
        table = without_empty_rows(read_parquet(data), notes)
        return table, named_periods(table)
    grid = (read_workbook if form == "workbook" else read_delimited)(data, options, notes)
    table, periods = find_table(without_empty_rows(grid, notes), options, notes)
    if not len(table):
        names = listed([column.name for column in table.columns])
        raise InputError(f"there are no rows under the header {names}. Export the file again.")
    return table, periods


def _select(
    whole: Table, periods: list[int], options: ReadOptions, notes: Notes
) -> tuple[Table, Column]:
    table = select_rows(whole, options, notes)
    # Naming one of the periods, such as a year beside a column of months, reads it downwards.
    if periods and not (
        options.column and any(one.position in periods for one in table.named(options.column))
    ):
        return turn(table, periods, options, notes)
    headerless = all(one.name == f"column {one.position}" for one in whole.columns)
    bare_line = len(whole) == 1 and headerless and options.column is None
    if bare_line and (turned := turn_single_row(table, notes)):
        return turned
    return table, select_column(table, options, notes)


def _witnesses(whole: Table) -> Iterator[Column]:
    """The columns of amounts, whose cells may show the file's decimal mark."""
    for column in whole.columns:
        label = role(column.name) in ("item", "place", "code")
        if column_kind(column) == "number" and not label and not tells_time(column):
            yield column


def _narrow(times: Times, table: Table, rows: Mask) -> Times:
    return replace(
        times,
        at=times.at[rows],
        columns=tuple(table.at(column.position) for column in times.columns),
        rivals={order: at[rows] for order, at in times.rivals.items()},
    )


def _arrange(
    table: Table, times: Times | None, numbers: Floats, options: ReadOptions, notes: Notes
) -> tuple[Floats, float | None, str]:
    """The values in time order, their spacing in days, and their span in words."""
    if options.period and not (times and times.calendar):
        unused = options.date_column and fold(options.date_column) == "none"
        raise InputError(
            "--period needs dates with years, and "
            + ("--date-column none ignores them." if unused else "no column has them.")
            + " Name their column with --date-column, or leave out --period."
        )
    if times is None:
        return numbers, None, f"in the file's order, from {table.place(0)} to {table.place(-1)}"
    if times.remark:
        notes.add(times.remark)
    if times.order in ORDERS and not times.rivals:
        notes.add(f"Read the dates {ORDERS[times.order]}.")
    by = f"by {listed([column.name for column in times.columns])}"
    if options.period:
        sums, span = sum_periods(table, times, numbers, options.period, notes)
        return sums, GRAIN_DAYS[options.period], f"{by}, from {span}"
    order, days = in_order(table, times, notes)
    name = times.cell if times.rivals else lambda index: label(times, index)
    return np.asarray(numbers[order]), days, f"{by}, from {name(order[0])} to {name(order[-1])}"
