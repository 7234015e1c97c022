"""`safety-stock` finds the levels that theory gives, and does well where theory gives none."""

import numpy as np
import pytest
from hypothesis import given
from scipy import optimize, stats
from support.runs import assert_same, run, shop
from support.scenarios import quick, scenario_keys
from support.worlds import world

from experiments import sweep
from sim import InputError, Scenario


def stocked(lead_days=0, settings=None, **inventory):
    keys = {"ordering.policy": "safety-stock", "suppliers.A.lead_days": lead_days}
    return shop(keys | (settings or {}), inventory={"carry_over": True, **inventory})


def costs_only(demand, penalty, lead_days, **inventory):
    market = {"price": 0, "stockout_penalty": penalty}
    keys = {"demand": demand, "market": market, "suppliers.A.base_cost": 0}
    return stocked(lead_days, keys, **inventory)


def first_cycle(scenario):
    return run(scenario, replications=1, trace=0).cycles.iloc[0]


NORMAL = {"distribution": "normal", "mean": 50, "sd": 8}


def test_with_backorders_it_is_the_fractile_of_snyder_and_shens_example_4_4():
    scenario = costs_only(NORMAL, 0.70, 40, backorders=True, holding_cost=0.18)
    assert first_cycle(scenario).level == pytest.approx(264.77, abs=1)


def test_with_lost_sales_it_is_the_best_level_of_zipkin_2008_table_3():
    scenario = costs_only({"distribution": "poisson", "mean": 5}, 4, 20, holding_cost=1)
    assert first_cycle(scenario).level == 16


def test_it_covers_the_outages_of_snyder_and_shens_example_9_3():
    # The least n for which an outage has lasted under n days with probability 3/3.25 is 4.
    keys = {
        "cycle_days": 1,
        "disruptions": [
            {
                "kind": "outage",
                "days_between": {"distribution": "geometric", "mean": 25},
                "days": {"distribution": "geometric", "mean": 4},
            }
        ],
    }
    demand = {"distribution": "constant", "value": 2000}
    scenario = costs_only(demand, 3, 0, backorders=True, holding_cost=0.25).replace(keys)
    assert first_cycle(scenario).level == 8000


def test_demand_through_the_cycle_is_covered_until_the_next_delivery():
    # One a day: ten days to the next order, and seven more until it comes.
    scenario = stocked(7, {"demand.arrivals_per_cycle": 10}, holding_cost=0.5)
    assert first_cycle(scenario).level == 17


def test_the_supplier_that_really_gets_the_orders_sets_the_lead_time():
    suppliers = [
        {"name": "A", "base_cost": 10, "capacity": 1},
        {"name": "far", "base_cost": 11, "lead_days": 30},
    ]
    scenario = stocked(holding_cost=0.5).replace(suppliers=suppliers)
    assert first_cycle(scenario).level == 10 + 3 * 9


@pytest.mark.parametrize("target", [0.8, 0.95, 0.995])
def test_a_fill_rate_is_met_by_the_least_level(target):
    def loss(level, cycles):
        z = (level - 50 * cycles) / (8 * cycles**0.5)
        return 8 * cycles**0.5 * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    scenario = costs_only(NORMAL, 1, 20, backorders=True, holding_cost=1)
    level = first_cycle(scenario.replace({"ordering.fill_rate": target})).level
    assert 1 - (loss(level, 3) - loss(level, 2)) / 50 == pytest.approx(target, abs=0.002)


def test_without_carried_stock_the_order_allows_for_shortfalls_and_their_cost():
    shares = np.linspace(0.0005, 0.3995, 400)

    def profit(order):
        arrived = order * (1 - shares)
        sold = arrived - arrived**2 / 200  # E[min(arrived, D)] for D uniform on 0 to 100
        return np.mean(20 * sold - 10 * arrived - 15 * order * shares)

    best = optimize.minimize_scalar(lambda order: -profit(order), bounds=(0, 100)).x
    terms = {"shortfall": {"distribution": "uniform", "low": 0, "high": 0.4}, "shortfall_cost": 15}
    scenario = shop(
        {"ordering.policy": "safety-stock", "contracts.conventional": terms},
        demand={"distribution": "uniform", "low": 0, "high": 100},
    )
    first = first_cycle(scenario)
    assert first.ordered == pytest.approx(best, rel=0.02)
    assert np.isnan(first.level)


def test_it_does_not_spill_a_little_into_a_large_minimum_order():
    suppliers = [
        {"name": "A", "base_cost": 10, "capacity": 9.5},
        {"name": "B", "base_cost": 11, "minimum_order": 8},
    ]
    assert (
        first_cycle(shop({"ordering.policy": "safety-stock"}, suppliers=suppliers)).ordered == 9.5
    )


def test_it_orders_nothing_at_a_loss_and_no_more_than_enough_when_holding_is_free():
    assert first_cycle(stocked(10, {"market.price": 9}, holding_cost=1)).level == 0
    assert first_cycle(stocked(10)).level == 20


def test_it_orders_nothing_if_a_recurring_disruption_leaves_no_demand():
    closed = {"kind": "demand", "factor": 0, "days": 10, "days_between": 0}
    assert first_cycle(stocked(holding_cost=1).replace(disruptions=[closed])).level == 0


def test_it_knows_no_draw_no_horizon_and_no_scripted_disruption():
    scenario = world(4)
    scripted = {"kind": "outage", "start_day": 50, "days": 200}
    other = scenario.replace(
        {"inventory.initial": 0},
        seed=99,
        cycles=scenario.cycles + 7,
        disruptions=[*scenario.to_dict().get("disruptions", []), scripted],
    )
    assert first_cycle(other).level == first_cycle(scenario).level


