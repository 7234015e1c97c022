"""The plan's orders, levels and backtest, against hand-worked cases and theory."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from experiments import Plan, compare, load, plan, simulate, stress
from experiments.studies.plan.catalogue import (
    EXCEPTION_COLUMNS,
    ITEM_COLUMNS,
    ORDER_COLUMNS,
    SUPPLIER_COLUMNS,
    Catalogue,
)
from experiments.studies.plan.forecasting import forecasts
from experiments.studies.plan.goals import Goal
from experiments.studies.plan.levels import decisions
from experiments.studies.plan.planning import plan_catalogue
from experiments.studies.plan.replay import Replay
from experiments.studies.plan.service import Policy
from experiments.studies.plan.terms import set_up
from sim import InputError

WAITING = {"inventory.backorders": True}


def catalogue(sales, orders=(), **columns):
    """Weekly sales that end on 31 March 2024, of items named 000, 001 and so on."""
    sales = np.atleast_2d(np.array(sales, float))
    items = pd.DataFrame(np.nan, [f"{row:03}" for row in range(len(sales))], ITEM_COLUMNS)
    items = items.assign(**{"supplier": "mill", "cost": 2.0, "lead_days": 14.0} | columns)
    return Catalogue(
        items,
        pd.DataFrame(columns=["item", *SUPPLIER_COLUMNS]),
        sales,
        7.0,
        datetime.date(2024, 3, 31),
        pd.DataFrame(orders, columns=ORDER_COLUMNS),
        pd.DataFrame(columns=EXCEPTION_COLUMNS),
        [],
        {},
    )


def poisson_sales(items=60, periods=30):
    random = np.random.default_rng(1)
    return random.poisson(random.lognormal(1, 1, (items, 1)), (items, periods)).astype(float)


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize(("minimum", "quantity"), [(0, 96), (100, 120)])
def test_a_hand_worked_order_and_run_out(minimum, quantity):
    """Sales are 10 per day, and 17 + 7 days need 240 units. Serving 90% leaves 7 short: 233.

    The position is 65 − 20 + 30 + 80 = 155, so 78 are needed: 4 packs of 24, or 5 with the minimum.
    The 45 free units last until the 30 come on day 3. All 75 are gone on day 7.5, before day 12.
    """
    orders = [("000", "mill", 80, 12), ("000", "mill", 30, 3)]
    terms = {"lead_days": 17, "on_hand": 65, "backlog": 20, "minimum_order": minimum}
    plain = plan_catalogue(catalogue([70] * 20, orders, **terms | {"minimum_order": 0}), Goal(0.9))
    assert (plain.levels.level[0], plain.orders.quantity[0]) == (233, 78)

    result = plan_catalogue(catalogue([70] * 20, orders, pack=24, level=233, **terms), Goal())
    order, item = result.orders.iloc[0], result.levels.iloc[0]
    assert (order.quantity, order.value, order.due) == (quantity, 2 * quantity, "2024-04-17")
    assert (item.position, item.run_out_day, item.run_out_date) == (155, 7.5, "2024-04-08")
    assert item.stockout_chance == 1
    assert result.exceptions.code.tolist() == ["will-run-out"]


def test_nothing_is_ordered_above_a_fixed_reorder_point():
    items = catalogue([[5] * 8] * 2, on_hand=[11, 10], reorder_point=10, level=40)
    orders = plan_catalogue(items, Goal()).orders
    assert (orders["item"].tolist(), orders.quantity.tolist()) == (["001"], [30])


@pytest.mark.parametrize("pack", [1, 6])
def test_poisson_levels_and_fill_rates_are_those_of_theory(pack):
    def fill_rate(level):
        demand, positions = np.arange(100), np.arange(level, level + pack)[:, None]
        chances = stats.poisson.pmf(demand, 12) - stats.poisson.pmf(demand, 8)
        return 1 - (np.maximum(demand - positions, 0) @ chances).mean() / 4

    items = catalogue([4] * 3, demand_mean=4, demand_sd=2, on_hand=9, pack=pack)
    item = plan_catalogue(items, Goal(fill_rate=0.95), WAITING).levels.iloc[0]
    assert item.level == next(level for level in range(40) if fill_rate(level) >= 0.95)
    assert item.fill_rate == pytest.approx(fill_rate(item.level), abs=1e-3)
    assert item.stockout_chance == pytest.approx(stats.poisson.sf(9, 8), abs=1e-3)


def test_the_most_profitable_level_is_the_critical_fractile():
    items = catalogue([4] * 3, demand_mean=4, demand_sd=2, price=5, holding_cost=1)
    result = plan_catalogue(items, Goal(), WAITING | {"market.stockout_penalty": 19})
    assert result.levels.level[0] == stats.poisson.ppf(0.95, 12)


def test_an_order_cost_gives_the_economic_lot():
    """√(2 × 50 × 100 ÷ 0.04) is 500, of which the 100 sold per review come from the undershoot."""
    items = catalogue([100] * 10, order_cost=50, holding_cost=0.04)
    item = plan_catalogue(items, Goal(fill_rate=0.95)).levels.iloc[0]
    assert item.level - item.reorder_point == 401


@pytest.mark.parametrize(("backorders", "unmet"), [(False, [0, 3, 0]), (True, [0, 3, 3])])
def test_a_replay_with_half_a_period_of_lead_time(backorders, unmet):
    """A level of 12 and sales of 10 leave 2, and 5 more are wanted before the delivery."""
    terms = set_up(catalogue([0], lead_days=3.5), {"inventory.backorders": backorders}).terms
    replay, policy = Replay(terms, 3), Policy(np.array([11.0]), np.array([12.0]))
    periods = [replay.step(policy, np.array([10.0]), np.array([True])) for _ in range(3)]
    assert [period.unmet[0] for period in periods] == unmet


def test_no_decision_uses_later_sales():
    sales = poisson_sales(20, 20)
    changed = np.hstack([sales[:, :15], 5.5 * sales[:, 15:]])
    terms, goal = set_up(catalogue(sales), {}).terms, Goal(overall_fill_rate=0.95)
    first, second = (
        np.array([decision.policy.level for decision, _ in decisions(history, 7, terms, goal)])
        for history in (sales, changed)
    )
    assert (first[:-5] == second[:-5]).all()
    assert (first[-5] != second[-5]).any()


def test_an_unobserved_period_is_not_a_sale_of_nothing():
    (demand,) = forecasts(np.array([[8, 8, 8, np.nan, 8, np.nan, np.nan]]), 7, 7)
    assert demand.path[0, 0] == pytest.approx(8)


def test_a_new_item_borrows_the_season_of_the_others():
    season = np.tile([1.0] * 11 + [3.0], 4)[:47]
    sales = np.random.default_rng(2).poisson(50 * season, (30, 47)).astype(float)
    sales[0, :41] = np.nan
    (demand,) = forecasts(sales, 365.25 / 12, 47)
    assert demand.path[0, :2] == pytest.approx([150, 50], rel=0.2)


def test_the_shared_goals_keep_their_promises():
    costs = np.random.default_rng(3).lognormal(2, 1, 60)
    items = catalogue(poisson_sales(), cost=costs, lead_days=10)
    overall = plan_catalogue(items, Goal(overall_fill_rate=0.95))
    levels, value = overall.levels, overall.levels.stock_value.sum()
    promised = np.average(levels.fill_rate.fillna(0), weights=levels.forecast)
    assert 0.95 <= promised < 0.952
    assert overall.backtest.fill_rate[0] == pytest.approx(0.95, abs=0.02)
    assert (levels.level % 1 == 0).all()
    assert value < plan_catalogue(items, Goal(fill_rate=0.95)).levels.stock_value.sum()
    spent = plan_catalogue(items, Goal(budget=value / 2)).levels.stock_value.sum()
    assert 0.98 * value / 2 < spent <= value / 2


def test_a_budget_that_fixed_levels_exceed_is_noted():
    assert "goal-missed" in codes(plan_catalogue(catalogue([5] * 8, level=500), Goal(budget=10)))


def test_problems_with_items_are_listed_and_stop_nothing():
    sales = [[0] * 9, [np.nan] * 9, [5] * 9, [np.nan] * 7 + [3, 4], [5] * 9]
    orders = [("004", "mill", 5, -3)]
    items = catalogue(sales, orders, on_hand=[7, 7, 900, 20, 20], cost=[1, 1, 1, 1, 0])
    result = plan_catalogue(items, Goal())
    assert set(zip(result.exceptions["item"], result.exceptions.code, strict=True)) == {
        ("000", "dead-stock"),
        ("001", "no-history"),
        ("002", "excess-stock"),
        ("003", "little-history"),
        ("004", "overdue-order"),
        ("004", "unknown-cost"),
    }


def test_a_setting_fills_blanks_unless_it_is_for_every_item():
    items = catalogue([[5] * 4] * 2, lead_days=[np.nan, 14])
    filled = plan_catalogue(items, Goal(), {"suppliers.*.lead_days": 21, "demand.growth": 0.01})
    assert filled.levels.lead_days.tolist() == [21, 14]
    assert {"setting-overruled", "scenario-only"} <= set(codes(filled))
    replaced = plan_catalogue(items, Goal(), {"items.*.lead_days": 21})
    assert replaced.levels.lead_days.tolist() == [21, 21]


@pytest.mark.parametrize(
    ("goal", "settings", "message"),
    [
        ({"fill_rate": 95}, {}, "such as 0.95"),
        ({"fill_rate": 0.9, "budget": 5}, {}, "different goals"),
        ({}, {"inventory.holding_rat": 1}, "holding_rate"),
        ({}, {"cycle_days": 1}, "takes it from the files"),
        ({}, {"lead_days": "long"}, "Give a number"),
    ],
)
def test_bad_input_is_refused(goal, settings, message):
    with pytest.raises(InputError, match=message):
        plan_catalogue(catalogue([5] * 4), Goal(**goal), settings)


def test_a_saved_plan_reopens_and_keeps_text_as_text(tmp_path):
    names = ["007", "=1+1", "<b>x</b>"]
    weeks = pd.date_range("2024-01-01", periods=12, freq="7D")
    sales = pd.DataFrame(
        [(name, week, 5 + week.day % 3) for name in names for week in weeks],
        columns=["item", "date", "quantity"],
    )
    items = pd.DataFrame(
        {"item": names, "cost": 2, "lead_days": 7, "on_hand": 1, "current_level": 9}
    )
    result = plan(sales, items, out=tmp_path / "plan")
    reopened = load(tmp_path / "plan")
    assert isinstance(reopened, Plan)
    assert reopened.page().finding == result.page().finding
    assert set(reopened.orders["item"]) == set(names)
    assert "current" in reopened.backtest.method.tolist()
    cells = openpyxl.load_workbook(tmp_path / "plan" / "plan.xlsx")["levels"]["A"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in names}
    assert "<b>x" not in (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")
    assert {item["name"] for item in reopened.scenario.to_dict()["items"]} == set(names)


def test_the_scenario_starts_from_today_and_the_studies_accept_it():
    """Both items sell 70 per week and have 70 in stock. Only the first has 70 more on their way."""
    items = catalogue([[70] * 12] * 2, [("000", "mill", 70, 7)], on_hand=70, price=5, level=210)
    scenario = plan_catalogue(items, Goal(), {"cycles": 4, "replications": 2}).scenario
    assert simulate(scenario)["items"].fill_rate.tolist() == pytest.approx([1, 0.75])
    assert set(stress(scenario, days=[14]).table.supplier) == {"mill"}
    lower = scenario.replace({"items.*.ordering.level": 140})
    assert len(compare(scenario, variants={"plan": scenario, "lower": lower}).table) == 2
