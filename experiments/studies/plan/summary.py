"""The summary of a plan, which leads with the decision."""

from dataclasses import replace
from functools import partial

import pandas as pd

from experiments.report.grid import NOTHING, Grid, abridged, counted, listed, number, percent
from experiments.report.grid_builder import GridBuilder
from experiments.report.page import Page, Section
from experiments.studies.plan.exceptions import amount
from experiments.studies.plan.figures import service_chart
from experiments.studies.plan.goals import DEFAULT_FILL_RATE
from experiments.studies.plan.result import Plan

_BRIEF_ROWS, _SHORT_TABLE = 8, 12
_ROUTINE = ("columns-taken", "date-format", "history-read", "stock-read", "orders-read")
_METHODS = {
    "plan": "This plan's method",
    "textbook": "Textbook rule",
    "textbook-tuned": "Textbook rule, tuned to the same fill rate",
    "current": "Current levels",
    "plan-same-items": "This plan's method, on the items with current levels",
}


def summarize(result: Plan) -> Page:
    """Describe a plan: what to order, what will run out, what is in excess, and the evidence."""
    levels, exceptions, manifest = result.levels, result.exceptions, result.manifest
    late = levels[levels["item"].isin(exceptions["item"][exceptions.code == "will-run-out"])]
    late = late.sort_values("run_out_day", kind="stable")
    excess = levels[levels.excess > 0].sort_values("excess_value", ascending=False, kind="stable")
    orders = result.orders.assign(supplier=_or_dash(result.orders.supplier))
    sections = [
        Section("What to order", [_suppliers(orders), _orders(orders)] if len(orders) else []),
        Section("What will run out", [_late(late)] if len(late) else []),
        Section("What is in excess", [_excess(excess)] if len(excess) else []),
        Section("Service and stock", [service_chart(result), *_backtest(result)]),
        Section("Every item", [_items(levels, manifest["period_days"])]),
        Section("Exceptions", _exceptions(exceptions) if len(exceptions) else []),
        Section("How the levels were set", _method(result)),
    ]
    finding = [_decision(result), _risks(result, late, excess), _promise(result)]
    title = f"Plan for {manifest['today']}" if manifest["today"] else "Plan"
    return Page(title, list(filter(None, finding)), result.notes, sections, routine=_ROUTINE)


def _money(value: float) -> str:
    return number(value, 0 if abs(value) >= 1000 else 2)


def _worth(result: Plan, value: float) -> str:
    return _money(value) if result.manifest["has_costs"] else f"{amount(value)} units"


def _or_dash(cells: pd.Series) -> pd.Series:
    return cells.fillna("").replace("", NOTHING)


def _decision(result: Plan) -> str:
    orders, total = result.orders, counted(len(result.levels), "item")
    if orders.empty:
        return f"Order nothing today, for any of the {total}."
    start = "Order" if result.levels.on_hand.notna().any() else "With no stock on hand, order"
    text = f"{start} {len(orders):,} of the {total} today"
    suppliers = orders.supplier.fillna("")
    if (suppliers != "").all():
        names = suppliers.unique()
        text += f", from {names[0] if len(names) == 1 else counted(len(names), 'supplier')}"
    if orders.value.isna().all():
        return f"{text}: {amount(orders.quantity.sum())} units in all."
    unpriced = int(orders.value.isna().sum())
    remark = f", not counting {counted(unpriced, 'item')} without a cost" if unpriced else ""
    return f"{text}, for {_money(orders.value.sum())}{remark}."


def _risks(result: Plan, late: pd.DataFrame, excess: pd.DataFrame) -> str:
    if result.levels.on_hand.isna().all():
        return ""
    running_out = counted(len(late), "item") if len(late) else "No item"
    text = f"{running_out} {'are' if len(late) > 1 else 'is'} expected to run out before a new "
    text += "order could arrive. "
    if excess.empty:
        return text + "No stock is in excess."
    worth = _worth(result, excess.excess_value.sum())
    return text + f"Excess stock comes to {worth}, in {counted(len(excess), 'item')}."