def test_a_replays_future_changes_no_level_and_its_past_does(tmp_path):
    def levels(values):
        (tmp_path / f"{sum(values)}.csv").write_text("units\n" + "\n".join(map(str, values)))
        demand = {"distribution": "history", "file": tmp_path / f"{sum(values)}.csv", "training": 0}
        return run(stocked(10, {"demand": demand, "cycles": 9}, holding_cost=1)).cycles.level

    calm, rising = levels([0, *[10] * 8]), levels([0, 10, 10, 10, 10, 30, 30, 30, 30])
    assert list(calm[:2]) == [0, 0]
    assert calm[8] == 20  # two cycles of 10
    assert list(rising[:6]) == list(calm[:6])
    assert rising[8] > 40


def test_the_level_moves_smoothly_with_alpha():
    keys = {"contracts.conventional.paperwork_days": 10, "learning.alpha": 0}
    scenario = stocked(0, keys, holding_cost=1).replace(cycles=21)
    rows = run(scenario, rule=lambda seen: seen.cycle / 20).cycles
    # The conventional part of a cycle's demand is always on its way.
    np.testing.assert_allclose(rows.level, 10 + 10 * (1 - rows.alpha), atol=1e-9)


@pytest.mark.parametrize("seed", [2, 8, 13])
def test_no_swept_level_earns_much_more(seed):
    scenario = world(seed).replace({"ordering.policy": "safety-stock"}, replications=64)
    own = run(scenario, engine="batch", trace=0)
    levels = own.cycles.level[0] * np.array([0.8, 0.9, 1.1, 1.2])
    given_level = scenario.replace({"ordering.policy": "base-stock"})
    best = sweep(given_level, {"ordering.level": levels}, engine="batch").table.profit.max()
    assert own.totals.loc["profit_with_closing_value", "mean"] > 0.998 * best


def test_a_supplier_that_is_always_down_is_simulated_as_never_delivering():
    outage = {"kind": "outage", "days_between": 0, "days": 1}
    keys = {"carry_over": True, "holding_cost": 1}
    scenario = shop(inventory=keys, ordering={"policy": "safety-stock"}, disruptions=[outage])
    assert run(scenario).cycles.received.sum() == 0


@quick(6)
@given(scenario_keys(rules=("fixed", "proportional")))
def test_the_engines_agree(keys):
    ordering = {"policy": "safety-stock", "allocation": keys["ordering"]["allocation"]}
    scenario = Scenario(**keys | {"ordering": ordering, "changes": [], "cycles": 5, "warmup": 0})
    assert_same(*(run(scenario, engine=name, trace=0).cycles for name in ("events", "batch")))


@pytest.mark.parametrize(
    ("keys", "policy"),
    [
        ({}, "newsvendor"),
        ({"inventory.carry_over": True}, "auto"),
        ({"inventory.carry_over": True, "ordering.level": 60}, "base-stock"),
        ({"ordering.fill_rate": 0.99}, "safety-stock"),
    ],
)
def test_the_default_policy_follows_the_scenario_and_not_its_base(keys, policy):
    scenario = Scenario.load("adaptive", keys)
    assert scenario.ordering.policy == policy
    assert scenario.replace({"ordering.policy": "newsvendor"}).ordering.parameters == {}


def test_a_delay_too_long_for_the_pilot_simulation_is_refused():
    with pytest.raises(InputError, match=r"5,000 cycles.*ordering\.level"):
        run(stocked(50_000, holding_cost=1))


def test_a_target_beyond_the_suppliers_gets_a_note_and_one_within_them_none():
    keys = {"ordering.fill_rate": 0.95, "inventory.initial": 0, "cycles": 20}
    scenario = stocked(0, holding_cost=1).replace(keys, replications=2)
    assert run(scenario).notes == []
    (note,) = run(scenario.replace({"suppliers.A.capacity": 9})).notes
    assert "90.0%, below its target of 95%" in note
    assert "capacity" in note


def test_free_holding_gets_a_note():
    assert "costs nothing to hold" in run(stocked(0).replace(replications=2)).notes[0]


@pytest.mark.parametrize(
    ("lead_days", "inventory"),
    [
        (10, {"shelf_life": 3, "issue": "newest"}),
        (25, {"shelf_life": 2, "backorders": True}),
        (40, {"shelf_life": 2}),  # the first order comes back in waves
    ],
)
def test_no_swept_level_earns_much_more_from_goods_that_expire(lead_days, inventory):
    keys = {
        "demand": {"distribution": "gamma", "mean": 20, "sd": 8},
        "market": {"price": 25, "stockout_penalty": 5, "salvage": -5},
    }
    scenario = stocked(lead_days, keys, holding_cost=0.2, **inventory)
    scenario = scenario.replace(cycles=160, warmup=60, replications=64)
    own = run(scenario, engine="batch", trace=0)
    levels = own.cycles.level[0] * np.array([0.8, 0.9, 0.95, 1.05, 1.1, 1.2])
    given_level = scenario.replace({"ordering.policy": "base-stock"})
    best = sweep(given_level, {"ordering.level": levels}, engine="batch").table.profit.max()
    assert own.totals.loc["profit_with_closing_value", "mean"] > 0.998 * best


def test_a_salvage_that_repays_buying_and_holding_until_expiry_is_refused():
    # A unit costs 10, and 1 at each of the two closes that it outlasts.
    scenario = stocked(holding_cost=1, shelf_life=3)
    assert first_cycle(scenario.replace({"market.salvage": 11.9})).level == 10
    with pytest.raises(InputError, match=r"no bound.*market\.salvage = 12\.1"):
        run(scenario.replace({"market.salvage": 12.1}))
