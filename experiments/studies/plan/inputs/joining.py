"""Read all the inputs of a plan, and join them by item into a catalogue."""

import datetime
from collections import Counter
from typing import Any, Unpack

import numpy as np
import pandas as pd

from experiments.studies.plan.catalogue import ITEM_COLUMNS, ORDER_COLUMNS, Catalogue
from experiments.studies.plan.inputs.codes import Register, find_key, settle_places
from experiments.studies.plan.inputs.lines import Lines, read_lines
from experiments.studies.plan.inputs.opening import Files
from experiments.studies.plan.inputs.options import InputOptions, Options, validated
from experiments.studies.plan.inputs.orders import read_order_columns, read_order_lines
from experiments.studies.plan.inputs.periods import Periods, as_date
from experiments.studies.plan.inputs.sales import check_size, leave_out_stockouts, sum_sales
from experiments.studies.plan.inputs.source import Problems, Source, named_in_errors
from experiments.studies.plan.inputs.terms import (
    assign_terms,
    by_item,
    read_terms,
    take_unit_price_for_cost,
)
from sim.errors import InputError, suggest
from sim.history import ReadOptions
from sim.history.messages import listed, shown
from sim.history.records import labels_of
from sim.history.selection import select_rows
from sim.history.table import Notes
from sim.history.vocabulary import fold
from sim.notes import Note


def read_catalogue(
    sales: Any,
    items: Any = None,
    stock: Any = None,
    orders: Any = None,
    in_stock: Any = None,
    **options: Unpack[InputOptions],
) -> Catalogue:
    """Read a planner's files and join them by item.

    Each input is a path or a DataFrame. If the sales are in a workbook, an input that is not given
    is looked for among its other sheets, unless it is given as "none".

    Args:
        sales: The units sold, by item and time, in any layout.
        items: The items' suppliers, costs, lead times and other terms.
        stock: The units on hand, which are summed over an item's rows.
        orders: The purchase orders that are still open.
        in_stock: Whether each item was in stock in each period, laid out like sales.
        options: How to read the files; see docs/plan-inputs.md.

    Raises:
        InputError: If a file is unreadable, or ambiguous in a way that the options leave open.
            A problem with one item is listed in the catalogue's `exceptions` instead.
    """
    settled, problems, register = validated(dict(options)), Problems(), Register()
    given = {"sales": sales, "items": items, "stock": stock, "orders": orders, "in_stock": in_stock}
    files = Files(given, settled, problems)
    sources = files.sources
    _find_keys(sources, settled)
    with named_in_errors("sales", sources["sales"].label):
        lines = read_lines(sources["sales"], register)
        history = sum_sales(lines, sources["sales"])
    today = _today(history.periods, settled, files.notes)
    # The items come last, since a list of products applies to every store that the others name.
    for role in ("in_stock", "stock", "orders", "items"):
        if source := sources.get(role):
            with named_in_errors(role, source.label):
                if role == "in_stock":
                    leave_out_stockouts(history, read_lines(source, register))
                else:
                    register.enter(source)
                if role in ("stock", "items"):
                    assign_terms(source)
    codes = pd.Index(register.sorted(), name="item")
    check_size(len(codes), len(history.periods))
    table, other_suppliers = _join_terms(files, lines, codes, problems)
    open_orders = _open_orders(files, table, today, lines.times.order)
    _merge_supplier_spellings([table, other_suppliers, open_orders], files.notes)
    _refuse_unused_columns(sources, settled)

    rows = pd.Index(history.items).get_indexer(codes)
    units = np.where(rows[:, None] < 0, np.nan, history.units[rows])
    if lines.listed:
        # A list has no line for an item that did not sell, unless the item is expected to be new.
        unsold = (rows < 0) & table["demand_mean"].isna().to_numpy()
        units[np.ix_(unsold, ~np.isnan(history.units).all(axis=0))] = 0
    _report_absences(sources, set(history.items), lines.listed, register, files.notes)

    notes = [Note("columns-taken", source.describe()) for source in sources.values()]
    for role, source in sources.items():
        notes += [
            note.prefixed(f"{role.replace('_', '-').capitalize()}: ") for note in source.notes.lines
        ]
    choices = settled.model_dump(exclude_defaults=True) | files.choices
    return Catalogue(
        items=table,
        other_suppliers=other_suppliers,
        sales=units,
        period_days=history.periods.days,
        today=today,
        open_orders=open_orders,
        exceptions=problems.table(),
        notes=notes + files.notes.lines,
        choices={name: value for name, value in choices.items() if not _is_empty(value)},
    )


