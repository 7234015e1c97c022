"""The policy `auto`, against optima from theory and against the simple policies it replaces."""

import math

import numpy as np
import pytest
from support.networks import profits
from support.runs import assert_same, run, shop, worked

from experiments.auto import planned
from sim import InputError, Scenario
from sim.network import network_of


def stocked(settings=None, **keys):
    """A shop with Poisson demand of 30 per cycle and a lead time of one cycle."""
    return Scenario(
        cycles=60,
        cycle_days=10,
        warmup=12,
        replications=1,
        demand={"distribution": "poisson", "mean": 30},
        market={"price": 18},
        inventory={"carry_over": True, "holding_cost": 0.1, "initial": 70},
        suppliers=[{"name": "A", "base_cost": 10, "lead_days": 10}],
    ).replace(settings, **keys)


def choice(scenario, site="retailer"):
    return planned(network_of(scenario)).points[site].policy


def mean_profits(*scenarios):
    return profits(scenarios, 100).mean(axis=1)


@pytest.mark.parametrize(
    "settings", [{}, {"ordering.fill_rate": 0.97}, {"suppliers.A.order_cost": 0.3}]
)
def test_a_lone_shop_that_needs_only_a_level_gets_that_of_safety_stock(settings):
    scenario = stocked(settings, cycles=15)
    assert (scenario.ordering.policy, scenario.ordering.allocation) == ("auto", "auto")
    alone = scenario.replace({"ordering.policy": "safety-stock"})
    assert alone.ordering.parameters == scenario.ordering.parameters
    assert_same(run(scenario).cycles, run(alone).cycles, 0)


def test_an_order_cost_gives_the_economic_order_quantity():
    scenario = stocked({"suppliers.A.order_cost": 120})
    orders = worked(scenario).cycles.ordered
    assert orders[orders > 0].mean() == pytest.approx(math.sqrt(2 * 120 * 30 / 0.1), rel=0.15)


def test_a_price_break_that_pays_is_always_reached():
    breaks = [{"units": 200, "base_cost": 9}]
    orders = worked(stocked({"suppliers.A.price_breaks": breaks})).cycles.ordered
    assert 200 <= orders[orders > 0].min() < 250


def test_a_fill_rate_is_met_with_batches_and_behind_a_depot():
    depot = {
        "name": "A",
        "inventory": {"holding_cost": 0.05, "initial": 100},
        "suppliers": [{"name": "mill", "base_cost": 8, "lead_days": 20}],
    }
    scenario = stocked({"suppliers.A.order_cost": 10, "ordering.fill_rate": 0.93}, sites=[depot])
    totals = run(scenario, replications=300, engine="batch", columns=[], trace=0).totals["mean"]
    assert totals.fill_rate == pytest.approx(0.93, abs=0.006)


def four_stages(penalty, levels=None):
    """Clark and Scarf's serial system, with holding costs that halve or more at each stage."""
    stages = [("retailer", 1, 1), ("b", 0.5, 3), ("c", 0.2, 4), ("d", 0.1, 2)]
    shop_keys, *sites = (
        {
            "name": name,
            "inventory": {"carry_over": True, "holding_cost": holding, "initial": 5 * lead},
            "suppliers": [{"name": seller, "base_cost": 0, "lead_days": lead}],
        }
        for (name, holding, lead), seller in zip(stages, "bcdx", strict=True)
    )
    del shop_keys["name"]
    return Scenario(
        **shop_keys,
        cycles=100,
        warmup=25,
        cycle_days=1,
        demand={"distribution": "normal", "mean": 5, "sd": 2},
        market={"price": 0, "stockout_penalty": penalty},
        sites=sites,
    ).replace({"inventory.backorders": True})


@pytest.mark.parametrize(
    ("penalty", "transit", "optimum"), [(4, 0, 6.899), (9, None, 8.367 + 7.506), (39, 0, 10.701)]
)
def test_four_stages_in_series_reach_the_optimum(penalty, transit, optimum):
    # The optima are an independent calculation by Clark and Scarf's method.
    scenario = four_stages(penalty).replace({"sites.*.inventory.transit_holding_cost": transit})
    (costs,) = -profits([scenario], 1_000)
    error = costs.std() / math.sqrt(len(costs))
    assert optimum - 3 * error < costs.mean() < 1.01 * optimum + 3 * error


def test_stock_is_built_for_a_peak_above_capacity():
    demand = {"distribution": "constant", "value": 10, "season": [1, 1, 1, 1, 3, 3]}
    scenario = stocked({"suppliers.A.capacity": 20}, demand=demand, cycles=24)
    rows = worked(scenario).cycles[12:]
    assert rows.unmet.sum() < 0.01 * rows.demand.sum()
    # The two peak cycles need 20 more than can be made in them.
    assert rows.on_hand.max() == pytest.approx(20, abs=5)


