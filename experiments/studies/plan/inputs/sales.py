"""Sum the lines of sales into one number per item and period."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from experiments.studies.plan.inputs.headings import rank
from experiments.studies.plan.inputs.lines import Lines
from experiments.studies.plan.inputs.periods import (
    Periods,
    as_date,
    complete_periods,
    periods_of,
    stray_dates,
)
from experiments.studies.plan.inputs.source import Codes, Source
from sim import limits
from sim.errors import InputError
from sim.history.messages import counted, shown
from sim.history.table import Floats, Indices, Mask
from sim.history.vocabulary import role

_CHANCE_OF_A_LATE_START = 0.001


@dataclass(frozen=True, eq=False)
class Sales:
    """The units sold, with one row per item in `items` and one column per period."""

    items: Codes
    units: Floats
    periods: Periods


def sum_sales(lines: Lines, table: Source) -> Sales:
    """Return the sales per period. `table` is the input as it stands in the file."""
    source, options = lines.source, lines.source.options
    numbers = _without_returns(lines)
    times = replace(lines.times, values=np.where(_misdated(lines), np.nan, lines.times.values))
    known = ~np.isnan(numbers) & ~np.isnan(times.values)
    if not known.any():
        raise InputError(
            f"no dated row holds a number under {shown(lines.value.name)}. "
            f"Check the file, or name the quantity with {source.flag('quantity', 'HEADING')}."
        )
    periods = periods_of(
        replace(times, values=np.where(known, times.values, np.nan)), options, table.notes
    )
    items = np.array(list(dict.fromkeys([*table.codes, *source.codes])), dtype=object)
    check_size(len(items), len(periods))
    rows, columns = pd.Index(items).get_indexer(source.codes), periods.locate(times)
    shape = (len(items), len(periods))
    units = _by_cell(rows, columns, shape, np.nan_to_num(numbers))
    present = _by_cell(rows, columns, shape, np.ones(len(rows))) > 0
    valued = _by_cell(rows, columns, shape, known.astype(float)) > 0
    units[(present if lines.listed else True) & ~valued] = np.nan
    returned = -units[units < 0].sum()
    units[units < 0] = 0
    _report_repeats(lines, table, periods, columns)
    if lines.listed:
        _leave_out_gaps(units, present, periods, table)
        _leave_out_time_before_launch(units, present, items, periods, table)
    count = complete_periods(units, periods, options, table.notes)
    periods, units = periods.first(count), units[:, :count]

    total, used = np.nansum(numbers), np.nansum(units)
    span = (
        f", from {as_date(periods.edges[0])} to {as_date(periods.edges[-1] - 1)}"
        if periods.dated
        else ""
    )
    text = (
        f"Read sales of {amount(total)} units of {counted(len(items), 'item')}, in "
        f"{counted(len(periods), 'period')} of {periods.days:.4g} day{'s' * (periods.days > 1)}"
        f"{span}."
    )
    if returned:
        text += (
            f" Returns of {amount(returned)} units exceed their period's sales, and are ignored."
        )
    if not np.isclose(total + returned, used, rtol=1e-12):
        text += (
            f" The plan uses {amount(used)} units: the rest have no usable date, or fall in an "
            "incomplete period or after today."
        )
    table.notes.add("history-read", text)
    return Sales(items, units, periods)


def amount(units: float) -> str:
    """Return a total with all its digits, up to three decimals, for checking against the file."""
    return f"{units:,.3f}".rstrip("0").removesuffix(".")


def check_size(items: int, periods: int) -> None:
    """Refuse a catalogue that is past a limit of size."""
    for count, limit, what in (
        (items, limits.PLAN_ITEMS, "items"),
        (items * periods, limits.PLAN_ITEM_PERIODS, "items × periods"),
    ):
        if count > limit:
            raise InputError(
                f"there are {count:,} {what}, past the limit of {limit:,}. Plan a part of the "
                "catalogue at a time, as with --where, or give a longer --period."
            )


def _by_cell(rows: Indices, columns: Indices, shape: tuple[int, int], weights: Floats) -> Floats:
    inside = (rows >= 0) & (columns >= 0)
    cells = rows[inside] * shape[1] + columns[inside]
    return np.bincount(cells, weights[inside], shape[0] * shape[1]).astype(float).reshape(shape)


def _without_returns(lines: Lines) -> Floats:
    """Return the quantities once `negatives` is applied. By default, returns are subtracted."""
    source, choice = lines.source, lines.source.options.negatives
    numbers = 0.0 - lines.numbers if choice == "flip" else lines.numbers
    negative = numbers < 0
    if np.count_nonzero(negative) > np.count_nonzero(numbers > 0) and choice in (None, "flip"):
        raise InputError(
            "most quantities are positive. Leave out --negatives flip."
            if choice
            else "most quantities are negative. If they are goods issues, read them as sales with "
            "--negatives flip. If they are returns, subtract them with --negatives net."
        )
    if choice is None:
        source.report(
            negative, "negative-sales", lines.value, "was subtracted from its period as a return."
        )
    if choice in (None, "net"):
        return numbers
    source.notes.passed_over(source.table, negative, "not a sale, by its sign")
    return np.where(negative, np.nan if choice == "skip" and not lines.listed else 0.0, numbers)


def _misdated(lines: Lines) -> Mask:
    """List the lines whose date is unreadable or far from all others, and return the latter."""
    stray = stray_dates(lines.times) & lines.listed
    if lines.times.columns:
        column, sold = lines.times.columns[0], ~np.isnan(lines.numbers)
        for rows, problem in (
            (np.isnan(lines.times.values) & sold, "is not a date"),
            (stray, "is far from all the other dates"),
        ):
            lines.source.report(rows, "unusable-date", column, f"{problem}. The sale was left out.")
    return stray


def _report_repeats(lines: Lines, table: Source, periods: Periods, columns: Indices) -> None:
    """List the items that have two rows where nearly every other item has one."""
    if not periods.presummed and lines.listed:
        return  # Equal order lines on one day are common.
    labels: list[ArrayLike] = [
        column.distinct[1]
        for column in table.table.columns
        if table.taken.get(column.position) == "year"
        or (column in table.free and not column.blank.all() and _is_label(column.name))
    ]
    if lines.listed:
        labels.append(columns)
    elif not table.periods:
        return
    repeated = pd.DataFrame(dict(enumerate([table.codes, *labels]))).duplicated().to_numpy()
    if lines.listed:
        repeated = repeated & (columns >= 0) & (repeated.mean() < 0.2)
    for row in np.flatnonzero(repeated):
        table.problems.add(
            table.codes[row],
            "listed-twice",
            f"In {table.label}, {table.table.place(row)} gives the item's sales for the same time "
            "as an earlier row. Both were counted.",
            "sales",
        )


def _is_label(heading: str) -> bool:
    return role(heading) in ("place", "code") or rank("place", heading) is not None


def _leave_out_gaps(units: Floats, present: Mask, periods: Periods, table: Source) -> None:
    """Mark as unobserved a week or month with no row at all, where the others have many."""
    counts = present.sum(axis=0)
    if periods.days >= 7 and np.median(counts) >= 8 and len(gaps := np.flatnonzero(counts == 0)):
        units[:, gaps] = np.nan
        table.notes.add(
            "date-gaps",
            f"No item has a row in {counted(len(gaps), 'period')}, such as "
            f"{periods.name(gaps[0])}. They were left out, and not taken as zero.",
        )


def _leave_out_time_before_launch(
    units: Floats, present: Mask, items: Codes, periods: Periods, table: Source
) -> None:
    """Mark as unobserved the periods before an item's first row, if chance cannot explain them.

    If rows fall at random, all k of an item's rows miss the first g of n periods with the chance
    C(n − g, k) / C(n, k), which is at most (1 − g/n)^k and (1 − k/n)^g.
    """
    first, rows, count = present.argmax(axis=1), present.sum(axis=1), len(periods)
    chance = np.minimum((1 - first / count) ** rows, (1 - rows / count) ** first)
    late = np.flatnonzero(chance < _CHANCE_OF_A_LATE_START)
    for index in late:
        units[index, : first[index]] = np.nan
    if len(late):
        table.notes.add(
            "late-start",
            f"The rows of {counted(len(late), 'item')}, such as {shown(items[late[0]])}, begin too "
            "late for chance. The periods before such an item's first row were taken as before its "
            "launch, and not as zeros.",
        )


def leave_out_stockouts(sales: Sales, lines: Lines) -> None:
    """Mark as unobserved each period in which an item was out of stock for any of the time.

    Args:
        sales: The sales, which are changed in place.
        lines: The in-stock table, in which anything below 1 means out of stock.
    """
    source, periods = lines.source, sales.periods
    if lines.times.calendar != periods.dated:
        raise InputError(
            "its periods cannot be matched with those of the sales, since only one of the two "
            "has dates. Head or date them alike."
        )
    rows, columns = pd.Index(sales.items).get_indexer(source.codes), periods.locate(lines.times)
    if not ((rows >= 0) & (columns >= 0)).any():
        raise InputError("none of its rows has an item and a period of the sales. Check the file.")
    if lines.times.columns:
        undated = np.isnan(lines.times.values) & (lines.numbers < 1)
        problem = "is not a date. The row was left out."
        source.report(undated, "unusable-date", lines.times.columns[0], problem)
    out = _by_cell(rows, columns, sales.units.shape, (lines.numbers < 1).astype(float)) > 0
    source.notes.add(
        "out-of-stock",
        f"Left out {np.count_nonzero(out):,} of the {out.size:,} periods of all items as out of "
        f"stock, with sales of {amount(np.nansum(sales.units[out]))} units.",
    )
    sales.units[out] = np.nan