def _is_empty(choice: object) -> bool:
    return isinstance(choice, dict) and not choice


def _find_keys(sources: dict[str, Source], options: Options) -> None:
    """Apply `where` to every input that has its columns, and settle what names an item in each."""
    known: set[str] = set()
    unused = set(options.where)
    for role, source in sources.items():
        with named_in_errors(role, source.label):
            where = {key: value for key, value in options.where.items() if source.table.named(key)}
            unused -= set(where)
            try:
                source.table = select_rows(source.table, ReadOptions(where=where), source.notes)
            except InputError:
                if role != "orders":
                    raise
                source.table = source.table.take(np.array([], dtype=np.intp))  # None are open.
            find_key(source, known)
            if role == "sales" and source.key:
                known = set(labels_of(source.table.column_at(source.key[-1]))) - {""}
            elif role == "sales":
                known = {column.name for column in source.table.columns}
    for heading in unused:
        raise _no_such_heading(sources, heading, "--where")
    settle_places(sources)


def _no_such_heading(sources: dict[str, Source], heading: str, option: str) -> InputError:
    headings = [column.name for source in sources.values() for column in source.table.columns]
    hint = suggest(heading, dict.fromkeys(headings))
    return InputError(f"No input has a column {shown(heading)} to use for {option}. {hint}")


def _refuse_unused_columns(sources: dict[str, Source], options: Options) -> None:
    for target, heading in options.columns.items():
        role, _, name = target.rpartition(".")
        if role and role not in sources:
            raise InputError(f"--column {target} needs that input. Add --{role.replace('_', '-')}.")
        used = any(
            source.chosen(name) and (name == "item" or name in source.taken.values())
            for source in sources.values()
        )
        if not role and not used and fold(heading) != "none":
            raise _no_such_heading(sources, heading, f"--column {name}")


def _today(periods: Periods, options: Options, notes: Notes) -> datetime.date | None:
    if not periods.dated:
        return options.as_of
    end = as_date(periods.last_day)
    if options.as_of is None:
        notes.add("today", f"Today is taken as {end}, where the sales end. --as-of gives another.")
    elif (gap := (options.as_of - end).days) > max(7, periods.days):
        notes.add(
            "today",
            f"The sales end on {end}, {gap:,} days before today. The forecasts start from there, "
            "so they miss any change of level or season since. Add the later sales.",
        )
    return options.as_of or end


