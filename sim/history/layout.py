"""Find the table in a grid of cells: its header, its first row, and which way its periods run."""

import re
from collections import Counter
from dataclasses import replace
from statistics import median

import numpy as np
import pyarrow as pa

from sim.errors import InputError
from sim.history.kinds import Kind, column_kind, commonest, kind
from sim.history.messages import ranges, shown
from sim.history.numbers import plain_numbers
from sim.history.options import ReadOptions
from sim.history.serials import serial_dates
from sim.history.spellings import as_period, readings, unmarked
from sim.history.table import Column, Notes, RawTable
from sim.history.timeline import tells_time
from sim.history.vocabulary import LABEL_ROLES, TIME_ROLES, fold, role

_HEAD_ROWS = 300
_HEAD_CELLS = 100_000
_FAILED = re.compile(r"#[A-Z/0]+[!?]|[-+]?(?i:inf|infinity)")  # what a failed formula leaves


def without_empty_rows(grid: RawTable, notes: Notes) -> RawTable:
    """Drop the rows with no filled cell, and note those that lie above the last filled row."""
    filled = np.zeros(len(grid), dtype=bool)
    for column in grid.columns:
        filled |= ~column.blank
    if not filled.any():
        raise InputError("the file holds no cells. Export it again.")
    before_the_end = np.arange(len(grid)) < np.flatnonzero(filled)[-1]
    notes.passed_over(grid, ~filled & before_the_end, "empty, which is not taken as zero")
    return grid.take(filled)


def chosen_rows(grid: RawTable, rows: str | None, notes: Notes) -> RawTable:
    """Keep the rows in the range `rows` ("FIRST:LAST", as numbered in the file), or all if None."""
    if rows is None or not len(grid):
        return grid
    first, last = rows.split(":")
    keep = (grid.rows >= int(first or 1)) & (grid.rows <= float(last or "inf"))
    if not any((keep & ~column.blank).any() for column in grid.columns):
        raise InputError(f"rows {rows} hold no cells; the last is {grid.rows[-1]}. Change --rows.")
    notes.add(
        "rows-selected",
        f"Kept {ranges('row', grid.rows[keep])} of the {grid.rows[-1]:,} in the file.",
    )
    return grid.take(keep)


def find_table(grid: RawTable, options: ReadOptions, notes: Notes) -> tuple[RawTable, list[int]]:
    """Find the header in a grid of cells, and name the columns after it.

    Return the rows under the header, and the positions of the period columns if periods run across.
    """
    whole, grid = grid, without_empty_rows(chosen_rows(grid, options.rows, notes), notes)
    head, header, start, periods = _locate(grid, options)
    if options.rows and (header is None or start == len(grid)):
        # Rows chosen from the middle of a table keep its header.
        earlier = whole.take(whole.rows <= grid.rows[-1])
        earlier = without_empty_rows(earlier, Notes())
        layout = _locate(earlier, options)
        if layout[1] is not None:
            head, header, start, periods = layout
            top = np.arange(len(earlier)) < start
            grid = earlier.take(top | (earlier.rows >= grid.rows[0]))
    above = np.arange(len(grid)) < start
    if header is None:
        names = [""] * len(grid.columns)
        notes.add("header-guessed", f"There is no header: row {grid.rows[start]} is read as data.")
    else:
        names = [" ".join(name.split()) for name in head[header]]
        above[header] = False
        if periods and header and sum(map(bool, head[header - 1])) > 1:
            # A header of two rows may name the labels in one and the periods in the other.
            upper = [" ".join(cell.split()) * (kind(cell) == "text") for cell in head[header - 1]]
            names = [name or fallback for name, fallback in zip(names, upper, strict=True)]
        described = any(kind(cell) == "date" for row in head[:start] for cell in row[1:])
        label = role(names[0]) in LABEL_ROLES and names[0] != options.date_column
        dated = start < len(head) and kind(head[start][0]) == "date"
        if described and label and dated and not periods:
            names[0] = "date"  # Among rows that describe each series, "Code" labels its own row.
        if len(names) == 1 and re.search(r"\d", names[0]):
            guess = f"Took {shown(names[0])} in row {grid.rows[header]} for the header."
            notes.add("header-guessed", guess)
    notes.passed_over(grid, above, "titles or remarks above the data")
    pairs = zip(grid.columns, names, strict=True)
    named = [replace(column, name=name or column.numbered_name) for column, name in pairs]
    table = replace(grid, columns=named).take(np.arange(start, len(grid)))
    if grid.fields is not None:
        width = np.median(grid.fields[start:]) if header is None else grid.fields[header]
        refuse_long_rows(table, int(width))
    return table, [grid.columns[index].position for index in periods]


