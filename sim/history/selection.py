"""Choose the rows of one item and the column of its demand, or say why there is no one choice."""

import re
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from sim.errors import InputError
from sim.history.dates import Times, usable_period
from sim.history.kinds import column_kind, kind
from sim.history.messages import flag, listed, shown
from sim.history.numbers import plain_numbers
from sim.history.options import ReadOptions
from sim.history.table import Column, Floats, Mask, Notes, RawTable, across_flag, headers
from sim.history.timeline import tells_time
from sim.history.vocabulary import (
    LABEL_ROLES,
    LIKE_ITEM,
    LIKE_OTHER,
    LIKE_QUANTITY,
    WEEKDAYS,
    fold,
)

EVERY = "*"

_SWITCHES = {"true", "false", "yes", "no", "y", "n", ""}


class Selection(NamedTuple):
    """The rows and the column that were chosen as demand, as read so far.

    Attributes:
        table: The chosen rows.
        value: The column of demand.
        numbers: The number in each row of that column, or NaN if it holds none.
        times: The date of each row, or None if the rows stay in the file's order.
    """

    table: RawTable
    value: Column
    numbers: Floats
    times: Times | None


def select_rows(table: RawTable, options: ReadOptions, notes: Notes) -> RawTable:
    """Return the rows that match every condition in `options.where`, or refuse if none does."""
    height = len(table)
    for key, wanted in options.where.items():
        column = table.find(key, "--where")
        if wanted == EVERY and EVERY not in column.sample:
            continue
        keep = _equal(column, wanted, notes)
        if not keep.any():
            table.require_filled(column, "Fill it in, or leave it out of --where.")
            advice = column.suggest_cell(wanted)
            among = "no row" if len(table) == height else "no row left by the other filters"
            raise InputError(f"{among} has {shown(wanted)} in {shown(column.name)}. {advice}")
        _account_for_blanks(table, column, keep, notes)
        table = table.take(keep)
    if len(table) < height:
        terms = " and ".join(f"{key}={value}" for key, value in options.where.items())
        notes.add("rows-selected", f"Selected {len(table):,} of {height:,} rows, where {terms}.")
    return table


def _equal(column: Column, wanted: str, notes: Notes) -> Mask:
    cells, codes = column.distinct
    texts: list[str] = cells.to_pylist()

    def plain(text: str) -> str:
        return re.sub(r"(?<=\d)\.0+$", "", fold(text)) if "." in text else fold(text)

    target = plain(wanted)
    same = np.array([plain(text) == target for text in texts], dtype=bool)
    if not same.any() and target.isdigit():
        # A spreadsheet drops the zeros from the front of a code.
        same = np.array([text.lstrip("0") == target.lstrip("0") != "" for text in texts], bool)
        same &= np.count_nonzero(same) == 1
    if np.count_nonzero(same) > 1:
        notes.spellings_merged(column, cells.filter(same).to_pylist())
    return same[codes]


def _account_for_blanks(table: RawTable, column: Column, keep: Mask, notes: Notes) -> None:
    """Note the rows with a blank label. Refuse a report that names an item on its first
    row only.
    """
    blank = column.blank & ~keep
    following = np.flatnonzero(keep[:-1] & blank[1:])
    if len(following) and not (keep[:-1] & keep[1:]).any() and 2 * blank.sum() >= len(table):
        row = following[0]
        raise InputError(
            f"{shown(column.name)} is blank in {table.place(row + 1)}, under {shown(column[row])}, "
            "so the label may be meant for the rows below it too. Fill it in on every row, or "
            "choose the item's rows with --rows in place of --where."
        )
    notes.passed_over(table, blank, f"blank in {shown(column.name)}")


