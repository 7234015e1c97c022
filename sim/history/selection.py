"""Choose the rows of one item and the column of its demand, or say why there is no one choice."""

import re

import numpy as np

from sim.errors import InputError, suggest
from sim.history.dates import Times, usable_period
from sim.history.kinds import column_kind, kind
from sim.history.numbers import plain_numbers
from sim.history.options import ReadOptions
from sim.history.table import Column, Mask, Notes, Table, across_flag, flag, fold, listed, shown
from sim.history.timeline import tells_time
from sim.history.words import LIKE_ITEM, LIKE_OTHER, LIKE_QUANTITY, WEEKDAYS, role

EVERY = "*"

_SWITCHES = {"true", "false", "yes", "no", "y", "n", ""}


def select_rows(table: Table, options: ReadOptions, notes: Notes) -> Table:
    """The rows that every `where` matches."""
    height = len(table)
    for key, wanted in options.where.items():
        column = table.find(key, "--where")
        if wanted == EVERY and EVERY not in column.sample:
            continue
        keep = _equal(column, wanted, notes)
        if not keep.any():
            table.require_filled(column, "Fill it in, or leave it out of --where.")
            known = [shown(cell)[1:-1] for cell in column.distinct[0].slice(0, 2000).to_pylist()]
            among = "no row" if len(table) == height else "no row left by the other filters"
            garbled = not wanted.isascii() and not "".join(known).isascii()
            raise InputError(
                f"{among} has {shown(wanted)} in {shown(column.name)}. {suggest(wanted, known)}"
                + (" If these look garbled, name the encoding with --encoding." if garbled else "")
            )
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
        notes.add(
            "spellings-merged",
            f"Took {listed(cells.filter(same).to_pylist())} in {shown(column.name)} as one.",
        )
    return same[codes]


def _account_for_blanks(table: Table, column: Column, keep: Mask, notes: Notes) -> None:
    """Reports often name an item on its first row only."""
    blank = column.blank & ~keep
    following = np.flatnonzero(keep[:-1] & blank[1:])
    if len(following) and not (keep[:-1] & keep[1:]).any() and 2 * blank.sum() >= len(table):
        at = following[0]
        raise InputError(
            f"{shown(column.name)} is blank in {table.place(at + 1)}, under {shown(column[at])}, "
            "so the label may be meant for the rows below it too. Fill it in on every row, or "
            "choose the item's rows with --rows in place of --where."
        )
    notes.passed_over(table, blank, f"blank in {shown(column.name)}")


def select_column(table: Table, options: ReadOptions, notes: Notes) -> Column:
    """The column of demand."""
    if options.column is not None:
        return table.find(options.column, "--column")
    taken = [table.find(key, "--where") for key in options.where]
    if options.date_column and fold(options.date_column) != "none":
        taken.append(table.find(options.date_column, "--date-column"))
    numeric = [one for one in table.columns if one not in taken and _holds_numbers(one)]
    rest = [one for one in numeric if role(one.name) not in ("item", "place", "code")]
    rest = [one for one in rest if not tells_time(one)]
    if len(rest) > 1:
        rest = [one for one in rest if not _numbers_the_rows(one)] or rest
    # A column headed as demand stays in the running even if it is empty or all text.
    headed = [one for one in table.columns if role(one.name) == "demand" and one not in taken]
    if len(rest) == 1 and role(rest[0].name) != "other" and (not headed or rest[0] in headed):
        if unused := [one.name for one in numeric if one is not rest[0] and not tells_time(one)]:
            notes.add("label-columns", f"Took {listed(unused)} for labels, not demand.")
        return rest[0]
    if len(rest) > 1:
        across = across_flag(table, rest[0], rest[-1])
        undated = len(rest) > 2 and not any(map(tells_time, table.columns))
        raise InputError(
            f"several columns hold numbers: {listed([one.name for one in rest], 30)}. "
            f"Choose the demand, as in {flag('column', table.key(max(rest, key=_like_demand)))}."
            + (f" If they are periods, use {across}." if undated else "")
        )
    if len(headed) == 1 and not rest:
        return headed[0]
    names = listed([one.name for one in table.columns], 30)
    if numeric:
        raise InputError(
            f"the only numbers are in {listed([one.name for one in numeric])}, which may not be "
            f"demand. The columns are {names}. Name the demand, as in "
            f"{flag('column', table.key(max(numeric, key=_like_demand)))}."
        )
    raise InputError(
        f"no column holds numbers. The columns are {names}, and {table.place(0)} begins "
        f"{shown(table.columns[0][0])}. Check the file, or name the demand with --column."
    )


