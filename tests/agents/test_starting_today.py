"""Open orders, an opening backlog, `initial = "level"` and a history that is wholly past."""

import numpy as np
import pytest
from support.runs import run, shop, worked

from sim import InputError, Scenario

CARRIED = {"carry_over": True, "holding_cost": 1}
LEVEL = {"policy": "base-stock", "level": 30}
SLOW = [{"name": "A", "base_cost": 10, "lead_days": 20, "order_cost": 7}]


def test_an_open_order_counts_in_the_position_and_is_paid_for_on_delivery():
    scenario = shop(
        {"contracts.conventional": {"fee": 3, "shortfall": 0.5, "settlement_days": 99}},
        inventory=CARRIED | {"initial": 10},
        ordering=LEVEL,
        suppliers=SLOW,
        open_orders=[{"supplier": "A", "units": 20, "due_day": 12}],
        disruptions=[{"kind": "outage", "start_day": 0, "days": 15}],
        cycles=2,
    )
    rows = worked(scenario).cycles
    assert rows.ordered.tolist() == [0, 10]
    assert rows.received.tolist() == [0, 20]
    assert rows.transaction_cost.tolist() == [0, 10]
    assert rows.payables.tolist() == [0, 0]
    assert rows.cash.tolist() == [200, 200 + 200 - 200 - 10 - 10]


def test_an_open_order_from_a_depot_is_its_stock_in_transit():
    depot = {
        "name": "A",
        "inventory": {"holding_cost": 0.5},
        "ordering": {"level": 0},
        "suppliers": [{"name": "mill", "base_cost": 6}],
    }
    order = {"supplier": "A", "units": 10, "due_day": 15}
    result = worked(shop({"ordering.quantity": 0}, cycles=2, sites=[depot], open_orders=[order]))
    seller = result.cycles[result.cycles.site == "A"]
    assert (seller.holding_cost.tolist(), seller.revenue.tolist()) == ([5, 0], [0, 100])
    # The chain sells for 200 what had cost it 60, and holds it for one cycle.
    assert result.totals["mean"].profit_with_closing_value == (200 - 60 - 5) / 2


def test_an_opening_backlog_is_served_first_and_its_margin_is_not_earned_again():
    inventory = CARRIED | {"backorders": True, "initial": 2, "initial_backlog": 5}
    result = worked(shop(inventory=inventory, ordering=LEVEL | {"level": 10}))
    assert result.cycles.ordered.tolist() == [13, 10, 10]
    assert result.cycles.sold.tolist() == [15, 10, 10]
    assert result.totals["mean"].profit_with_closing_value == pytest.approx(100)


@pytest.mark.parametrize(
    ("ordering", "stock"),
    [
        (LEVEL, 30),
        ({"policy": "auto"}, 30),
        ({"policy": "s-S", "reorder_point": 25, "level": 70}, 70),
        ({"policy": "r-Q", "reorder_point": 25, "quantity": 40}, 40),
    ],
)
def test_a_run_can_start_at_the_policys_level(ordering, stock):
    suppliers = [SLOW[0] | {"order_cost": 0}]
    scenario = shop(
        inventory=CARRIED | {"initial": "level"}, ordering=ordering, suppliers=suppliers
    )
    assert worked(Scenario(**scenario.to_dict())).cycles.on_hand[0] == pytest.approx(stock - 10)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inventory.initial_backlog": 3}, "backorders = true"),
        ({"inventory.initial": "full"}, "inventory.initial"),
        ({"open_orders": [{"supplier": "B", "units": 1, "due_day": 1}]}, '"B" is not a supplier'),
        ({"open_orders": [{"supplier": "A", "units": 1, "due_day": -1}]}, "due_day = -1"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        shop(keys)


def continued(values, **keys):
    demand = {"distribution": "history", "values": values, "mode": "forecast"}
    return shop(demand=demand, cycles=8, **keys)


def demand_table(values):
    rows = run(continued(values, replications=2_000), engine="batch", trace=0).cycles
    return rows.demand.to_numpy().reshape(-1, 8)


def test_demand_goes_on_from_the_end_of_a_history_in_whole_units():
    values = np.random.default_rng(0).poisson([3] * 40 + [20] * 25).tolist()
    demand = demand_table(values)
    assert demand.mean() == pytest.approx(20, rel=0.15)
    assert (demand == demand.round()).all()
    # The level is uncertain, so one replication's cycles are alike.
    assert np.corrcoef(demand[:, 0], demand[:, 7])[0, 1] > 0.05
    worked(continued(values, replications=3, inventory=CARRIED, ordering={"policy": "auto"}))


def test_its_season_goes_on_from_where_the_history_stops():
    means = demand_table([10, 10, 50, 90] * 8 + [10]).mean(axis=0)
    assert means == pytest.approx([10, 50, 90, 10] * 2, rel=0.1)
