"""Turn a table whose periods run across into one whose periods run down."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from sim.errors import InputError
from sim.history.dates import read_times, usable_period
from sim.history.kinds import column_kind, kind
from sim.history.messages import listed, ranges, shown
from sim.history.options import ReadOptions
from sim.history.selection import EVERY, filtered_by, several_items
from sim.history.source import check_shape
from sim.history.spellings import as_period, unmarked
from sim.history.table import Column, Notes, RawTable, across_flag, matching
from sim.history.vocabulary import HAS_SUMMARY, IS_TOTAL, LABEL_ROLES, fold


def turn(
    table: RawTable, positions: list[int], options: ReadOptions, notes: Notes
) -> tuple[RawTable, Column]:
    """Transpose the selected row (or one row per year) into a table with one row per period.

    Return that table and its column of demand. `positions` are those of the period columns.
    """
    wanted = set(positions)
    periods = [column for column in table.columns if column.position in wanted]
    others = [column for column in table.columns if column.position not in wanted]
    _account_for(table, others, periods, notes)
    chosen = filtered_by(table, options)
    labels = [column for column in others if column.position in chosen or _is_label(column)]
    period_names = _headers(periods, options, notes)
    rows = np.flatnonzero(_item_rows(table, periods, labels, options, notes))
    if not len(rows):
        raise InputError("no selected row holds a number under the periods. Check --where.")
    grid = any(_completes_dates(label) for label in labels)
    if len(rows) > 1 and not grid and EVERY not in options.where.values():
        taken = table.take(rows)
        for label in labels:
            if len(taken.column_at(label.position).distinct[0]) > 1:
                period = _period_to_sum(period_names, options)
                raise several_items(taken, taken.column_at(label.position), period, repeated=True)
        raise InputError(
            f"periods run across, and {ranges('row', taken.rows)} each hold a series. "
            f"Choose one, as in --rows {taken.rows[0]}:{taken.rows[0]}."
        )
    check_shape(len(rows) * len(periods), 1)
    row, column = np.divmod(np.arange(len(rows) * len(periods)), len(periods))
    if periods[0].name.isdigit() and len(periods[0].name) == 4:
        column, row = np.divmod(np.arange(len(row)), len(rows))  # years across, months down
    cells = Column.stack([period.take(rows) for period in periods]).take(column * len(rows) + row)
    name = " ".join(label[rows[0]] for label in labels[:1]) if len(rows) == 1 else ""
    value = replace(cells, name=name or "values across", position=0)
    kept = [label.take(rows[row]) for label in labels if len(rows) > 1]
    notes.add("periods-across", f"Periods run across, in {ranges('column', np.array(positions))}.")
    across = np.array(positions)[column]
    columns = [*kept, period_names.take(column), value]
    return RawTable(columns, table.rows[rows[row]], table.separator, across=across), value


def _headers(periods: list[Column], options: ReadOptions, notes: Notes) -> Column:
    """The names of the periods, as a column."""
    names = [unmarked(period.name) for period in periods]
    if options.across and not all(name.isdigit() or as_period(name) for name in names):
        notes.add(
            "periods-across", "Not every header is a date, so the periods run from left to right."
        )
        names = [str(number) for number in range(1, len(names) + 1)]
    return Column("period", -1, pa.array(names))


def _period_to_sum(period_names: Column, options: ReadOptions) -> str | None:
    """The `period` that rows under these headers can be summed into, if any."""
    alone = RawTable([period_names], np.arange(len(period_names.cells)))
    try:
        times = read_times(alone, period_names, None, "period", options.date_order)
    except InputError:
        times = None  # The fault is reported with its place, once the rows are chosen.
    return usable_period(times, options.period)


def chosen_periods(table: RawTable, across: str) -> list[int]:
    """Return the positions of the columns in the range `across` ("FIRST:LAST"), less any totals."""
    ends = sorted(table.find(name.strip(), "--across").position for name in across.split(":"))
    chosen = table.between(*ends)
    summary = matching(pa.array([column.name for column in chosen]), HAS_SUMMARY)
    positions = np.array([column.position for column in chosen])
    return list(map(int, positions if summary.all() else positions[~summary]))


def turn_single_row(table: RawTable, notes: Notes) -> tuple[RawTable, Column] | None:
    """Transpose a file that is one line of numbers, perhaps after a label.

    Return the table and its column of demand, or None if the line is not a series.
    """
    cells = [column for column in table.columns if column[0]]
    name = cells.pop(0)[0] if kind(cells[0][0]) == "text" else "values across"
    if len(cells) < 3 or any(kind(column[0]) == "date" for column in cells):
        return None
    cells = table.between(cells[0].position, cells[-1].position)
    value = replace(Column.stack(cells), name=name, position=0)
    across = np.array([column.position for column in cells])
    notes.add("periods-across", f"Periods run across, in {ranges('column', across)}.")
    rows = np.repeat(table.rows, len(cells))
    return replace(table, columns=[value], rows=rows, fields=None, across=across), value


def _completes_dates(label: Column) -> bool:
    """Whether a column holds the years of months that run across, or the months of years."""
    if label.role in LABEL_ROLES or fold(label.name).startswith("start"):
        return False
    if label.role in ("year", "month", "quarter", "week") and column_kind(label) != "text":
        return True
    moments = [as_period(cell) for cell in label.sample]
    partial = sum(moment.grain == "year" or not moment.calendar for moment in moments if moment)
    return 2 * partial > len(moments)


def _is_label(column: Column) -> bool:
    named = column.role in LABEL_ROLES
    first = column.position == 1 and column_kind(column) == "number"
    return named or first or column_kind(column) == "text" or _completes_dates(column)


def _account_for(
    table: RawTable, others: list[Column], periods: list[Column], notes: Notes
) -> None:
    """Note the numeric columns outside `periods`, and refuse one that may be a misspelt period."""
    later = [column for column in others if column.position > periods[0].position]
    numeric = [column for column in later if column_kind(column) == "number"]
    for column in numeric:
        summary = matching(pa.array([column.name]), HAS_SUMMARY)[0]
        if column.position < periods[-1].position and not summary and not as_period(column.name):
            raise InputError(
                f"column {column.position} stands among the periods, but its header "
                f"{shown(column.name)} is not a date. Correct it, or take it for a period with "
                f"{across_flag(table, periods[0], periods[-1])}."
            )
    if numeric:
        where = ranges("column", np.array([column.position for column in numeric]))
        names = listed([column.name for column in numeric])
        notes.add(
            "columns-skipped",
            f"Passed over {where} ({names}): not among the periods, which --across sets.",
        )


def _item_rows(
    table: RawTable, periods: list[Column], labels: list[Column], options: ReadOptions, notes: Notes
) -> np.ndarray:
    """Mark the rows that hold a series: labelled as `options.column`, numeric and not a total."""
    keep = np.ones(len(table), dtype=bool)
    if options.column is not None:
        wanted = fold(options.column)
        keep = np.zeros(len(table), dtype=bool)
        for label in labels:
            keep |= [fold(cell) == wanted for cell in label.cells.to_pylist()]
        if not keep.any():
            known = listed(labels[0].distinct[0].slice(0, 9).to_pylist()) if labels else "none"
            raise InputError(
                f"periods run across, and no row is labelled {shown(options.column)}. "
                f"Leave out --column, or give it a row's label: {known}."
            )
        notes.passed_over(table, ~keep, f"not labelled {shown(options.column)}")
    if np.count_nonzero(keep) == 1:
        return keep
    numeric = np.zeros(len(table), dtype=bool)
    for period in periods:
        numeric |= matching(period.cells, r"^\PL{0,4}\d")
        if numeric.all():
            break
    notes.passed_over(table, keep & ~numeric, "no numbers")
    keep &= numeric
    total = np.zeros(len(table), dtype=bool)
    for label in labels:
        total |= matching(label.cells, HAS_SUMMARY if _completes_dates(label) else IS_TOTAL)
    if (keep & ~total).any():
        notes.passed_over(table, keep & total, "a total or another summary")
        keep &= ~total
    return keep