def _like_demand(column: Column) -> tuple[bool, ...]:
    """Ranks a count above revenue, and both above a price or a code."""
    meaning = role(column.name)
    return (
        len(set(column.sample)) > 1,
        meaning != "other" and not LIKE_OTHER.search(column.name),
        bool(LIKE_QUANTITY.search(column.name)),
        meaning == "demand",
    )


def _like_item(column: Column) -> bool:
    return role(column.name) in (None, "item", "code") and bool(LIKE_ITEM.search(column.name))


def _holds_numbers(column: Column) -> bool:
    kinds = [kind(cell) for cell in column.sample]
    return "number" in kinds and 4 * kinds.count("number") >= len(kinds) - kinds.count("blank")


def _numbers_the_rows(column: Column) -> bool:
    numbers = plain_numbers(column.cells)
    numbers = numbers[~np.isnan(numbers)]
    counts = len(numbers) > 2 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
    return counts and role(column.name) != "demand"


def several_items(table: Table, column: Column, period: str | None, repeated: bool) -> InputError:
    """The refusal of several items in `column`.

    `period` is one that the items can be summed into, if there is any, and `repeated` tells whether
    rows share a date.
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


def filtered_by(table: Table, options: ReadOptions) -> dict[int, str]:
    """The value that `where` wants, by the position of its column."""
    wanted = {}
    for key, value in options.where.items():
        if table.named(key):
            wanted[table.find(key, "--where").position] = value
        elif (number := fold(key).removeprefix("column ")).isdecimal():
            wanted[int(number)] = value
    return wanted


def item_columns(table: Table, options: ReadOptions) -> list[Column]:
    """The columns that tell apart the series which are to be summed."""
    wanted = filtered_by(table, options)
    return [
        column
        for column in table.columns
        if wanted.get(column.position) == EVERY or role(column.name) in ("item", "place")
    ]


def varying_labels(
    table: Table, value: Column, times: Times | None, options: ReadOptions
) -> list[Column]:
    """The columns that may part the rows into items and are not in `where`, likeliest first."""
    settled = set(filtered_by(table, options))
    settled |= {value.position, *(one.position for one in (times.columns if times else ()))}
    labels = [one for one in table.columns if one.position not in settled and _is_label(one)]
    labels.sort(key=lambda one: (role(one.name) != "item", not _like_item(one)))
    return [one for one in labels if _varies(one)]


def item_flag(table: Table, column: Column) -> str:
    """The option that selects the first item in a column."""
    return flag("where", f"{table.key(column)}={column[np.argmax(~column.blank)]}")


def refuse_several_items(
    table: Table,
    value: Column,
    times: Times | None,
    wrapping: bool,
    options: ReadOptions,
    notes: Notes,
) -> None:
    """Rows that a label column parts into several series are not one history.

    `wrapping` tells whether the periods name no year and start again, as each item's would.
    """
    labels = varying_labels(table, value, times, options)
    dates = None if times is None or wrapping else np.unique(times.at, return_inverse=True)[1]
    repeated = dates is not None and dates.max() + 1 < len(table)
    everything = EVERY in options.where.values()
    for column in labels:
        meaning = role(column.name)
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
        notes.add(
            "labels-combined", f"Summed over every value of {listed([one.name for one in labels])}."
        )
    elif places := [one.name for one in labels if role(one.name) in ("item", "place")]:
        notes.add(
            "labels-combined", f"The rows differ in {listed(places)}, and were read as one series."
        )


def _is_label(column: Column) -> bool:
    if role(column.name) in ("item", "place", "code"):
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
    """Whether each label has its own row for most dates. Customers' order lines do not."""
    cells, codes = column.distinct
    if len(pairs := np.unique(dates * len(cells) + codes)) < 2 * len(cells):
        return False
    share = len(pairs) / (len(cells) * (dates.max() + 1))
    if role(column.name) == "place" and not summing:
        return True
    return bool(share > 0.8 and (not summing or len(pairs) == len(codes)))
