"""From a file's bytes to one series of demand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sim.errors import InputError
from sim.history.across import chosen_periods, turn, turn_single_row
from sim.history.dates import GRAIN_DAYS, ORDERS, Times
from sim.history.delimited import read_delimited
from sim.history.kinds import column_kind
from sim.history.layout import chosen_rows, find_table, named_periods, without_empty_rows
from sim.history.numbers import read_numbers
from sim.history.options import ReadOptions
from sim.history.ordering import in_order, label, unwrapped
from sim.history.parquet import read_parquet
from sim.history.periods import sum_periods
from sim.history.rows import settle_negatives, sift
from sim.history.selection import refuse_several_items, select_column, select_rows
from sim.history.sheets import join_sheets, on_sheet
from sim.history.source import Format
from sim.history.table import Column, Floats, Mask, Notes, Table, counted, fold, listed, shown
from sim.history.timeline import find_times, longer_than_months, tells_time
from sim.history.words import role
from sim.history.workbook import read_sheets
from sim.notes import Note


@dataclass(frozen=True)
class Series:
    values: Floats
    column: str
    period_days: float | None
    notes: tuple[Note, ...]


def read_series(data: bytes, form: Format, options: ReadOptions) -> Series:
    notes = Notes()
    if options.span and not options.period:
        raise InputError("--span counts empty periods as zero, so it needs --period. Add that.")
    whole, periods = read_table(data, form, options, notes)
    table, value = _select(whole, periods, options, notes)
    numbers = read_numbers(table, value, options.decimal, _witnesses(whole), notes)
    if options.negatives == "flip":
        numbers = 0.0 - numbers
        notes.add("negative-values", f"Read the negative values of {shown(value.name)} as demand.")
    unselected = whole if table.across is None and len(table) < len(whole) else None
    times = find_times(table, value, unselected, options)
    known, unknown = sift(table, value, numbers, times, options, notes)
    numbers, known = settle_negatives(table, value, numbers, known, times, options, notes)

    rows = known | unknown if options.period else known
    table, numbers = table.take(rows), numbers[rows]
    times = times and _narrow(times, table, rows)
    counted_on = times and unwrapped(times)
    refuse_several_items(table, value, None if counted_on else times, options, notes)
    file = _file_times(unselected, value, times, options)
    values, days, span = _arrange(table, counted_on or times, file, numbers, options, notes)
    summary = Note(
        "history-read", f"Read {counted(len(values), 'value')} of {shown(value.name)}, {span}."
    )
    return Series(values, value.name, days, (summary, *notes.lines))


def read_table(
    data: bytes, form: Format, options: ReadOptions, notes: Notes
) -> tuple[Table, list[int]]:
    """The file's table, and the positions of any periods that run across it."""
    if options.sheet is not None and form != "workbook":
        raise InputError("this is not a workbook, so it has no sheets. Leave out --sheet.")
    if form == "workbook":
        grids = read_sheets(data, options, notes)
    else:
        grids = {
            "": read_parquet(data) if form == "parquet" else read_delimited(data, options, notes)
        }
    if len(grids) == 1:
        return _under_header(grids.popitem()[1], form, options, notes)
    tables = {}
    for name, grid in grids.items():
        with on_sheet(name, notes) as own:
            table, periods = _under_header(grid, form, options, own)
            tables[name] = _select(table, periods, options, own)[0] if periods else table
    return join_sheets(tables), []


def _under_header(
    grid: Table, form: Format, options: ReadOptions, notes: Notes
) -> tuple[Table, list[int]]:
    if form == "parquet":
        table = without_empty_rows(chosen_rows(grid, options.rows, notes), notes)
        periods = named_periods(table, options.column)
    else:
        table, periods = find_table(grid, options, notes)
    if not len(table):
        names = listed([column.name for column in table.columns])
        raise InputError(f"there are no rows under the header {names}. Export the file again.")
    if options.across:
        periods = chosen_periods(table, options.across)
    if options.period == "month" and not periods:
        longer = longer_than_months(table)
        notes.passed_over(table, longer, "a year or a quarter, among months")
        table = table.take(~longer)
    return table, periods


def _select(
    whole: Table, periods: list[int], options: ReadOptions, notes: Notes
) -> tuple[Table, Column]:
    if whole.across is not None:  # Each sheet was turned before they were joined.
        return whole, whole.at(0)
    table = select_rows(whole, options, notes)
    # Naming one of the periods, such as a year beside a column of months, reads it downwards.
    named = table.named(options.column) if options.column and not options.across else []
    if periods and not any(one.position in periods for one in named):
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


def _file_times(
    whole: Table | None, value: Column, times: Times | None, options: ReadOptions
) -> Times | None:
    """The dates of every item's rows, where one item's are to be summed into periods."""
    if whole is None or times is None or not times.calendar or not options.period:
        return None
    dates = replace(whole, columns=[whole.at(one.position) for one in times.columns])
    named = {"date_column": dates.columns[0].name if len(dates.columns) == 1 else None}
    try:
        filled = dates.take(~whole.at(value.position).blank)
        found = find_times(filled, value, None, options.model_copy(update=named))
    except InputError:
        if options.span:
            raise
        return None  # The other items' faults need not stop this one.
    return found if found and found.calendar else None


def _narrow(times: Times, table: Table, rows: Mask) -> Times:
    return replace(
        times,
        at=times.at[rows],
        columns=tuple(table.at(column.position) for column in times.columns),
        rivals={order: at[rows] for order, at in times.rivals.items()},
    )


def _arrange(
    table: Table,
    times: Times | None,
    file: Times | None,
    numbers: Floats,
    options: ReadOptions,
    notes: Notes,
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
        notes.add("date-format", times.remark)
    if times.order in ORDERS and not times.rivals:
        notes.add("date-format", f"Read the dates {ORDERS[times.order]}.")
    by = f"by {listed([column.name for column in times.columns])}"
    if options.period:
        sums, span = sum_periods(
            table, times, numbers, options.period, file, bool(options.span), notes
        )
        return sums, GRAIN_DAYS[options.period], f"{by}, from {span}"
    order, days = in_order(table, times, notes)
    name = times.cell if times.rivals else lambda index: label(times, index)
    return np.asarray(numbers[order]), days, f"{by}, from {name(order[0])} to {name(order[-1])}"
