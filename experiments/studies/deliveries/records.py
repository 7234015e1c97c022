"""From a file with a row for each delivery to each supplier's lead times and days late."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from sim.errors import InputError
from sim.history import ReadOptions
from sim.history.dates import DAY, Times, read_times
from sim.history.messages import listed, shown
from sim.history.selection import select_rows
from sim.history.series import read_table
from sim.history.source import fetch
from sim.history.table import Column, Floats, Notes, RawTable, matching, places
from sim.history.vocabulary import fold
from sim.notes import Note
from sim.numeric import Array

# Dates further apart are stand-ins for none, such as 9999-12-31.
_FARTHEST_DAYS = 3_653
_UNNAMED = "supplier"


Headers = Mapping[str, str | None]
"""The headers of the columns "ordered", "delivered", "promised" and "supplier", where given."""


@dataclass(frozen=True)
class Records:
    """Delivery records, as read.

    Attributes:
        deliveries: One row per usable delivery, with the columns `row`, `supplier`, `lead_days` and
            `days_late`, which is NaN if unknown.
        rows: The number of rows selected, whether usable or not.
        sha256: The hash of the file's bytes.
        notes: What was passed over or assumed.
    """

    deliveries: pd.DataFrame
    rows: int
    sha256: str
    notes: list[Note]


def read_records(path: Path, columns: Headers, options: ReadOptions) -> Records:
    """Read the deliveries in a file. Every row that cannot be used is named in a note."""
    notes = Notes()
    try:
        data, form = fetch(path)
        # Known names tell the header from any titles above it.
        named = {"column": columns["delivered"], "date_column": columns["ordered"]}
        whole, _ = read_table(data, form, options.model_copy(update=named), notes)
        table = select_rows(whole, options, notes)
        deliveries = _deliveries(table, whole, columns, options.date_order, notes)
    except InputError as error:
        # A sales history can do without its dates, but these records cannot.
        problem = re.sub(r",? or keep [^.]*--date-column none", "", str(error))
        raise InputError(f"{path}: {problem}") from None
    return Records(deliveries, len(table), hashlib.sha256(data).hexdigest(), notes.lines)


def _deliveries(
    table: RawTable, whole: RawTable, columns: Headers, order: str | None, notes: Notes
) -> pd.DataFrame:
    given = {key: name for key, name in columns.items() if name is not None}
    named = {key: table.find(name, f"--{key}") for key, name in given.items()}
    if named["ordered"] is named["delivered"] or named.get("promised") is named["delivered"]:
        raise InputError(
            f"--delivered and another option both name {shown(named['delivered'].name)}. "
            "Give each its own column."
        )
    for key, column in named.items():
        needed = key in ("ordered", "delivered")
        remedy = "name another column" if needed else f"leave out --{key}"
        table.require_filled(column, f"Fill it in, or {remedy}.")
    names = _names(table, named.pop("supplier", None), notes)
    days = _days({key: _times(table, whole, named[key], order) for key in named}, notes)
    lead = days["delivered"] - days["ordered"]
    kept = np.ones(len(table), dtype=bool)
    for faulty, reason in (
        (names == "", "no supplier"),
        (np.isnan(days["ordered"]), "ordered"),
        (np.isnan(days["delivered"]), "delivered"),
        (lead < 0, "delivered before the order"),
        (lead > _FARTHEST_DAYS, "delivered over ten years after the order"),
    ):
        rows = faulty & kept
        notes.passed_over(table, rows, _undated(named[reason], rows) if reason in named else reason)
        if reason == "delivered" and rows.any():
            caution = "If those orders are still open, the true lead times may be longer."
            notes.add("open-orders", caution)
        kept &= ~faulty
    if not kept.any():
        raise InputError(
            f"no row can be used. {' '.join(notes.lines)} Check --ordered and --delivered."
        )
    if lost := sorted(set(names) - set(names[kept]) - {""}):
        notes.add("supplier-left-out", f"No row can be used of {listed(lost, len(lost))}.")
    by_supplier = pd.Series(lead).where(kept).groupby(names)
    usual = by_supplier.transform("quantile", 0.75, "lower").to_numpy()
    if (rows := kept & (lead > 3 * usual + 300)).any():  # as a mistyped year would be
        notes.add(
            "suspect-dates",
            f"Check the dates in {places(table, rows)}: far slower than is usual for the "
            "supplier, and counted.",
        )

    late = np.full(len(table), np.nan)
    if "promised" in days:
        late = days["delivered"] - days["promised"]
        late[np.abs(late) > _FARTHEST_DAYS] = np.nan
        if (rows := kept & np.isnan(late)).any():
            where, reason = places(table, rows), _undated(named["promised"], rows)
            notes.add("missing-promises", f"Only the lead time counts of {where}: {reason}.")
        if (rows := kept & (late > lead)).any():
            where = places(table, rows)
            notes.add(
                "suspect-dates", f"Counted {where} as late, though promised before the order."
            )
    frame = {"row": table.rows, "supplier": names, "lead_days": lead, "days_late": late}
    return pd.DataFrame({key: values[kept] for key, values in frame.items()})


def _undated(column: Column, rows: np.ndarray) -> str:
    texts = [text for text in column.cells.filter(rows).unique().to_pylist() if text]
    return f"no usable date in {shown(column.name)}" + (f" ({listed(texts, 4)})" if texts else "")


def _names(table: RawTable, column: Column | None, notes: Notes) -> np.ndarray:
    """Each row's supplier. Spellings that differ only in case, accent or spacing are one."""
    if column is None:
        name = _UNNAMED
        for likely in table.columns:
            if re.fullmatch(r"(supplier|vendor) ?(name|id|code|no\.?)?", fold(likely.name)):
                if len(set(map(fold, likely.distinct[0].to_pylist()))) == 1:
                    name = likely[0] or name
                else:
                    notes.add(
                        "labels-combined",
                        f"The rows differ in {shown(likely.name)}, and were taken as one "
                        "supplier's. To part them, name that column with --supplier.",
                    )
        return np.full(len(table), name, dtype=object)
    cells, codes = column.distinct
    spellings: dict[str, list[str]] = {}
    for text in cells.to_pylist():
        spellings.setdefault(fold(text), []).append(text)
    for alike in spellings.values():
        if len(alike) > 1:
            notes.spellings_merged(column, alike)
    names = [spellings[fold(text)][0] for text in cells.to_pylist()]
    return np.asarray(np.array(names, dtype=object)[codes])