def select_column(table: RawTable, options: ReadOptions, notes: Notes) -> Column:
    """Return the column of demand: the one named in `options`, or else the only plausible one."""
    if options.column is not None:
        return table.find(options.column, "--column")
    taken = [table.find(key, "--where") for key in options.where]
    if options.date_column and fold(options.date_column) != "none":
        taken.append(table.find(options.date_column, "--date-column"))
    free = [column for column in table.columns if column not in taken]
    numeric = list(filter(_holds_numbers, free))
    amounts = list(filterfalse(tells_time, numeric))
    rest = [column for column in amounts if column.role not in LABEL_ROLES]
    if len(rest) > 1:
        rest = [column for column in rest if not _numbers_the_rows(column)] or rest
    # A column headed as demand stays in the running even if it is empty or all text.
    headed = [column for column in free if column.role == "demand"]
    if len(rest) == 1 and rest[0].role != "other" and (not headed or rest[0] in headed):
        if unused := [column.name for column in amounts if column is not rest[0]]:
            notes.add("label-columns", f"Took {listed(unused)} for labels, not demand.")
        return rest[0]
    if len(rest) > 1:
        across = across_flag(table, rest[0], rest[-1])
        undated = len(rest) > 2 and not any(map(tells_time, table.columns))
        raise InputError(
            f"several columns hold numbers: {headers(rest, 30)}. "
            f"Choose the demand, as in {flag('column', table.key(max(rest, key=_like_demand)))}."
            + (f" If they are periods, use {across}." if undated else "")
        )
    if len(headed) == 1 and not rest:
        return headed[0]
    names = headers(table.columns, 30)
    if numeric:
        raise InputError(
            f"the only numbers are in {headers(numeric)}, which may not be "
            f"demand. The columns are {names}. Name the demand, as in "
            f"{flag('column', table.key(max(numeric, key=_like_demand)))}."
        )
    raise InputError(
        f"no column holds numbers. The columns are {names}, and {table.place(0)} begins "
        f"{shown(table.columns[0][0])}. Check the file, or name the demand with --column."
    )


def _like_demand(column: Column) -> tuple[bool, ...]:
    """Ranks a count above revenue, and both above a price or a code."""
    meaning = column.role
    return (
        len(set(column.sample)) > 1,
        meaning != "other" and not LIKE_OTHER.search(column.name),
        bool(LIKE_QUANTITY.search(column.name)),
        meaning == "demand",
    )


def _like_item(column: Column) -> bool:
    return column.role in (None, "item", "code") and bool(LIKE_ITEM.search(column.name))


def _holds_numbers(column: Column) -> bool:
    kinds = [kind(cell) for cell in column.sample]
    return "number" in kinds and 4 * kinds.count("number") >= len(kinds) - kinds.count("blank")


def _numbers_the_rows(column: Column) -> bool:
    numbers = plain_numbers(column.cells)
    numbers = numbers[~np.isnan(numbers)]
    counts = len(numbers) > 2 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
    return counts and column.role != "demand"


def several_items(
    table: RawTable, column: Column, period: str | None, repeated: bool
) -> InputError:
    """Return the error for rows that `column` divides into several items.

    Args:
        table: The selected rows.
        column: The column that names the items.
        period: A period into which the items can be summed, if there is one.
        repeated: Whether some rows share a date.
    """
    every = flag("where", f"{table.key(column)}={EVERY}")
    if period:
        otherwise = f"sum them all with {every} --period {period}"
    elif repeated:
        otherwise = f"sum them all with {every}"
    else:
        otherwise = f"read each row as the next period with {every}"
    cells, codes = column.distinct
    other = np.argmax(codes != codes[0])
    return InputError(
        f"the rows are of several items: {shown(column.name)} has {len(cells):,} values, with "
        f"{shown(column[0])} in {table.place(0)} and {shown(column[other])} in "
        f"{table.place(other)}. Choose one, as in {item_flag(table, column)}, or {otherwise}."
    )


