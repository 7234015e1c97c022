"""From a file's bytes to one series of demand."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from sim.errors import InputError
from sim.history.across import chosen_periods, turn, turn_single_row
from sim.history.dates import GRAIN_DAYS, ORDERS, Times, shortest_period
from sim.history.delimited import read_delimited
from sim.history.kinds import column_kind
from sim.history.layout import chosen_rows, find_table, named_periods, without_empty_rows
from sim.history.messages import counted, flag, shown
from sim.history.numbers import read_numbers
from sim.history.options import ReadOptions
from sim.history.ordering import in_order, label, unwrapped
from sim.history.parquet import read_parquet
from sim.history.periods import sum_periods
from sim.history.result import SalesHistory
from sim.history.rows import settle_negatives, sift
from sim.history.selection import (
    EVERY,
    Selection,
    item_columns,
    item_flag,
    refuse_several_items,
    select_column,
    select_rows,
    varying_labels,
)
from sim.history.sheets import UnlikeSheets, join_sheets, on_sheet
from sim.history.source import Format
from sim.history.table import Column, Floats, Mask, Notes, RawTable, headers
from sim.history.timeline import find_times, longer_than_months, tells_time
from sim.history.vocabulary import LABEL_ROLES, fold
from sim.history.workbook import SeveralSheets, read_sheets
from sim.history.yearless import sum_by_label
from sim.notes import Note


def read_series(path: Path, data: bytes, form: Format, options: ReadOptions) -> SalesHistory:
    """Read one series of demand from `data`, the bytes of the file at `path`, in format `form`."""
    try:
        return _read_series(path, data, form, options)
    except InputError as error:
        # Advice to drop the dates, or the periods, must also drop the options that rest on them.
        message = str(error)
        summing = "--period and --span" if options.span else "--period"
        if options.period:
            message = message.replace(
                "with --date-column none", f"with --date-column none in place of {summing}"
            )
        raise InputError(message.replace("eave out --period", f"eave out {summing}")) from None


def _read_series(path: Path, data: bytes, form: Format, options: ReadOptions) -> SalesHistory:
    notes = Notes()
    if options.span and not options.period:
        raise InputError("--span counts empty periods as zero, so it needs --period. Add that.")
    whole, periods = read_table(data, form, options, notes)
    table, value = _select(whole, periods, options, notes)
    numbers = read_numbers(table, value, options.decimal, witnesses(whole), notes)
    if options.negatives == "flip":
        numbers = 0.0 - numbers
        notes.add("negative-values", f"Read the negative values of {shown(value.name)} as demand.")
    unselected = whole if table.across is None and len(table) < len(whole) else None
    times = find_times(table, value, unselected, options)
    selection = Selection(table, value, numbers, times)
    known, unknown = sift(selection, options, notes)
    numbers, known = settle_negatives(selection, known, options, notes)

    summing = bool(options.period) or _sums_items(table, times, known, options)
    rows = known | unknown if summing else known
    table, numbers = table.take(rows), numbers[rows]
    times = times and _narrow(times, table, rows)
    _refuse_unusable_period(times, options)
    counted_on = times and unwrapped(times)
    selection = Selection(table, value, numbers, times)
    refuse_several_items(selection, bool(counted_on), options, notes)
    if counted_on and not summing:
        times = counted_on
        if EVERY in options.where.values():
            period = shortest_period(times)
            notes.add(
                "labels-combined",
                "The periods start again, and each row was read as the next period, not summed."
                + (f" To sum the items, add --period {period}." if period else ""),
            )
    file = _file_times(unselected, value, times, options)
    values, days, span = _arrange(selection._replace(times=times), file, summing, options, notes)
    values.setflags(write=False)
    summary = f"Read {counted(len(values), 'value')} of {shown(value.name)}, {span}."
    account = (Note("history-read", summary), *notes.lines)
    return SalesHistory(values, value.name, hashlib.sha256(data).hexdigest(), path, days, account)


def read_table(
    data: bytes, form: Format, options: ReadOptions, notes: Notes
) -> tuple[RawTable, list[int]]:
    """Read a file's bytes as a table with named columns, joining the sheets if `options` asks.

    Return the table, and the positions of the period columns if periods run across.
    """
    if options.sheet is not None and form != "workbook":
        raise InputError("this is not a workbook, so it has no sheets. Leave out --sheet.")
    if form == "workbook":
        try:
            grids = read_sheets(data, options, notes)
        except SeveralSheets as error:
            joining = f" Or join them with {flag('sheet', EVERY)}." * _joinable(data, options)
            raise InputError(f"{error}{joining}") from None
    else:
        grid = read_parquet(data) if form == "parquet" else read_delimited(data, options, notes)
        grids = {"": grid}
    if len(grids) == 1:
        return under_header(grids.popitem()[1], form, options, notes)
    tables = {}
    for name, grid in grids.items():
        with on_sheet(name, notes) as sheet_notes:
            table, periods = under_header(grid, form, options, sheet_notes)
            tables[name] = _select(table, periods, options, sheet_notes)[0] if periods else table
    return join_sheets(tables), []


def _joinable(data: bytes, options: ReadOptions) -> bool:
    try:
        read_table(data, "workbook", options.model_copy(update={"sheet": EVERY}), Notes())
    except InputError as error:
        return not isinstance(error, UnlikeSheets)
    return True


def under_header(
    grid: RawTable, form: Format, options: ReadOptions, notes: Notes
) -> tuple[RawTable, list[int]]:
    if form == "parquet":
        table = without_empty_rows(chosen_rows(grid, options.rows, notes), notes)
        periods = named_periods(table, options.column)
    else:
        table, periods = find_table(grid, options, notes)
    if not len(table):
        names = headers(table.columns)
        raise InputError(f"there are no rows under the header {names}. Export the file again.")
    if options.across:
        periods = chosen_periods(table, options.across)
    if options.period == "month" and not periods:
        longer = longer_than_months(table)
        notes.passed_over(table, longer, "a year or a quarter, among months")
        table = table.take(~longer)
    return table, periods


def _select(
    whole: RawTable, periods: list[int], options: ReadOptions, notes: Notes
) -> tuple[RawTable, Column]:
    """Return the rows of the chosen item, with periods running down, and their column of demand."""
    if whole.across is not None:  # Each sheet was turned before they were joined.
        return whole, whole.column_at(0)
    table = select_rows(whole, options, notes)
    # Naming one of the periods, such as a year beside a column of months, reads it downwards.
    named = table.named(options.column) if options.column and not options.across else []
    if periods and not any(column.position in periods for column in named):
        return turn(table, periods, options, notes)
    headerless = all(column.name == column.numbered_name for column in whole.columns)
    bare_line = len(whole) == 1 and headerless and options.column is None
    if bare_line and (turned := turn_single_row(table, notes)):
        return turned
    return table, select_column(table, options, notes)


def witnesses(whole: RawTable) -> Iterator[Column]:
    """The columns of amounts, whose cells may show the file's decimal mark."""
    for column in whole.columns:
        is_label = column.role in LABEL_ROLES
        if column_kind(column) == "number" and not is_label and not tells_time(column):
            yield column


