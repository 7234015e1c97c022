"""Sort a table's rows into demand, rows to pass over, and rows that the user must decide on."""

import numpy as np
import pyarrow.compute as pc

from sim import limits
from sim.errors import InputError
from sim.history.dates import Times, usable_period
from sim.history.messages import shown
from sim.history.numbers import MISSING
from sim.history.options import ReadOptions
from sim.history.selection import Selection
from sim.history.table import Column, Floats, Mask, Notes, RawTable, matching, places
from sim.history.timeline import longer_than_months
from sim.history.totals import labelled_totals, sums_of_blocks, unlabelled_totals
from sim.history.vocabulary import HAS_SUMMARY

# One word at the foot may be a faulty value or a misspelt month; a footer has more.
_PHRASE = r"\pL\pL\pL(:|\PL* \PL*\pL)"


def sift(selection: Selection, options: ReadOptions, notes: Notes) -> tuple[Mask, Mask]:
    """Mark the rows that hold demand, and the dated rows whose demand is unknown.

    Totals, remarks and footers are noted and passed over. Other text is refused, unless `options`
    says to skip it.
    """
    table, value, numbers, times = selection
    table.require_filled(value, "Fill it in, or name the column of demand with --column.")
    _refuse_huge(table, value, numbers)
    left = np.ones(len(table), dtype=bool)

    def pass_over(which: Mask, reason: str) -> None:
        notes.passed_over(table, which & left, reason)
        left[which] = False

    dated = None if times is None else ~np.isnan(times.values)
    numeric = ~np.isnan(numbers)
    blank = matching(value.cells, MISSING)
    text = ~numeric & ~blank
    pass_over(labelled_totals(selection, dated, options.totals), "a total or another summary")
    if text.any():
        header = np.asarray(pc.equal(pc.utf8_lower(value.cells), value.name.lower()))
        pass_over(text & header, "the header again")
        if times is not None:
            _refuse_second_table(table, value, times, text & ~header & ~_after_last(numeric))
    pass_over(_remarks(selection, numeric & left, text) & ~numeric, "a remark or a footer")

    if times is not None and dated is not None:
        undated = numeric & ~dated
        sums = sums_of_blocks(numbers, ~dated | ~left)
        if options.totals != "keep":
            pass_over(undated & sums, "no date, and the sum of other rows")
        pass_over(undated & _footers(times, dated), "a footer")
        if options.text is None and (undated & left).any():
            row = np.argmax(undated & left)
            mixed = not options.period and longer_than_months(table).any()
            raise InputError(
                f"{table.cite(value, row)}, but its date {times.cell(row)} is "
                "not one like the others. "
                + ("Read the months alone with --period month" if mixed else "Correct it")
                + ", pass over such rows with --text skip, or "
                "keep the file's order with --date-column none."
            )
        pass_over(undated, "no date")

    unknown = left & ~numeric
    if options.text is None and (text & left).any():
        row = np.argmax(text & left)
        others = np.count_nonzero(text & left) - 1
        raise InputError(
            f"{table.cite(value, row)} in {shown(value.name)}, which is not a "
            f"number{f' (and {others:,} more like it)' if others else ''}. "
            "Correct it (write 0 for no demand), or pass over text with --text skip."
        )
    pass_over(text, "text, not a number")
    pass_over(blank, "no value, which is not taken as zero")
    hidden = unlabelled_totals(selection, left, options.totals)
    pass_over(hidden, "the sum of other rows (--totals keep reads it as demand)")
    if not left.any():
        raise InputError(
            f"{shown(value.name)} holds no demand in the selected rows. Check --column and --where."
        )
    return left, unknown if dated is None else unknown & dated


def _refuse_huge(table: RawTable, value: Column, numbers: Floats) -> None:
    huge = np.abs(numbers) > limits.HISTORY_VALUE
    if huge.any():
        row = np.argmax(huge)
        raise InputError(
            f"{table.cite(value, row)}, past the limit of "
            f"{limits.HISTORY_VALUE:g}. Correct it, or name another column with --column."
        )


