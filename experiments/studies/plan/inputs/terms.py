"""Read what a table says of each item: its suppliers, costs, lead times, stock and levels."""

import re

import numpy as np
import pandas as pd

from experiments.studies.plan.catalogue import ITEM_COLUMNS, SUPPLIER_COLUMNS
from experiments.studies.plan.inputs.codes import place_of
from experiments.studies.plan.inputs.headings import FIELDS, rank, unit_in, words_of
from experiments.studies.plan.inputs.sales import amount
from experiments.studies.plan.inputs.source import YES, Source, without
from sim.errors import InputError
from sim.history.dates import GRAIN_DAYS
from sim.history.messages import counted, listed, shown
from sim.history.records import cell_values, labels_of, scenario_key
from sim.history.table import Column, Floats, matching
from sim.scenario.model import Scenario

_UNIT_DAYS = {unit: GRAIN_DAYS[unit] for unit in ("day", "week", "month")} | {"working day": 7 / 5}
_UNIT_IN_CELL = r"(?i) *(working|business)? *(day|week|month|wk|tage?|wochen?|d|w)s?\.?$"
_WORDS = {"": np.nan, "true": True, "false": False}
_SUMMED = ("on_hand", "backlog")


def assign_terms(source: Source) -> None:
    """Take the columns of a table of items or of stock for their fields."""
    for column in source.free:
        key = scenario_key(column.name)
        if "." in key and key.partition(".")[0] in Scenario.model_fields:
            source.taken[column.position] = key
    source.assign(FIELDS[source.role][1:])
    # Beside `level`, a reorder point in any spelling is part of the policy that the user fixes.
    point = source.column("current_reorder_point")
    beside_level = source.column("level") and not source.chosen("current_reorder_point")
    if point and beside_level and "".join(words_of(point.name)) == "reorderpoint":
        source.taken[point.position] = "reorder_point"
    if source.role == "stock" and source.column("on_hand") is None:
        quantity = source.likeliest("quantity") if source.chosen("on_hand") is None else None
        if quantity is None:
            raise source.missing("on_hand")
        source.taken[quantity.position] = "on_hand"
    elif source.role == "items" and not source.taken:
        raise source.missing("cost")


def take_unit_price_for_cost(sources: list[Source]) -> None:
    """Take the "unit price" of a table of items or stock for the cost, if no file gives a cost."""
    if any(source.column("cost") or source.chosen("cost") == [] for source in sources):
        return
    for source in sources:
        columns = [*source.free, *filter(None, [source.column("price")])]
        for column in columns if source.role != "sales" else ():
            priced = re.match("unitprice|priceperunit", "".join(words_of(column.name)))
            if priced and column not in (source.chosen("price") or ()):
                source.taken[column.position] = "cost"
                source.notes.add(
                    "columns-taken",
                    f"No file gives a cost, so {shown(column.name)} was taken for what a unit "
                    f"costs. If it is the selling price, use {source.flag('price', column.name)}.",
                )
                return


def read_terms(source: Source) -> pd.DataFrame:
    """Return a row for each row of the input, with its `item` and each field that it has."""
    values: dict[str, object] = {"item": source.codes}
    for position, name in source.taken.items():
        column = source.table.column_at(position)
        if name == "supplier":
            values[name] = pd.Series(labels_of(column), dtype=object).where(~column.blank)
        elif name == "preferred":
            values[name] = matching(column.cells, YES + "|^1$")
        elif name in ITEM_COLUMNS:
            values[name] = _checked_numbers(source, name, column)
        elif "." in name:
            cells = cell_values(source.table, column, source.options.decimal)
            values[name] = pd.Series([_WORDS.get(str(cell).lower(), cell) for cell in cells])
    return pd.DataFrame(values)


def _checked_numbers(source: Source, name: str, column: Column) -> Floats:
    if name == "lead_days":
        values = _lead_days(source, column)
    elif name == "fill_rate":
        values = source.numbers(without(column, " *%$"))
        values = np.where((values > 1) | matching(column.cells, "%$"), values / 100, values)
    else:
        values = source.numbers(column)
    if name == "on_hand":
        return values  # A negative balance in one place offsets the stock in another.
    if name in ("cost", "price"):
        unusable, code, expected = values <= 0, f"unusable-{name}", "is not above 0"
    elif name == "fill_rate":
        unusable, code = (values <= 0) | (values >= 1), "unusable-value"
        expected = "is not above 0% and below 100%"
    else:
        unusable, code, expected = values < 0, "unusable-value", "is negative"
    source.report(unusable, code, column, f"{expected}. It was read as blank.")
    return np.where(unusable | ((values == 0) & (name == "pack")), np.nan, values)


