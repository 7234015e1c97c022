"""Today's position of every item, and the tables of levels and orders."""

import datetime

import numpy as np
import pandas as pd

from experiments.studies.plan.catalogue import Catalogue
from experiments.studies.plan.demand import Demand, Values
from experiments.studies.plan.levels import Decision, fill_rate_interval
from experiments.studies.plan.service import Policy, calibrated
from experiments.studies.plan.terms import YEAR_DAYS, Setup

_FARTHEST_DAY = 10 * YEAR_DAYS  # a later run-out is not reported
_EXCESS_DAYS = YEAR_DAYS / 2  # of demand on top of the level, beyond which stock is in excess


def expected_orders(catalogue: Catalogue, setup: Setup) -> pd.DataFrame:
    """Return the open orders, with the item's `row` and the `day` on which each is expected.

    An order that is overdue or has no date is expected one lead time from today.
    """
    orders = catalogue.open_orders.astype({"units": float, "due_day": float})
    orders = orders.assign(row=setup.items.index.get_indexer(orders["item"]))
    orders = orders[(orders.row >= 0) & (orders.units > 0)]
    lead_days = setup.terms.lead[orders.row.to_numpy()] * catalogue.period_days
    day = np.where(orders.due_day >= 0, orders.due_day, lead_days.round(4))
    return orders.assign(day=day).sort_values(["row", "day"], kind="stable")


def current_policy(setup: Setup, decision: Decision) -> tuple[Policy, Values]:
    """Return the user's current policies (the plan's where there is none), and who has one."""
    reorder_point = setup.items.current_reorder_point.to_numpy(float)
    level = setup.items.current_level.to_numpy(float)
    policy = decision.curves.completed(reorder_point, level, decision.policy)
    return policy, np.isfinite(reorder_point) | np.isfinite(level)


def levels_table(
    catalogue: Catalogue, setup: Setup, decision: Decision, open_orders: pd.DataFrame
) -> pd.DataFrame:
    """Return one row per item. docs/plan.md defines the columns."""
    items, terms, demand, policy = setup.items, setup.terms, decision.demand, decision.policy
    period_days, rate = catalogue.period_days, decision.curves.rate
    net = (items.on_hand.fillna(0.0) - items.backlog.fillna(0.0)).to_numpy(float)
    on_order = np.bincount(open_orders.row, open_orders.units, len(items)).astype(float)
    position = net + on_order
    run_out, chance = _run_out(demand, net, open_orders, terms.lead, period_days)
    run_out = np.where(items.on_hand.notna() & (run_out <= _FARTHEST_DAY), run_out, np.nan)
    outcome = decision.curves.outcome(policy)
    fill_rate = np.where(rate > 0, 1 - calibrated(outcome.short, decision.odds_factor), np.nan)
    low, high = fill_rate_interval(decision, terms)
    quantity = terms.order(position, *policy)
    # What is needed is rounded, but never a pack, which may hold part of a unit.
    quantity = np.where(demand.whole & (terms.pack == 0), np.ceil(quantity - 1e-9) + 0.0, quantity)
    wanted = policy.level + demand.total(np.full(len(items), _EXCESS_DAYS / period_days))
    wanted += np.maximum(terms.minimum_order, terms.pack) * ~decision.dead
    excess = np.maximum(position - wanted, 0.0)
    excess = np.where(demand.whole, np.floor(excess + 1e-9), excess)
    excess = np.where(decision.dead, np.maximum(position - policy.level, 0.0), excess)
    excess *= np.isfinite(catalogue.sales).any(axis=1) | (rate > 0)
    floor = np.minimum(policy.reorder_point + demand.whole, policy.level)
    table = pd.DataFrame(
        {
            "item": items.index.to_numpy(),
            "supplier": items.supplier.to_numpy(),
            "on_hand": items.on_hand.to_numpy(float),
            "backlog": items.backlog.fillna(0.0).to_numpy(float),
            "on_order": on_order,
            "position": position,
            "forecast": rate,
            "forecast_sd": np.sqrt(rate * demand.dispersion),
            "lead_days": (terms.lead * period_days).round(4),
            "safety_stock": floor - rate * (terms.lead + terms.review),
            "reorder_point": policy.reorder_point,
            "level": policy.level,
            "order": quantity,
            "fill_rate": fill_rate,
            "fill_rate_low": np.minimum(low, fill_rate),
            "fill_rate_high": np.maximum(high, fill_rate),
            "stock_value": outcome.stock * terms.cost,
            "stockout_chance": np.where(items.on_hand.notna(), chance, np.nan),
            "run_out_day": run_out,
            "run_out_date": dates(catalogue.today, run_out),
            "excess": excess,
            "excess_value": excess * terms.cost,
        }
    )
    return table.astype(dict.fromkeys(["item", "supplier", "run_out_date"], "string"))


def orders_table(setup: Setup, levels: pd.DataFrame, today: datetime.date | None) -> pd.DataFrame:
    """Return one row per order to place now, by supplier and then by value."""
    cost = setup.items.cost.where(setup.items.cost > 0).to_numpy(float)
    table = pd.DataFrame(
        {
            "item": levels["item"],
            "supplier": levels.supplier,
            "quantity": levels.order,
            "cost": cost,
            "value": levels.order * cost,
            "due": pd.Series(dates(today, levels.lead_days.to_numpy()), dtype="string"),
            "due_day": levels.lead_days,
        }
    )
    table = table[table.quantity > 0]
    by = ["supplier", "value", "item"]
    return table.sort_values(by, ascending=[True, False, True], ignore_index=True)


def dates(today: datetime.date | None, days: Values) -> list[str | None]:
    """Return the date in which each number of days after the end of today falls, as ISO text."""
    return [
        (today + datetime.timedelta(int(np.ceil(day - 1e-6)))).isoformat()
        if today and day <= 100 * YEAR_DAYS
        else None
        for day in days.tolist()
    ]


def _run_out(
    demand: Demand, net: Values, orders: pd.DataFrame, lead: Values, period_days: float
) -> tuple[Values, Values]:
    """Return the day on which each item runs out if nothing more is ordered, and its chance.

    The day is that of the expected demand. The chance is that of being short at the riskiest
    moment before a new order could arrive: just before a delivery, or at the end of the lead time.
    """
    rows, due = orders.row.to_numpy(), orders.day.to_numpy() / period_days
    units = orders.units.to_numpy()
    before = net[rows] + orders.groupby("row").units.cumsum().to_numpy() - units
    waiting = Demand(*(values[rows] for values in vars(demand).values()))
    empty = np.where(before < 0, 0.0, waiting.periods_to_sell(before))
    supply = net + np.bincount(rows, units, len(net))
    run_out = np.where(supply < 0, 0.0, demand.periods_to_sell(supply))
    np.minimum.at(run_out, rows, np.where(empty < due - 1e-9, empty, np.inf))

    in_time = (due < lead[rows]) | (due == 0)
    chance = demand.chance_above(net + np.bincount(rows, units * in_time, len(net)), lead)
    np.maximum.at(chance, rows, waiting.chance_above(before, due) * (in_time & (due > 0)))
    return (run_out * period_days).round(6), chance