def _promise(result: Plan) -> str:
    def outcome(point: dict[str, float]) -> str:
        return (
            f"{percent(point['fill_rate'])} of demand from a mean stock of "
            f"{_worth(result, point['stock_value'])}"
        )

    manifest = result.manifest
    if not result.levels.forecast.any():
        return "No demand is forecast for any item."
    text = f"{_goal(result)} They are expected to serve {outcome(manifest['promised'])}."
    if manifest["current"]:
        text += f" Your current levels would serve {outcome(manifest['current'])}."
    if len(result.backtest):
        row = result.backtest.iloc[0]
        text += (
            f" On the last {counted(row.periods, 'period')}, using only earlier sales, the method "
            f"served {percent(row.fill_rate)}."
        )
    return text


def _goal(result: Plan) -> str:
    goal, counts = result.manifest["goal"], result.manifest["items_with"]
    if "budget" in goal:
        shared = f"give the best overall fill rate for {_worth(result, goal['budget'])}"
    elif "overall_fill_rate" in goal:
        shared = f"use the least money for a fill rate of {percent(goal['overall_fill_rate'])}"
    else:
        shared = "are the most profitable"
    usual = f"aim at a fill rate of {percent(goal.get('fill_rate', DEFAULT_FILL_RATE))} per item"
    aims = {
        "no_target": shared,
        "usual_target": usual + ("" if goal else " for want of a goal or a margin"),
        "own_target": "aim at the item's own fill rate",
        "fixed_level": "are as you fixed them",
    }
    kinds = [kind for kind in aims if counts[kind]]
    if len(kinds) == 1:
        return f"The levels {aims[kinds[0]]}."
    parts = [f"{aims[kind]} ({counted(counts[kind], 'item')})" for kind in kinds]
    return f"The levels {listed(parts)}."


def _in_full(grid: Grid) -> Grid:
    """Mark a table as only for the report, where it can be searched if it is long."""
    return replace(grid, detail=True, searchable=len(grid.rows) > _SHORT_TABLE)


def _suppliers(orders: pd.DataFrame) -> Grid:
    groups = orders.groupby("supplier")
    table = groups.agg(lines=("item", "size"), units=("quantity", "sum"))
    table = table.assign(value=groups.value.sum(min_count=1)).reset_index()
    table = table.sort_values("value", ascending=False, kind="stable")

    def grid(rows: int) -> Grid:
        columns = GridBuilder(table.head(rows)).name("Supplier", "supplier")
        columns.number("Items", "lines", 0).number("Units", "units", amount).number(
            "Value", "value"
        )
        cut = f" (the largest {rows} of {len(table):,})" if rows < len(table) else ""
        return columns.grid(f"Today's orders, by supplier{cut}:")

    return replace(abridged(grid, _BRIEF_ROWS, len(table)), searchable=len(table) > _SHORT_TABLE)


def _orders(orders: pd.DataFrame) -> Grid:
    columns = GridBuilder(orders).name("Item", "item").name("Supplier", "supplier")
    columns.number("Quantity", "quantity", amount).number("Value", "value")
    _when(columns, "Due", orders.due, "due_day")
    return _in_full(columns.grid("The orders, as in orders.csv:"))


def _when(columns: GridBuilder, header: str, dates: pd.Series, day_key: str) -> None:
    if dates.notna().any():
        columns.text(header, _or_dash(dates))
    else:
        columns.number(f"{header}\n(days)", day_key, 1)


def _late(late: pd.DataFrame) -> Grid:
    columns = GridBuilder(late).name("Item", "item")
    _when(columns, "Runs out", late.run_out_date, "run_out_day")
    columns.number("Lead\ndays", "lead_days", amount).percent("Chance", "stockout_chance", 0)
    columns.number("On hand", "on_hand", amount).number("Backlog", "backlog", amount)
    columns.number("On order", "on_order", amount)
    return _in_full(columns.grid("An order placed today comes too late for these. Soonest first:"))