def _join_terms(
    files: Files, lines: Lines, codes: pd.Index, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of items and their further suppliers.

    The items' file prevails over the stock's, and that over the sales', except for the units held.
    """
    sources = [files.sources[role] for role in ("items", "stock", "sales") if role in files.sources]
    take_unit_price_for_cost(sources)
    table = pd.DataFrame(np.nan, codes, list(ITEM_COLUMNS)).astype({"supplier": object})
    other_suppliers: list[pd.DataFrame] = []
    for source in sources:
        with named_in_errors(source.role, source.label):
            rows = read_terms(source) if len(source.codes) else pd.DataFrame({"item": []})
        if source is lines.source:
            rows = rows.iloc[np.argsort(np.nan_to_num(lines.times.values), kind="stable")]
        terms, others = by_item(source, rows)
        other_suppliers.append(others[table["supplier"].reindex(others["item"]).isna().to_numpy()])
        for name, values in terms.reindex(codes).items():
            if name not in table:
                table[name] = values
            elif source.role == "stock" and name in ("on_hand", "backlog"):
                table[name] = values.where(values.notna(), table[name])
            else:
                table[name] = table[name].where(table[name].notna(), values)
    table["supplier"] = table["supplier"].where(table["supplier"].notna(), "")
    for item, units in table.loc[table["on_hand"] < 0, "on_hand"].items():
        problems.add(
            item,
            "negative-stock",
            f"The stock is {units:g}, and was read as 0. Count it. If customers are waiting for "
            "these units, give them as the backlog.",
        )
    table["on_hand"] = table["on_hand"].clip(lower=0)
    filled = [others for others in other_suppliers if len(others)] or other_suppliers[:1]
    return table, pd.concat(filled).sort_values(["item", "supplier"], ignore_index=True)


def _open_orders(
    files: Files, items: pd.DataFrame, today: datetime.date | None, date_order: str
) -> pd.DataFrame:
    """Return the open orders from the first input that has any, so that none is counted twice."""
    orders = pd.DataFrame(columns=list(ORDER_COLUMNS))
    settled = files.choices.get("orders") is not None and "orders" not in files.sources
    for role in ("orders", "stock", "items", "sales"):
        source = files.sources.get(role)
        if source is None:
            continue
        with named_in_errors(role, source.label):
            if role == "orders":
                orders = read_order_lines(source, today, date_order)
            elif settled or (role == "sales" and not source.periods):
                source.taken = {
                    place: use for place, use in source.taken.items() if use != "on_order"
                }
            else:
                if files.shares_table(role, "sales"):
                    source.periods = files.sources["sales"].periods
                orders = read_order_columns(source, today, date_order)
        settled |= role == "orders" or len(orders) > 0
    usual = items["supplier"].reindex(orders["item"]).to_numpy()
    orders = orders.assign(supplier=np.where(orders["supplier"] == "", usual, orders["supplier"]))
    orders = orders.astype({"units": float, "due_day": float})
    return orders.sort_values(["item", "due_day", "supplier", "units"], ignore_index=True)


def _merge_supplier_spellings(tables: list[pd.DataFrame], notes: Notes) -> None:
    """Give a supplier its commonest spelling in every table, where they differ only in case."""
    spellings: dict[str, list[str]] = {}
    for name, _ in Counter(name for table in tables for name in table["supplier"]).most_common():
        spellings.setdefault(fold(name), []).append(name)
    for names in spellings.values():
        if len(names) > 1:
            notes.add("spellings-merged", f"Took {listed(names)} for one supplier.")
            for table in tables:
                table.loc[table["supplier"].isin(names), "supplier"] = names[0]


def _report_absences(
    sources: dict[str, Source], sold: set[str], listed_sales: bool, register: Register, notes: Notes
) -> None:
    """List the items that a file lacks, and those whose codes look alike."""
    problems = sources["sales"].problems
    outcomes = {
        "sales": "so it has sold nothing" if listed_sales else "so it has no history",
        "items": "which gives the other items' terms",
        "stock": "which gives the other items' stock",
    }
    for role, outcome in outcomes.items():
        if (source := sources.get(role)) is None:
            continue
        present = sold if role == "sales" else set(source.codes)
        if present and not present & sold:
            raise InputError(
                f"No item of {source.label}, such as {shown(min(present))}, is among those of the "
                f"sales, such as {shown(min(sold))}. Name the column that holds the same codes "
                f"with {source.flag('item', 'HEADING')}."
            )
        absent = [code for code in register.parts if code not in present]
        for code in absent:
            problems.add(code, f"missing-from-{role}", f"It is not in {source.label}, {outcome}.")
        if 2 * len(absent) > len(register.parts):
            notes.add(
                "files-disagree",
                f"{len(absent):,} of the {len(register.parts):,} items are not in {source.label}. "
                "Check that the files are of the same items, and use the same codes.",
            )
    for group in register.lookalikes():
        for code in group:
            problems.add(
                code,
                "similar-codes",
                f"The codes {listed(group)} differ only in letter case or leading zeros. They were "
                "planned as different items.",
            )