def filtered_by(table: RawTable, options: ReadOptions) -> dict[int, str]:
    """Return the value that `options.where` asks for, by the position of its column."""
    wanted = {}
    for key, value in options.where.items():
        if table.named(key):
            wanted[table.find(key, "--where").position] = value
        elif (number := fold(key).removeprefix("column ")).isdecimal():
            wanted[int(number)] = value
    return wanted


def item_columns(table: RawTable, options: ReadOptions) -> list[Column]:
    """Return the columns that distinguish the series to be summed."""
    wanted = filtered_by(table, options)
    return [
        column
        for column in table.columns
        if wanted.get(column.position) == EVERY or column.role in ("item", "place")
    ]


def varying_labels(selection: Selection, options: ReadOptions) -> list[Column]:
    """Return the columns outside `where` that may divide the rows into items, likeliest first."""
    table, value, _, times = selection
    settled = set(filtered_by(table, options))
    settled |= {value.position, *(column.position for column in (times.columns if times else ()))}
    free = [column for column in table.columns if column.position not in settled]
    labels = [column for column in free if _is_label(column) and _varies(column)]
    return sorted(labels, key=lambda column: (column.role != "item", not _like_item(column)))


def item_flag(table: RawTable, column: Column) -> str:
    """Return the `--where` option that selects the first item in `column`."""
    return flag("where", f"{table.key(column)}={column[np.argmax(~column.blank)]}")


def refuse_several_items(
    selection: Selection, wrapping: bool, options: ReadOptions, notes: Notes
) -> None:
    """Refuse rows that a label divides into several series, or else note the labels combined.

    `wrapping` tells whether the periods name no year and start again, as each item's would.
    """
    table, _, _, times = selection
    labels = varying_labels(selection, options)
    dates = None if times is None or wrapping else np.unique(times.values, return_inverse=True)[1]
    repeated = dates is not None and dates.max() + 1 < len(table)
    everything = EVERY in options.where.values()
    for column in labels:
        meaning = column.role
        if everything:
            several = False
        elif meaning == "item" or (repeated and not options.period and _like_item(column)):
            several = True
        elif dates is None:
            several = meaning == "place" or _in_blocks(column)
        else:
            several = repeated and _a_series_each(column, dates, bool(options.period))
        if several:
            likely = labels[0] if _like_item(labels[0]) else column
            raise several_items(table, likely, usable_period(times, options.period), repeated)
    if labels and (options.period or (everything and repeated)):
        notes.add("labels-combined", f"Summed over every value of {headers(labels)}.")
    elif places := [label for label in labels if label.role in ("item", "place")]:
        notes.add(
            "labels-combined", f"The rows differ in {headers(places)}, and were read as one series."
        )


def _is_label(column: Column) -> bool:
    if column.role in LABEL_ROLES:
        return True
    if column_kind(column) != "text" or tells_time(column):
        return False
    return not set(map(fold, column.sample)) <= _SWITCHES | WEEKDAYS


def _varies(column: Column) -> bool:
    cells = column.distinct[0].slice(0, 100).to_pylist()
    return len({fold(cell).removesuffix(".0") for cell in cells} - {""}) > 1


def _in_blocks(column: Column) -> bool:
    """Whether labels come in runs or equally often, as items do and remarks do not."""
    cells, codes = column.distinct
    counts = np.bincount(codes)
    runs = 1 + np.count_nonzero(np.diff(codes))
    even = runs == len(cells) or counts.min() == counts.max()
    return bool(counts.min() > 1 and even and not column.blank.any())


def _a_series_each(column: Column, dates: np.ndarray, summing: bool) -> bool:
    """Whether every label has one row for most dates, as items do and customers' orders do not."""
    cells, codes = column.distinct
    if len(pairs := np.unique(dates * len(cells) + codes)) < 2 * len(cells):
        return False
    share = len(pairs) / (len(cells) * (dates.max() + 1))
    if column.role == "place" and not summing:
        return True
    return bool(share > 0.8 and (not summing or len(pairs) == len(codes)))