def _lead_days(source: Source, column: Column) -> Floats:
    """Return the lead times in days. The unit may be in the cell, beside it, or in the heading."""
    values = source.numbers(without(column, _UNIT_IN_CELL))
    beside = source.column("lead_time_unit")
    usual = unit_in(column.name) or source.options.lead_time_unit
    units = [
        unit_in(column[row]) or (beside and unit_in(beside[row])) or usual
        for row in range(len(values))
    ]
    days = values * np.array([_UNIT_DAYS.get(unit or "", np.nan) for unit in units])
    if (unitless := np.isnan(days) & (values > 0)).any():
        row = np.argmax(unitless)
        raise InputError(
            f"the lead times under {shown(column.name)} have no unit: "
            f"{source.table.cite(column, row)}. Give the unit with --lead-time-unit day, "
            "--lead-time-unit week or --lead-time-unit month."
        )
    for unit in sorted(set(filter(None, units)) - {"day"}):
        source.notes.add(
            "columns-taken",
            f"Read lead times in {unit}s, of {_UNIT_DAYS[unit]:.4g} calendar days each.",
        )
    return np.where(values == 0, 0.0, days)


def by_item(source: Source, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return one row of terms per item, and the items' further suppliers.

    Args:
        source: The input.
        rows: Its terms, as `read_terms` gives them.
    """
    no_suppliers = pd.DataFrame(columns=["item", *SUPPLIER_COLUMNS])
    if source.role == "sales" and not source.periods:
        return rows.groupby("item").last(), no_suppliers
    place = place_of(source)
    rows = rows.reindex(columns=list(dict.fromkeys([*rows, "supplier", "cost", "lead_days"])))
    rows["supplier"] = rows["supplier"].astype(object).where(rows["supplier"].notna(), "")
    places = pd.Series(place.distinct[1] if place else 0, rows.index)
    _report_repeats(source, rows, places)
    stocks = [name for name in _SUMMED if name in rows]
    if source.role == "stock":
        held = rows.groupby("item")[stocks].sum(min_count=1)
    else:
        # The rows of an item's several suppliers each repeat its stock.
        held = rows.groupby(["item", places])[stocks].first().groupby("item").sum(min_count=1)
    offers = rows.groupby(["item", "supplier"], sort=False).first().reset_index()
    offers["unnamed"] = offers["supplier"] == ""
    offers["spurned"] = ~offers.pop("preferred") if "preferred" in offers else False
    offers = offers.sort_values(["spurned", "unnamed", "cost", "lead_days", "supplier"])
    further = offers["item"].duplicated()
    others = offers[further & ~offers["unnamed"]].reindex(columns=no_suppliers.columns)
    chosen = offers[~further].set_index("item")
    for item, suppliers in others.groupby("item")["supplier"]:
        reason = "it is marked as preferred"
        if source.column("preferred") is None or chosen.at[item, "spurned"]:
            reason = "no other is known to be cheaper"
        source.problems.add(
            item,
            "several-suppliers",
            f"The plan orders from {shown(chosen.at[item, 'supplier'])}, as {reason}, and not "
            f"from {listed(list(suppliers))}. A column headed 'preferred' can mark another.",
        )
    # One supplier's terms are no guide to another's, so only the item's own fields are shared.
    terms = offers.groupby("item").first().drop(columns=["unnamed", "spurned"])
    of_supplier = [name for name in SUPPLIER_COLUMNS if name in terms]
    general = offers[offers["unnamed"]].set_index("item")
    terms[of_supplier] = chosen[of_supplier].combine_first(general[of_supplier])[of_supplier]
    terms["supplier"] = terms["supplier"].where(terms["supplier"] != "")
    for name in stocks:
        terms[name] = held[name]
        source.notes.add(
            "stock-read",
            f"Read {'stock' if name == 'on_hand' else 'a backlog'} of {amount(held[name].sum())} "
            f"units, for {counted(int(held[name].notna().sum()), 'item')}.",
        )
    return terms, others


def _report_repeats(source: Source, rows: pd.DataFrame, places: pd.Series) -> None:
    """List the items with two rows that no supplier, place, bin or lot tells apart."""
    if source.role == "sales":
        return  # The sales report their own.
    labels = [rows["item"], rows["supplier"], places]
    if source.role == "stock":
        labels += [
            pd.Series(column.distinct[1])
            for column in source.free
            if rank("place", column.name) is not None
            or {"bin", "lot", "batch", "shelf", "serial"} & set(words_of(column.name))
        ]
    outcome = "The stock of both was counted." if source.role == "stock" else ""
    for row in np.flatnonzero(pd.concat(labels, axis=1, ignore_index=True).duplicated()):
        source.problems.add(
            source.codes[row],
            "listed-twice",
            f"In {source.label}, {source.table.place(row)} lists the item again. "
            + (outcome or "Where the rows differ, the first was used."),
            source.label,
        )