def _locate(
    grid: RawTable, options: ReadOptions
) -> tuple[list[list[str]], int | None, int, list[int]]:
    """Return the top rows, the indices of the header and first data row, and any period columns."""
    height = min(_HEAD_ROWS, max(30, _HEAD_CELLS // len(grid.columns)))
    columns = [column.cells.slice(0, height).to_pylist() for column in grid.columns]
    head = [list(row) for row in zip(*columns, strict=True)]
    kinds = [[kind(cell) for cell in row] for row in head]
    header, periods = _named_across(head, options.across) or _across(head, kinds, options.column)
    if header is None:
        return head, *_down(head, kinds, options), []
    return head, header, header + 1, periods


def _named_across(head: list[list[str]], across: str | None) -> tuple[int, list[int]] | None:
    """The row that holds both the names in `across`. Numbers must count from one to the other."""
    if across is None:
        return None
    first, last = map(fold, across.split(":"))
    for row, cells in enumerate(head):
        names = list(map(fold, cells))
        if first in names and last in names:
            periods = list(range(names.index(first), names.index(last) + 1))
            spanned = pa.array([names[index] for index in periods], pa.string())
            steps = np.diff(plain_numbers(spanned))
            if not first.isdigit() or (len(steps) and (steps == 1).all()):
                return row, periods
        if first.isdigit() and sum(map(str.isdigit, names)) > 1:
            break
    return None


def named_periods(table: RawTable, demand_header: str | None) -> list[int]:
    """Return the positions of the period columns of a table that already has its header.

    The list is empty if periods run down. `demand_header` is the user's `column`, if given.
    """
    columns = [[column.name, *column.cells.slice(0, 30).to_pylist()] for column in table.columns]
    head = [list(row) for row in zip(*columns, strict=True)]
    header, periods = _across(head, [[kind(cell) for cell in row] for row in head], demand_header)
    return [table.columns[index].position for index in periods] if header == 0 else []


def _down(
    head: list[list[str]], kinds: list[list[Kind]], options: ReadOptions
) -> tuple[int | None, int]:
    """The header, if any, and the first row of data, where periods run down."""
    # The lower rows tell a column's kind, since titles may outnumber a short table's rows.
    skip = next((index for index, row in enumerate(kinds) if "number" in row), 0)
    usual = [commonest(column) for column in zip(*kinds[skip:], strict=True)]
    kinds, usual = _with_serial_dates(head, kinds, usual, skip)
    typed = [index for index in range(len(usual)) if usual[index] in ("number", "date")]
    dates = [index for index in typed if usual[index] == "date"]
    filled = [sum(map(bool, row)) for row in head]
    full = median(filled[skip:])

    def is_data(row: int) -> bool:
        fits = sum(kinds[row][index] == usual[index] for index in typed)
        clashes = sum(kinds[row][index] not in (usual[index], "blank") for index in typed)
        if dates:
            dated = any(kinds[row][index] == "date" for index in dates)
            return dated and (fits > 1 or (len(typed) == 1 and filled[row] > full / 2))
        return fits > 0 and not clashes and (filled[row] > full / 2 or fits > 1)

    def is_header(row: int) -> bool:
        if any(kinds[row][index] == "date" for index in dates):
            return False
        if filled[row] == 1 and full > 1 and not any(head[row][index] for index in typed if index):
            return False
        if any(kind(cell) == "text" and _wordy(cell) for cell in head[row]):
            return True
        only_first_blank = not head[row][0] and filled[row] == len(usual) - 1
        return only_first_blank and (filled[row] > 1 or "0" in head[row])

    wanted = [options.column, options.date_column, *options.where]
    names = {fold(name) for name in wanted if name}

    def merit(row: int) -> tuple[int, ...]:
        named = len(names & set(map(fold, head[row]))) if names else 0
        units = sum(bool(re.fullmatch(r"[(\[].*[)\]]", cell)) for cell in head[row])
        covered = sum(bool(head[row][index]) for index in typed)
        worded = kinds[row].count("text")
        # Under a plain "demand", a line of text is a faulty value and no second header.
        plain = any(cell.isalpha() and role(cell) == "demand" for cell in head[row])
        return named * (filled[row] > full / 2), covered, filled[row], -units, worded, plain, row

    first = next((row for row in range(len(head)) if is_data(row)), len(head))
    # Lines such as "Store, 12" above a header can pass for data.
    for row in range(first + 1, min(len(head) - 1, first + 20)):
        text = all(kinds[row][index] == "text" for index in typed)
        wider = filled[row] > max(filled[:row])
        roles = [role(cell) for cell in head[row] if cell]
        best_named = merit(row)[0] > max(merit(above)[0] for above in range(row))
        known = len(roles) > 1 and (all(roles) or best_named)
        outranks = all(merit(above)[:5] < merit(row)[:5] for above in range(first))
        if text and (wider or known) and outranks:
            first = next(filter(is_data, range(row + 1, len(head))), len(head))
            break
    candidates = list(filter(is_header, range(first if first < len(head) else min(first, 20))))
    if first == len(head):
        header = max(candidates, key=lambda row: (merit(row)[0], filled[row], -row), default=None)
        return header, 0 if header is None else header + 1
    if not candidates and first == 0 and _numbered_header(head[0], usual):
        return 0, 1
    header = max(candidates, key=merit, default=None)
    start = 0 if header is None else header + 1
    # A line of units may follow the header, and titles may precede data that has none.
    while start < first and (
        _is_remark(head[start], kinds[start], typed, header is None)
        # Such as "Series end", with a date for each series.
        or (usual[0] == "date" and kinds[start][0] == "text" and commonest(kinds[start]) == "date")
    ):
        start += 1
    return header, start


def _with_serial_dates(
    head: list[list[str]], kinds: list[list[Kind]], usual: list[Kind], skip: int
) -> tuple[list[list[Kind]], list[Kind]]:
    """The kinds of the cells and of the columns, with serial numbers among dates taken as dates."""
    kinds, usual = [list(row) for row in kinds], list(usual)
    for index, cells in enumerate(zip(*head, strict=True)):
        # Beside a column of dates, numbers under a date are a series under its description.
        if usual[index] == "date" or "date" not in usual:
            serials = serial_dates(cells[max(skip - 1, 0) :])
            if serials and all(cell in serials for cell in cells if kind(cell) == "number"):
                usual[index] = "date"
                for row, cell in zip(kinds, cells, strict=True):
                    row[index] = "date" if cell in serials else row[index]
    return kinds, usual


def _wordy(cell: str) -> bool:
    """Whether text could be a name, as against a mistyped number or a mark for none."""
    mistyped = _FAILED.fullmatch(cell) or re.fullmatch(r"\d[\d.,]*\W*\w{1,2}", cell)
    return bool(re.search(r"^[^\W\d_]|[^\W\d_]{2}", cell)) and not mistyped


def _numbered_header(row: list[str], usual: list[Kind]) -> bool:
    """Whether a row that looks like data is pandas' header for columns with no names."""
    return len(row) > 1 and row == ["", *map(str, range(len(usual) - 1))]


def _is_remark(row: list[str], kinds: list[Kind], typed: list[int], headerless: bool) -> bool:
    """Whether a row above the data is a title or a line of units. `typed` are the non-
    text columns.
    """
    if headerless and len(row) > 1 and sum(map(bool, row)) == 1 and row[0]:
        return True
    if "number" in kinds or "date" in kinds or "text" not in kinds:
        return False
    if any(_FAILED.fullmatch(row[index]) for index in typed):
        return False
    numeral = r"\W*\d|[-–—]$" if headerless else r"\W*\d|[-–—]$|.* [\d.,]+$"
    return not any(re.match(numeral, row[index]) for index in typed)


def _across(
    head: list[list[str]], kinds: list[list[Kind]], column: str | None
) -> tuple[int | None, list[int]]:
    """The row that holds periods with numbers beneath them, and the columns of those periods."""
    for row in range(min(len(head) - 1, 50)):
        periods = _period_cells(list(map(unmarked, head[row])), kinds[row])
        if len(periods) < 2 or (len(periods) == 2 and periods[1] - periods[0] > 1):
            continue
        below = [commonest(column) for column in zip(*kinds[row + 1 :], strict=True)]
        under = Counter(below[index] for index in periods)
        if under["number"] <= under["date"] + under["text"]:
            continue
        beneath = commonest(kinds[row + 1][index] for index in periods)
        heads_times = kinds[row + 1][0] == "text" and role(head[row + 1][0]) in TIME_ROLES
        if beneath == "date" or (beneath == "text" and heads_times):
            continue
        named = column is not None and fold(column) in map(fold, head[row])
        if 2 * len(periods) < below.count("number") and (len(periods) < 4 or named):
            continue
        # Between the series' names and their dated values, a row of dates describes them.
        titled = any(all(above[index] == "text" for index in periods) for above in kinds[:row])
        if titled and below[0] == "date" and periods[0] == 1 and "text" not in below:
            continue
        # Under their headers, dates with serial numbers below them are a row of data.
        if titled and all(_only_dates([cells[index] for cells in head[row:]]) for index in periods):
            continue
        labels = [
            Column(head[row][index], index, pa.array([cells[index] for cells in head[row + 1 :]]))
            for index in sorted(set(range(len(below))) - set(periods))
        ]
        if _periods_may_run_across(head[row][periods[0]], labels):
            return row, periods
    return None, []


def _only_dates(cells: list[str]) -> bool:
    serials = serial_dates(cells)
    return all(cell in serials for cell in cells if kind(cell) == "number")


def _period_cells(row: list[str], kinds: list[Kind]) -> list[int]:
    """Return the indices of the cells in a row that look like a run of periods."""
    serials = serial_dates(row) if "date" in kinds else {}
    if kinds.count("date") >= 2 or len(serials) >= 3:
        kinds = ["date" if cell in serials else kinds[index] for index, cell in enumerate(row)]
        row = [serials.get(cell, cell) for cell in row]
        dated = [index for index in range(len(row)) if kinds[index] == "date"]
        grains = {index: next(iter(readings(row[index]).values()))[::2] for index in dated}
        usual = Counter(grains.values()).most_common(1)[0][0]
        return [index for index, grain in grains.items() if grain == usual]
    numbers = [index for index, cell in enumerate(row) if re.fullmatch(r"[0-9]{1,8}", cell)]
    if len(numbers) < 3 or len(numbers) < kinds.count("number"):
        return []
    cells = [row[index] for index in numbers]
    counts = len(cells) > 3 and numbers[0] > 0 and cells == [str(n + 1) for n in range(len(cells))]
    return numbers if counts or tells_time(Column("", 0, pa.array(cells))) else []


def _periods_may_run_across(first: str, labels: list[Column]) -> bool:
    """Beside a column of dates, headers such as `M1` or `2001` name items and not periods."""
    timed = filter(tells_time, labels)
    clocks = [label for label in timed if column_kind(label) in ("number", "date")]
    moment = as_period(first)
    # With a row for each item, a column of dates describes the items.
    item_cells = [label.sample for label in labels if label.role == "item"]
    items = any(len(set(cells)) == len(cells) > 1 for cells in item_cells)
    if not clocks or items or (moment and moment.calendar and moment.grain != "year"):
        return True
    beside = [as_period(clock.sample[0]) for clock in clocks]
    if moment and moment.grain == "year":
        return all(other is None or not other.calendar for other in beside)
    beside_years = all(other is not None and other.grain == "year" for other in beside)
    return beside_years and (moment is not None or first == "1")


def refuse_long_rows(table: RawTable, width: int) -> None:
    """Refuse a row with more than `width` fields, since an unquoted `1,410` would be read as 1."""
    for column in table.columns[width:]:
        for row in np.flatnonzero(~column.blank)[:1000]:
            cells = [other[row] for other in table.columns]
            if any(kind(cell) == "number" for cell in cells) and not cells[0].startswith("#"):
                line = (table.separator or ",").join(cells).rstrip(table.separator)
                raise InputError(
                    f"{table.place(row)} has more than the table's {width} fields: {shown(line)}. "
                    "Put quotation marks round any cell that holds the separator, or read "
                    "only the rows above or below it with --rows."
                )
