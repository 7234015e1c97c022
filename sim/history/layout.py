"""Find the table in a grid of cells: its header, its first row, and which way its periods run."""

import re
from collections import Counter
from dataclasses import replace
from statistics import median

import numpy as np
import pyarrow as pa

from sim.errors import InputError
from sim.history.kinds import Kind, commonest, kind
from sim.history.numbers import plain_numbers
from sim.history.options import ReadOptions
from sim.history.serials import serial_dates
from sim.history.spellings import as_period, readings, unmarked
from sim.history.table import Column, Notes, Table, fold, ranges, shown
from sim.history.timeline import tells_time
from sim.history.words import TIME_ROLES, role

_HEAD_ROWS = 300
_HEAD_CELLS = 100_000
_FAILED = re.compile(r"#[A-Z/0]+[!?]|[-+]?(?i:inf|infinity)")  # what a failed formula leaves


def without_empty_rows(grid: Table, notes: Notes) -> Table:
    filled = np.zeros(len(grid), dtype=bool)
    for column in grid.columns:
        filled |= ~column.blank
    if not filled.any():
        raise InputError("the file holds no cells. Export it again.")
    before_the_end = np.arange(len(grid)) < np.flatnonzero(filled)[-1]
    notes.passed_over(grid, ~filled & before_the_end, "empty, which is not taken as zero")
    return grid.take(filled)


def chosen_rows(grid: Table, rows: str | None, notes: Notes) -> Table:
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


def find_table(grid: Table, options: ReadOptions, notes: Notes) -> tuple[Table, list[int]]:
    """The rows under the header, and the positions of the periods if these run across."""
    whole, grid = grid, without_empty_rows(chosen_rows(grid, options.rows, notes), notes)
    head, header, start, periods = _locate(grid, options)
    if options.rows and (header is None or start == len(grid)):
        # Rows chosen from the middle of a table keep its header.
        earlier = whole.take(whole.rows <= grid.rows[-1])
        earlier = without_empty_rows(earlier, Notes())
        found = _locate(earlier, options)
        if found[1] is not None:
            head, header, start, periods = found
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
            upper = [" ".join(one.split()) * (kind(one) == "text") for one in head[header - 1]]
            names = [own or one for own, one in zip(names, upper, strict=True)]
        described = any(kind(cell) == "date" for row in head[:start] for cell in row[1:])
        label = role(names[0]) in ("item", "place", "code") and names[0] != options.date_column
        dated = start < len(head) and kind(head[start][0]) == "date"
        if described and label and dated and not periods:
            names[0] = "date"  # Among rows that describe each series, "Code" labels its own row.
        if len(names) == 1 and re.search(r"\d", names[0]):
            notes.add(
                "header-guessed",
                f"Took {shown(names[0])} in row {grid.rows[header]} for the header.",
            )
    notes.passed_over(grid, above, "titles or remarks above the data")
    named = [
        replace(column, name=name or f"column {column.position}")
        for column, name in zip(grid.columns, names, strict=True)
    ]
    table = replace(grid, columns=named).take(np.arange(start, len(grid)))
    if grid.fields is not None:
        width = np.median(grid.fields[start:]) if header is None else grid.fields[header]
        refuse_long_rows(table, int(width))
    return table, [grid.columns[at].position for at in periods]


def _locate(
    grid: Table, options: ReadOptions
) -> tuple[list[list[str]], int | None, int, list[int]]:
    """The top rows, which is the header and which begins the data, and any periods across."""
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
            steps = np.diff(plain_numbers(pa.array([names[at] for at in periods], pa.string())))
            if not first.isdigit() or (len(steps) and (steps == 1).all()):
                return row, periods
        if first.isdigit() and sum(map(str.isdigit, names)) > 1:
            break
    return None


def named_periods(table: Table, column: str | None) -> list[int]:
    """The positions of the periods, if they run across a table that came with its header."""
    columns = [[one.name, *one.cells.slice(0, 30).to_pylist()] for one in table.columns]
    head = [list(row) for row in zip(*columns, strict=True)]
    header, periods = _across(head, [[kind(cell) for cell in row] for row in head], column)
    return [table.columns[at].position for at in periods] if header == 0 else []


