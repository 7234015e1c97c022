"""Stock, interest and the closing value, worked out from the model's rules."""

import pytest
from support.runs import run, shop, worked


def demands(*values):
    """Settings under which each cycle's demand is the next of these."""
    later = [{"cycle": at, "set": {"demand.value": each}} for at, each in enumerate(values, 1)]
    return {"demand.value": values[0], "changes": later[1:], "cycles": len(values)}


def table(result, *names):
    return [list(result.cycles[name]) for name in names]


MARKET = {"salvage": 3, "stockout_penalty": 5}


def test_by_default_leftovers_are_salvaged_and_unmet_demand_is_lost():
    result = worked(shop(demands(6, 14, 0), market=MARKET))
    assert table(result, "sold", "unmet", "salvaged") == [[6, 10, 0], [0, 4, 0], [4, 0, 10]]
    assert list(result.cycles.profit) == [120 + 12 - 100, 200 - 20 - 100, 30 - 100]
    assert list(result.cycles.fill_rate.fillna(-1)) == [1, 10 / 14, -1]


def test_carried_stock_pays_holding_at_each_close():
    stock = {"carry_over": True, "holding_cost": 2, "initial": 1}
    result = worked(shop(demands(6, 12, 20), market=MARKET, inventory=stock))
    assert table(result, "on_hand", "unmet", "salvaged") == [[5, 3, 0], [0, 0, 7], [0, 0, 0]]
    assert table(result, "holding_cost", "stockout_penalty") == [[10, 6, 0], [0, 0, 35]]


def test_a_backlog_pays_at_each_close_and_is_served_first():
    result = worked(shop(demands(25, 4, 0, 3), market=MARKET, inventory={"backorders": True}))
    assert table(result, "backlog", "unmet") == [[15, 9, 0, 0], [15, 4, 0, 0]]
    assert table(result, "sold", "salvaged") == [[10, 10, 9, 3], [0, 0, 1, 7]]
    assert table(result, "revenue", "stockout_penalty") == [[200, 200, 180, 60], [75, 45, 0, 0]]


def test_demand_that_waits_inside_a_cycle_is_unmet_but_pays_no_penalty():
    keys = {"demand.arrivals_per_cycle": 5, "suppliers.A.lead_days": 5}
    first = worked(shop(keys, market=MARKET, inventory={"backorders": True})).cycles.iloc[0]
    assert (first.unmet, first.sold, first.backlog, first.stockout_penalty) == (4, 10, 0, 0)


def test_interest_runs_on_exact_days_of_escrow_less_unpaid_invoices():
    scenario = shop(
        {"learning.alpha": 0.4, "suppliers.A.lead_days": 2.5, "market.interest_rate": 0.365},
        contracts={
            "smart": {"settlement_days": 11, "shortfall": 0.5},
            "conventional": {"settlement_days": 20, "shortfall": 0.5},
        },
        changes=[{"cycle": 2, "set": {"ordering.quantity": 0}}],
    )
    # 40 is in escrow over days 0 to 13.5, and an invoice of 30 is open over days 2.5 to 22.5.
    money_days = [40 * 10 - 30 * 7.5, 40 * 3.5 - 30 * 10, -30 * 2.5]
    financing = list(worked(scenario).cycles.financing_cost)
    assert financing == pytest.approx([0.001 * each for each in money_days])


def test_escrow_bears_interest_until_a_cancellation():
    keys = {"learning.alpha": 1, "market.interest_rate": 0.365, "suppliers.A.lead_days": 50}
    keys |= {"suppliers.A.promised_days": 3, "contracts.fines.cancel_after_days": 1}
    assert list(worked(shop(keys)).cycles.financing_cost) == pytest.approx([0.4] * 3)


def closing_value(scenario):
    ours, batch = (run(scenario, engine=name).totals["mean"] for name in ("events", "batch"))
    cycles = scenario.cycles - scenario.warmup
    assert ours.profit_with_closing_value * cycles == pytest.approx(
        ours.total_profit + ours.closing_value
    )
    assert batch.closing_value == pytest.approx(ours.closing_value)
    return ours.closing_value


@pytest.mark.parametrize(("last_price", "valued_at"), [(12, 10), (7, 7)])
def test_stock_is_worth_the_lower_of_its_cost_and_the_standard_cost(last_price, valued_at):
    scenario = shop(
        {"demand.value": 6},
        inventory={"carry_over": True, "initial": 5},
        changes=[{"cycle": 3, "set": {"suppliers.A.base_cost": last_price}}],
    )
    # Of the 17 units left, the last 10 came at the new price.
    assert closing_value(scenario) == pytest.approx(7 * 10 + 10 * valued_at - 5 * 10)
    assert closing_value(scenario.replace(warmup=1)) == pytest.approx(70 + 10 * valued_at - 90)


def test_a_small_cheap_supplier_counts_in_the_standard_cost_by_its_capacity():
    suppliers = [{"name": "A", "base_cost": 10}, {"name": "B", "base_cost": 5, "capacity": 2}]
    stock = {"carry_over": True, "initial": 20}
    scenario = shop({"ordering.quantity": 0}, suppliers=suppliers, inventory=stock)
    assert closing_value(scenario) == pytest.approx(-20 * (8 * 10 + 2 * 5) / 10)


def test_backlog_earns_its_margin_only_as_far_as_supply_serves_it_but_a_loss_counts_in_full():
    backlog = shop({"demand.value": 12, "inventory.backorders": True})
    assert closing_value(backlog) == 6 * (20 - 10)
    assert closing_value(backlog.replace(warmup=1)) == 4 * (20 - 10)
    assert closing_value(backlog.replace({"ordering.quantity": 3})) == 3 * (20 - 10)
    assert closing_value(backlog.replace({"ordering.quantity": 0})) == 0
    assert closing_value(backlog.replace({"market.price": 4})) == 6 * (4 - 10)


def test_serving_the_backlog_of_the_warm_up_earns_nothing():
    stock, policy = {"carry_over": True, "backorders": True}, {"policy": "base-stock", "level": 30}
    late = shop({"suppliers.A.lead_days": 20}, cycles=6, warmup=2, inventory=stock)
    totals = run(late.replace(ordering=policy | {"quantity": None})).totals["mean"]
    assert totals.sold * 4 == 60
    assert totals.profit_with_closing_value == 10 * (20 - 10)


def test_accrued_profit_counts_goods_when_sold_and_sums_to_profit_with_the_closing_value():
    result = worked(shop(demands(2, 14, 7), inventory={"carry_over": True, "initial": 3}))
    assert list(result.cycles.profit) == [40 - 100, 280 - 100, 140 - 100]
    assert list(result.cycles.accrued_profit) == pytest.approx([20, 140, 70])
    assert result.totals.loc["profit_with_closing_value", "mean"] == pytest.approx(230 / 3)


def test_the_closing_value_counts_fines_not_yet_settled():
    terms = {"shortfall": 0.2, "settlement_days": 15}
    fined = shop(contracts={"conventional": terms, "fines": {"short": 0.5}})
    assert closing_value(fined) == 10


def test_totals_skip_the_warm_up_and_give_rates_as_ratios_of_sums():
    result = worked(shop(demands(100, 5, 45), warmup=1))
    assert len(result.cycles) == 3
    assert result.totals.loc["demand", "mean"] == 25
    assert result.totals.loc["fill_rate", "mean"] == pytest.approx(15 / 50)