@pytest.mark.parametrize(
    "event",
    [
        {"kind": "outage", "supplier": "A", "start_day": 200, "days": 40},
        {"kind": "transit", "start_day": 205, "days": 40},
        {"kind": "capacity", "factor": 0, "days_between": 200, "days": 40},
        {"kind": "demand", "factor": 3, "start_day": 200, "days": 40},
    ],
)
def test_a_planned_disruption_is_stocked_for_and_an_unplanned_date_is_not(event):
    def fill_rate(**keys):
        scenario = stocked(cycles=30, replications=20, disruptions=[event | keys])
        return run(scenario, engine="batch", trace=0).totals["mean"].fill_rate

    assert fill_rate(planned=True) > 0.985
    assert "days_between" in event or fill_rate() < 0.9


def test_a_planned_disruption_needs_fixed_dates():
    event = {"kind": "outage", "start_day": {"distribution": "exponential", "mean": 9}, "days": 4}
    with pytest.raises(InputError, match="start_day is random, but a planned"):
        stocked(disruptions=[event | {"planned": True}])


def test_goods_that_perish_within_the_lead_time_get_a_steady_order():
    scenario = stocked(
        {"inventory.shelf_life": 2, "inventory.issue": "newest", "suppliers.A.lead_days": 30},
        demand={"distribution": "gamma", "mean": 30, "sd": 15},
    )
    assert worked(scenario).cycles.ordered.nunique() == 1
    ours, level = mean_profits(scenario, scenario.replace({"ordering.policy": "safety-stock"}))
    assert ours > level


def test_a_fast_supplier_with_a_small_premium_gets_the_rush_orders():
    far = {"name": "far", "base_cost": 10, "lead_days": 80}
    near = {"name": "near", "base_cost": 10.5}
    demand = {"distribution": "gamma", "mean": 30, "sd": 25}
    both = stocked(suppliers=[far, near], demand=demand, warmup=30, cycles=90)
    assert choice(both).fast == "near"
    worked(both)
    ours, *single = mean_profits(
        both, both.replace(suppliers=[far]), both.replace(suppliers=[near])
    )
    assert ours > max(single)


def test_a_supplier_that_is_barely_cheaper_and_far_slower_is_passed_over():
    near = {"name": "A", "base_cost": 10, "lead_days": 10}
    far = {
        "name": "far",
        "base_cost": 9.999,
        "lead_days": {"distribution": "gamma", "mean": 90, "sd": 40},
    }
    alone = stocked(demand={"distribution": "gamma", "mean": 30, "sd": 20}, warmup=25)
    before, after = mean_profits(alone, alone.replace(suppliers=[near, far]))
    assert after > 0.997 * before


def test_the_choice_knows_no_draw_date_or_later_sale():
    scenario = stocked({"suppliers.A.order_cost": 120})
    outage = {"kind": "outage", "start_day": 300, "days": 90}
    other = scenario.replace(seed=9, disruptions=[outage], cycles=99)
    assert choice(scenario).levels(20, 0.0) == choice(other).levels(20, 0.0)

    past = np.random.default_rng(1).poisson(30, 30).tolist()
    first, second = (
        run(
            scenario.replace(
                demand={"distribution": "history", "values": past + future, "training": 20},
                cycles=14,
                warmup=0,
            )
        ).cycles.ordered.tolist()
        for future in ([0] * 4, [900] * 6)
    )
    assert first[:11] == second[:11]


def test_a_given_level_at_a_depot_is_allowed_for():
    depot = {
        "name": "A",
        "inventory": {"holding_cost": 0.05},
        "ordering": {"level": 0},
        "suppliers": [{"name": "mill", "base_cost": 8, "lead_days": 30}],
    }
    direct = stocked({"suppliers.A.lead_days": 40})
    level = run(direct.replace(cycles=13)).cycles.level[0]
    assert choice(stocked(sites=[depot])).levels(1, 0.0)[1] == pytest.approx(level, rel=0.03)


def test_a_network_with_no_demand_or_no_costs_still_runs():
    depot = {"name": "A", "suppliers": [{"name": "mill", "base_cost": 8, "lead_days": 10}]}
    for value in (0, 10):
        scenario = shop({"demand.value": value}, inventory={"carry_over": True}, sites=[depot])
        rows = worked(scenario.replace({"ordering.policy": "auto"}, cycles=6)).cycles
        assert rows[rows.site == "retailer"].unmet.iloc[-1] == pytest.approx(0, abs=1e-6)