def _refuse_second_table(table: RawTable, value: Column, times: Times, suspect: Mask) -> None:
    """Refuse a second header among the rows, whose numbers would pass for more demand."""
    dates = times.columns[0]
    heads = suspect & np.asarray(pc.equal(pc.utf8_lower(dates.cells), dates.name.lower()))
    if heads.any():
        row = np.argmax(heads)
        raise InputError(
            f"{table.place(row)} begins another table, with {shown(value[row])} in place of "
            f"{shown(value.name)}. Read one of them, as in --rows :{table.rows[row] - 1} or "
            f"--rows {table.rows[row]}:."
        )


def _after_last(rows: Mask) -> Mask:
    return np.arange(len(rows)) >= len(rows) - np.argmax(rows[::-1])


def _remarks(selection: Selection, numeric: Mask, text: Mask) -> Mask:
    """Rows that stand for no period."""
    table, value, _, times = selection
    comments = matching(table.columns[0].cells, r"^(#( |$)|```|[-=_]{3,}$)")
    below = _after_last(numeric)
    if times is not None:
        return np.isnan(times.values) & (below | comments | ~matching(value.cells, r"\d"))
    if table.across is not None:
        return np.zeros(len(table), dtype=bool)
    alone = sum((~column.blank).astype(int) for column in table.columns) == 1
    worded = matching(value.cells, _PHRASE) & ~matching(
        value.cells, r"^\W*[\d.,]+\W*\pL+$|^\pL+\W*[\d.,]+$|^#"
    )
    worded |= matching(value.cells, HAS_SUMMARY)
    return comments | (below & alone & (~text | worded) & ~matching(value.cells, r"^(na|n/a|nan)$"))


def _footers(times: Times, dated: Mask) -> Mask:
    """Rows after the last date with words in its place, such as "Rows exported"."""
    cells = times.columns[0].cells
    return _after_last(dated) & matching(cells, _PHRASE) & ~matching(cells, rf"\d|{MISSING}")


def settle_negatives(
    selection: Selection, data: Mask, options: ReadOptions, notes: Notes
) -> tuple[Floats, Mask]:
    """Apply `options.negatives` to the rows marked in `data`, or refuse negative values without it.

    Return the numbers and the rows to read. With "flip", the signs must already be reversed.
    """
    table, value, numbers, times = selection
    negative, flipped = data & (numbers < 0), options.negatives == "flip"
    if not negative.any():
        return numbers, data
    row, positive = np.argmax(negative), np.count_nonzero(data & (numbers > 0))
    mostly = np.count_nonzero(negative) > positive
    if flipped and mostly:
        raise InputError(
            f"most of {shown(value.name)} is positive, as {shown(value[row])} in "
            f"{table.place(row)} is, and flipping reads only what is negative. Keep the goods "
            "issues with --where, or read the positive values with --negatives skip."
        )
    if options.negatives in ("skip", "net") and not (data & ~negative).any():
        raise InputError(f"every number in {shown(value.name)} is negative. Use --negatives flip.")
    if options.negatives is None and not positive:
        raise InputError(
            f"{table.cite(value, row)}, and demand cannot be negative. No value "
            "is positive. If these are goods issues, read them as demand with --negatives flip."
        )
    if options.negatives is None or (options.negatives == "net" and not options.period):
        period = usable_period(times, options.period)
        net = f", or subtract them with --negatives net --period {period}" if period else ""
        flip = "If these are goods issues, read them as demand with --negatives flip. "
        raise InputError(
            f"{table.cite(value, row)}, and demand cannot be negative. "
            f"{flip if mostly else ''}"
            "If they are returns, read them as 0 with --negatives zero, or pass over them with "
            f"--negatives skip{net}."
        )
    if options.negatives == "net":
        where = places(table, negative)
        notes.add("negative-values", f"Subtracted {where} from the period's sum: negative.")
        return numbers, data
    if options.negatives == "zero":
        notes.add("negative-values", f"Read {places(table, negative)} as zero: negative.")
        return np.where(negative, 0.0, numbers), data
    notes.passed_over(table, negative, "positive, so no goods issue" if flipped else "negative")
    # A period that holds only returns had no orders, so among order lines they count as zero.
    return np.where(negative, 0.0, numbers), data if options.period else data & ~negative
