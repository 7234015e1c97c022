"""Turn a table whose periods run across into one whose periods run down."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from sim.errors import InputError
from sim.history.dates import read_times, usable_period
from sim.history.kinds import column_kind, kind
from sim.history.options import ReadOptions
from sim.history.selection import EVERY, filtered_by, several_items
from sim.history.source import check_shape
from sim.history.spellings import as_period, unmarked
from sim.history.table import (
    Column,
    Notes,
    Table,
    across_flag,
    fold,
    listed,
    matching,
    ranges,
    shown,
)
from sim.history.words import HAS_SUMMARY, IS_TOTAL, role


def turn(
    table: Table, positions: list[int], options: ReadOptions, notes: Notes
) -> tuple[Table, Column]:
    """The selected row, or a row for each year, as a table with a row a period; and its values."""
    wanted = set(positions)
    periods = [column for column in table.columns if column.position in wanted]
    others = [column for column in table.columns if column.position not in wanted]
    _account_for(table, others, periods, notes)
    chosen = filtered_by(table, options)
    labels = [column for column in others if column.position in chosen or _is_label(column)]
    headers = _headers(periods, options, notes)
    rows = np.flatnonzero(_item_rows(table, periods, labels, options, notes))
    if not len(rows):
        raise InputError("no selected row holds a number under the periods. Check --where.")
    grid = any(_completes_dates(label) for label in labels)
    if len(rows) > 1 and not grid and EVERY not in options.where.values():
        taken = table.take(rows)
        for label in labels:
            if len(taken.at(label.position).distinct[0]) > 1:
                period = _period_to_sum(headers, options)
                raise several_items(taken, taken.at(label.position), period, repeated=True)
        raise InputError(
            f"periods run across, and {ranges('row', taken.rows)} each hold a series. "
            f"Choose one, as in --rows {taken.rows[0]}:{taken.rows[0]}."
        )
    check_shape(len(rows) * len(periods), 1)
    row, column = np.divmod(np.arange(len(rows) * len(periods)), len(periods))
    if periods[0].name.isdigit() and len(periods[0].name) == 4:
        column, row = np.divmod(np.arange(len(row)), len(rows))  # years across, months down
    taken_periods = [period.take(rows) for period in periods]
    index = column * len(rows) + row
    stored = [
        np.zeros(len(rows), bool) if one.stored is None else one.stored for one in taken_periods
    ]
    name = " ".join(label[rows[0]] for label in labels[:1]) if len(rows) == 1 else ""
    value = Column(
        name or "values across",
        0,
        pa.concat_arrays([period.cells for period in taken_periods]).take(index),
        np.concatenate(stored)[index],
    )
    kept = [label.take(rows[row]) for label in labels if len(rows) > 1]
    notes.add("periods-across", f"Periods run across, in {ranges('column', np.array(positions))}.")
    across = np.array(positions)[column]
    return Table(
        [*kept, headers.take(column), value], table.rows[rows[row]], table.separator, None, across
    ), value


def _headers(periods: list[Column], options: ReadOptions, notes: Notes) -> Column:
    """The names of the periods, as a column."""
    names = [unmarked(period.name) for period in periods]
    if options.across and not all(name.isdigit() or as_period(name) for name in names):
        notes.add(
            "periods-across", "Not every header is a date, so the periods run from left to right."
        )
        names = [str(at) for at in range(1, len(names) + 1)]
    return Column("period", -1, pa.array(names))


def _period_to_sum(headers: Column, options: ReadOptions) -> str | None:
    """The `period` that rows under these headers can be summed into, if any."""
    alone = Table([headers], np.arange(len(headers.cells)))
    try:
        times = read_times(alone, headers, None, "period", options.date_order)
    except InputError:
        times = None  # The fault is reported with its place, once the rows are chosen.
    return usable_period(times, options.period)


def chosen_periods(table: Table, across: str) -> list[int]:
    """The positions of the columns that `across` spans, less any totals among them."""
    ends = sorted(table.find(name.strip(), "--across").position for name in across.split(":"))
    chosen = [one for one in table.columns if ends[0] <= one.position <= ends[1]]
    summary = matching(pa.array([one.name for one in chosen]), HAS_SUMMARY)
    positions = np.array([one.position for one in chosen])
    return list(map(int, positions if summary.all() else positions[~summary]))


def turn_single_row(table: Table, notes: Notes) -> tuple[Table, Column] | None:
    """One bare line of numbers, perhaps after a label, as a column."""
    cells = [column for column in table.columns if column[0]]
    name = cells.pop(0)[0] if kind(cells[0][0]) == "text" else "values across"
    if len(cells) < 3 or any(kind(column[0]) == "date" for column in cells):
        return None
    cells = [
        one for one in table.columns if cells[0].position <= one.position <= cells[-1].position
    ]
    stored = np.array([one.stored is not None and one.stored[0] for one in cells])
    value = Column(name, 0, pa.concat_arrays([column.cells for column in cells]), stored)
    across = np.array([column.position for column in cells])
    notes.add("periods-across", f"Periods run across, in {ranges('column', across)}.")
    rows = np.repeat(table.rows, len(cells))
    return replace(table, columns=[value], rows=rows, fields=None, across=across), value


def _completes_dates(label: Column) -> bool:
    """Whether a column holds the years of months that run across, or the months of years."""
    if role(label.name) in ("item", "place", "code") or fold(label.name).startswith("start"):
        return False
    if role(label.name) in ("year", "month", "quarter", "week") and column_kind(label) != "text":
        return True
    found = [as_period(cell) for cell in label.sample]
    return 2 * sum(bool(one and (one.grain == "year" or not one.calendar)) for one in found) > len(
        found
    )


def _is_label(column: Column) -> bool:
    named = role(column.name) in ("item", "place", "code")
    first = column.position == 1 and column_kind(column) == "number"
    return named or first or column_kind(column) == "text" or _completes_dates(column)


def _account_for(table: Table, others: list[Column], periods: list[Column], notes: Notes) -> None:
    """Columns of numbers among or after the periods are totals, or periods that are misspelt."""
    numeric = [
        one for one in others if one.position > periods[0].position and column_kind(one) == "number"
    ]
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
    table: Table, periods: list[Column], labels: list[Column], options: ReadOptions, notes: Notes
) -> np.ndarray:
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