def _down(
    head: list[list[str]], kinds: list[list[Kind]], options: ReadOptions
) -> tuple[int | None, int]:
    """The header, if any, and the first row of data, where periods run down."""
    # The lower rows tell a column's kind, since titles may outnumber a short table's rows.
    skip = next((at for at, row in enumerate(kinds) if "number" in row), 0)
    usual = [commonest(column) for column in zip(*kinds[skip:], strict=True)]
    kinds, usual = _with_serial_dates(head, kinds, usual, skip)
    typed = [at for at, one in enumerate(usual) if one in ("number", "date")]
    dates = [at for at in typed if usual[at] == "date"]
    filled = [sum(map(bool, row)) for row in head]
    full = median(filled[skip:])

    def is_data(row: int) -> bool:
        fits = sum(kinds[row][at] == usual[at] for at in typed)
        clashes = sum(kinds[row][at] not in (usual[at], "blank") for at in typed)
        if dates:
            dated = any(kinds[row][at] == "date" for at in dates)
            return dated and (fits > 1 or (len(typed) == 1 and filled[row] > full / 2))
        return fits > 0 and not clashes and (filled[row] > full / 2 or fits > 1)

    def is_header(row: int) -> bool:
        if any(kinds[row][at] == "date" for at in dates):
            return False
        if filled[row] == 1 and full > 1 and not any(head[row][at] for at in typed if at):
            return False
        return any(
            one == "text" and _wordy(cell) for cell, one in zip(head[row], kinds[row], strict=True)
        ) or (
            not head[row][0]
            and filled[row] == len(usual) - 1
            and (filled[row] > 1 or "0" in head[row])
        )

    wanted = [options.column, options.date_column, *options.where]
    names = {fold(name) for name in wanted if name}

    def merit(row: int) -> tuple[int, ...]:
        named = len(names & set(map(fold, head[row]))) if names else 0
        units = sum(bool(re.fullmatch(r"[(\[].*[)\]]", cell)) for cell in head[row])
        covered = sum(bool(head[row][at]) for at in typed)
        worded = sum(one == "text" for one in kinds[row])
        # Under a plain "demand", a line of text is a faulty value and no second header.
        plain = any(cell.isalpha() and role(cell) == "demand" for cell in head[row])
        return named * (filled[row] > full / 2), covered, filled[row], -units, worded, plain, row

    first = next((row for row in range(len(head)) if is_data(row)), len(head))
    # Lines such as "Store, 12" above a header can pass for data.
    for row in range(first + 1, min(len(head) - 1, first + 20)):
        text = all(kinds[row][at] == "text" for at in typed)
        wider = filled[row] > max(filled[:row])
        roles = [role(cell) for cell in head[row] if cell]
        known = len(roles) > 1 and (
            all(roles) or merit(row)[0] > max(merit(at)[0] for at in range(row))
        )
        if (
            text
            and (wider or known)
            and not any(merit(at)[:5] >= merit(row)[:5] for at in range(first))
        ):
            first = next((at for at in range(row + 1, len(head)) if is_data(at)), len(head))
            break
    candidates = [
        row for row in range(first if first < len(head) else min(first, 20)) if is_header(row)
    ]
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
    return len(row) > 1 and row[0] == "" and row[1:] == [str(at) for at in range(len(usual) - 1)]


def _is_remark(row: list[str], kinds: list[Kind], typed: list[int], headerless: bool) -> bool:
    if headerless and len(row) > 1 and sum(map(bool, row)) == 1 and row[0]:
        return True
    if "number" in kinds or "date" in kinds or not any(one == "text" for one in kinds):
        return False
    if any(_FAILED.fullmatch(row[at]) for at in typed):
        return False
    numeral = r"\W*\d|[-–—]$" if headerless else r"\W*\d|[-–—]$|.* [\d.,]+$"
    return not any(re.match(numeral, row[at]) for at in typed)