def _excess(excess: pd.DataFrame) -> Grid:
    columns = (
        GridBuilder(excess).name("Item", "item").number("Excess\nvalue", "excess_value", _money)
    )
    columns.number("Excess\nunits", "excess", amount).number("Position", "position", amount)
    columns.number("Level", "level", amount).number("Forecast", "forecast", amount)
    caption = (
        "Stock on hand and on order beyond the level plus half a year's demand, or beyond the "
        "level if the item has stopped selling:"
    )
    return _in_full(columns.grid(caption))


def _backtest(result: Plan) -> list[Grid]:
    backtest = result.backtest
    if backtest.empty:
        return []
    columns = GridBuilder(backtest.assign(method=backtest.method.map(_METHODS)))
    columns.name("Method", "method").percent("Fill rate", "fill_rate")
    columns.number("Mean stock", "stock_value", _money).number("Items", "items", 0)
    caption = (
        f"Backtest on the last {counted(backtest.periods[0], 'period')}. The textbook rule is "
        "mean·(L + R) + z·σ·√(L + R), for lead time L and review period R. Tuning picks its z and "
        "its window with hindsight."
    )
    if not {"overall_fill_rate", "budget"} & result.manifest["goal"].keys():
        caption += (
            " This plan does not aim at the cheapest overall fill rate, so the textbook rule may "
            "look cheaper here. For a like-for-like test, give --overall-fill-rate."
        )
    return [columns.grid(caption)]


def _items(levels: pd.DataFrame, period_days: float) -> Grid:
    columns = GridBuilder(levels.assign(supplier=_or_dash(levels.supplier)))
    columns.name("Item", "item").name("Supplier", "supplier")
    for key in ("position", "forecast", "reorder_point", "level", "order"):
        columns.number(key.capitalize().replace("_", "\n"), key, amount)
    columns.percent("Fill\nrate", "fill_rate").interval("fill_rate", partial(percent, digits=0))
    columns.number("Stock\nvalue", "stock_value", _money)
    columns.percent("Stockout\nchance", "stockout_chance", 0)
    _when(columns, "Runs out", levels.run_out_date, "run_out_day")
    caption = (
        f"The forecast is per period of {period_days:.4g} days. The stockout chance and the "
        "run-out leave out today's order. Click a heading to sort."
    )
    return replace(columns.grid(caption, detail=True), searchable=True)


def _exceptions(exceptions: pd.DataFrame) -> list[Grid]:
    kinds = exceptions.groupby("code", sort=False)["item"].agg(["nunique", "first"]).reset_index()
    by_kind = GridBuilder(kinds).name("Kind", "code").name("First item", "first")
    in_full = GridBuilder(exceptions).name("Item", "item").name("Kind", "code")
    return [
        by_kind.number("Items", "nunique", 0).grid("Exceptions, which exceptions.csv lists:"),
        _in_full(in_full.name("Problem", "message").grid()),
    ]


def _method(result: Plan) -> list[str]:
    manifest = result.manifest
    unmet = "waits as a backlog" if manifest["backorders"] else "is lost"
    return [
        f"The forecasts rest on {counted(manifest['periods'], 'period')} of "
        f"{manifest['period_days']:.4g} days, with sales of {amount(manifest['sales'])} units. "
        f"Demand that finds no stock {unmet} (inventory.backorders). Lead times are taken as "
        "certain, and the plan is to be made again in every period.",
        "The fill rates are calibrated on a replay of past sales, which multiplies the odds of a "
        f"shortage that the forecasts give by {number(manifest['odds_factor'])} on average.",
        "scenario.toml starts from today with these levels. Give it to run, compare or stress.",
    ]