def _times(table: RawTable, whole: RawTable, column: Column, order: str | None) -> Times:
    """Read a column of dates. Cells with no digit are set aside first, as they may be the
    majority.
    """
    digits = matching(column.cells, r"\d")
    dated = table.take(digits)
    times = None
    if len(dated):
        times = read_times(dated, dated.column_at(column.position), whole, "date", order)
    if times is None or not times.calendar or times.grain != "day":
        row = np.argmax(digits if digits.any() else ~column.blank)
        raise InputError(
            f"{shown(column.name)} does not hold days: {table.place(row)} has "
            f"{shown(column[row])}. Write dates like 2024-01-31, or name another column."
        )

    def every_row(seconds: Floats) -> Floats:
        filled = np.full(len(table), np.nan)
        filled[digits] = seconds
        return filled

    rivals = {key: every_row(rival) for key, rival in times.rivals.items()}
    return replace(times, values=every_row(times.values), rivals=rivals, columns=(column,))


def _days(columns: dict[str, Times], notes: Notes) -> dict[str, Array]:
    """Return each column's dates in days. An ambiguous column follows the order of a
    settled one.
    """
    settled = {times.order for times in columns.values() if not times.rivals}
    days = {}
    for key, times in columns.items():
        readings = {times.order: times.values, **times.rivals}
        agreeing = [readings[order] for order in readings if order in settled]
        first, *others = agreeing or readings.values()
        for other in others:
            for row in np.flatnonzero(np.abs(first - other) > 0)[:1]:
                flags = " or ".join(f"--date-order {order}" for order in times.settling_orders)
                raise InputError(
                    f"{times.cell(row)} in {shown(times.columns[0].name)} can be read in two "
                    f"ways, and no other date settles it. Give {flags}."
                )
        if times.remark:
            notes.add("date-format", times.remark)
        days[key] = np.floor(first / DAY)
    return days