def _across(
    head: list[list[str]], kinds: list[list[Kind]], column: str | None
) -> tuple[int | None, list[int]]:
    """The row that holds periods with numbers beneath them, and the columns of those periods."""
    for row in range(min(len(head) - 1, 50)):
        periods = _period_cells(list(map(unmarked, head[row])), kinds[row])
        if len(periods) < 2 or (len(periods) == 2 and periods[1] - periods[0] > 1):
            continue
        below = [commonest(column) for column in zip(*kinds[row + 1 :], strict=True)]
        under = Counter(below[at] for at in periods)
        if under["number"] <= under["date"] + under["text"]:
            continue
        beneath = commonest(kinds[row + 1][at] for at in periods)
        heads_times = kinds[row + 1][0] == "text" and role(head[row + 1][0]) in TIME_ROLES
        if beneath == "date" or (beneath == "text" and heads_times):
            continue
        named = column is not None and fold(column) in map(fold, head[row])
        if 2 * len(periods) < below.count("number") and (len(periods) < 4 or named):
            continue
        # Between the series' names and their dated values, a row of dates describes them.
        titled = any(all(above[at] == "text" for at in periods) for above in kinds[:row])
        if titled and below[0] == "date" and periods[0] == 1 and "text" not in below:
            continue
        # Under their headers, dates with serial numbers below them are a row of data.
        if titled and all(_only_dates([cells[at] for cells in head[row:]]) for at in periods):
            continue
        labels = [
            Column(head[row][at], at, pa.array([cells[at] for cells in head[row + 1 :]]))
            for at in sorted(set(range(len(below))) - set(periods))
        ]
        if _periods_may_run_across(head[row][periods[0]], labels):
            return row, periods
    return None, []


def _only_dates(cells: list[str]) -> bool:
    serials = serial_dates(cells)
    return all(cell in serials for cell in cells if kind(cell) == "number")


def _period_cells(row: list[str], kinds: list[Kind]) -> list[int]:
    serials = serial_dates(row) if "date" in kinds else {}
    if kinds.count("date") >= 2 or len(serials) >= 3:
        kinds = ["date" if cell in serials else one for cell, one in zip(row, kinds, strict=True)]
        row = [serials.get(cell, cell) for cell in row]
        grains = {
            at: next(iter(readings(row[at]).values()))[::2]
            for at, one in enumerate(kinds)
            if one == "date"
        }
        usual = Counter(grains.values()).most_common(1)[0][0]
        return [at for at, grain in grains.items() if grain == usual]
    numbers = [at for at, cell in enumerate(row) if re.fullmatch(r"[0-9]{1,8}", cell)]
    if len(numbers) < 3 or len(numbers) < kinds.count("number"):
        return []
    cells = [row[at] for at in numbers]
    counts = len(cells) > 3 and numbers[0] > 0 and cells == [str(n + 1) for n in range(len(cells))]
    return numbers if counts or tells_time(Column("", 0, pa.array(cells))) else []


def _periods_may_run_across(first: str, labels: list[Column]) -> bool:
    """Beside a column of dates, headers such as `M1` or `2001` name items and not periods."""
    clocks = [
        label
        for label in labels
        if tells_time(label) and commonest(map(kind, label.sample)) in ("number", "date")
    ]
    moment = as_period(first)
    # With a row for each item, a column of dates describes the items.
    items = any(
        role(one.name) == "item" and len(set(one.sample)) == len(one.sample) > 1 for one in labels
    )
    if not clocks or items or (moment and moment.calendar and moment.grain != "year"):
        return True
    beside = [as_period(clock.sample[0]) for clock in clocks]
    if moment and moment.grain == "year":
        return all(one is None or not one.calendar for one in beside)
    return all(one is not None and one.grain == "year" for one in beside) and (
        moment is not None or (len(beside) > 0 and first == "1")
    )


def refuse_long_rows(table: Table, width: int) -> None:
    """An unquoted `1,410` would otherwise be read as 1."""
    for column in table.columns[width:]:
        for at in np.flatnonzero(~column.blank)[:1000]:
            cells = [one[at] for one in table.columns]
            if any(kind(cell) == "number" for cell in cells) and not cells[0].startswith("#"):
                line = (table.separator or ",").join(cells).rstrip(table.separator)
                raise InputError(
                    f"{table.place(at)} has more than the table's {width} fields: {shown(line)}. "
                    "Put quotation marks round any cell that holds the separator, or read "
                    "only the rows above or below it with --rows."
                )