def _file_times(
    whole: RawTable | None, value: Column, times: Times | None, options: ReadOptions
) -> Times | None:
    """The dates of every item's rows, where one item's are to be summed into periods."""
    if whole is None or times is None or not times.calendar or not options.period:
        return None
    dates = replace(whole, columns=[whole.column_at(column.position) for column in times.columns])
    named = {"date_column": dates.columns[0].name if len(dates.columns) == 1 else None}
    try:
        filled = dates.take(~whole.column_at(value.position).blank)
        file_times = find_times(filled, value, None, options.model_copy(update=named))
    except InputError:
        if options.span:
            raise
        return None  # The other items' faults need not stop this one.
    return file_times if file_times and file_times.calendar else None


def _narrow(times: Times, table: RawTable, rows: Mask) -> Times:
    """Keep the times of `rows`, with their cells taken from `table`."""
    columns = tuple(table.column_at(column.position) for column in times.columns)
    rivals = {order: rival[rows] for order, rival in times.rivals.items()}
    return replace(times, values=times.values[rows], columns=columns, rivals=rivals)


def _sums_items(table: RawTable, times: Times | None, known: Mask, options: ReadOptions) -> bool:
    """Whether `where` takes all items, and the rows that share a period are simply to be summed.

    Rows on the calendar need `period` if one fits them, since they may be order lines.
    """
    if times is None or EVERY not in options.where.values():
        return False
    times = _narrow(times, table, known)
    if len(times.distinct) == len(times.values) or (times.calendar and shortest_period(times)):
        return False
    # Rows that run from January to December and on into January may be one series of two years.
    # Where periods run across, each row of the file is a series of its own.
    return not unwrapped(times) or (table.across is not None and len(set(table.rows)) > 1)


def _refuse_unusable_period(times: Times | None, options: ReadOptions) -> None:
    """Periods that name no year can be summed only as they stand: weeks into weeks."""
    if not options.period or (times and times.calendar):
        return
    if times is None:
        unused = options.date_column and fold(options.date_column) == "none"
        raise InputError(
            "--period needs dates, and "
            + ("--date-column none ignores them." if unused else "no column was found to hold any.")
            + " Name their column with --date-column, or leave out --period."
        )
    if (usable := shortest_period(times)) != options.period:
        raise InputError(
            f"--period {options.period} needs dates with years, and {times.cell(0)} has none. "
            + (f"Use --period {usable}." if usable else "Leave out --period.")
        )
    if options.span:
        raise InputError(
            f"--span needs dates with years, and {times.cell(0)} has none. Leave out --span."
        )


def _arrange(
    selection: Selection, file: Times | None, summing: bool, options: ReadOptions, notes: Notes
) -> tuple[Floats, float | None, str]:
    """Return the values in time order, their spacing in days, and their span in words."""
    table, _, numbers, times = selection
    if times is None:
        return numbers, None, f"in the file's order, from {table.place(0)} to {table.place(-1)}"
    if times.remark:
        notes.add("date-format", times.remark)
    if times.order in ORDERS and not times.rivals:
        notes.add("date-format", f"Read the dates {ORDERS[times.order]}.")
    by = f"by {headers(times.columns)}"
    if options.period and times.calendar:
        whole_file = bool(options.span)
        sums, span = sum_periods(table, times, numbers, options.period, file, whole_file, notes)
        return sums, GRAIN_DAYS[options.period], f"{by}, from {span}"
    if summing:
        items = item_columns(table, options)
        sums, days, span = sum_by_label(table, times, numbers, items, bool(options.period), notes)
        return sums, days, f"{by}, from {span}"
    labels = varying_labels(selection, options)
    order, days = in_order(table, times, notes, item_flag(table, labels[0]) if labels else None)
    name = times.cell if times.rivals else lambda index: label(times, index)
    return np.asarray(numbers[order]), days, f"{by}, from {name(order[0])} to {name(order[-1])}"
