"""The beer game, echelon positions, shared demand, and correlation between sites."""

from itertools import pairwise

import numpy as np
import pytest
from support.runs import assert_same, run

from sim import InputError, Scenario

STAGES = ("retailer", "wholesaler", "distributor", "factory")


def game(settings=None):
    return Scenario.load("beer-game", settings)


def costs(scenario):
    """Each stage's total cost, once the engines are seen to agree."""
    events, batch = (run(scenario, engine=engine).cycles for engine in ("events", "batch"))
    assert_same(events, batch)
    return (-events.groupby("site").profit.sum()[list(STAGES)]).tolist()


def board_game(shared):
    """Play the game as on its board, with a slot for each week of each delay."""
    stock, expected, totals = [12.0] * 4, [4.0] * 4, [0.0] * 4
    backlog, on_order = [0.0] * 4, [16.0, 16.0, 16.0, 12.0]
    mail, road = [[4.0, 4.0] for _ in range(3)], [[4.0] * slots for slots in (2, 2, 2, 3)]
    for week in range(1, 37):
        incoming = [4.0 if week < 5 else 8.0, *(slots.pop(0) for slots in mail)]
        for stage, arriving in enumerate([slots.pop(0) for slots in road]):
            stock[stage] += arriving
            on_order[stage] -= arriving
            shipped = min(stock[stage], backlog[stage] + incoming[stage])
            stock[stage] -= shipped
            backlog[stage] += incoming[stage] - shipped
            if stage:
                road[stage - 1].append(shipped)
            totals[stage] += 0.5 * stock[stage] + backlog[stage]
            seen = (4.0 if week < 6 else 8.0) if shared and stage else incoming[stage]
            expected[stage] += 0.36 * (seen - expected[stage])
            gap = 17 - stock[stage] + backlog[stage] - 0.34 * on_order[stage]
            order = max(0.0, expected[stage] + 0.26 * gap)
            on_order[stage] += order
            (mail[stage] if stage < 3 else road[3]).append(order)
    return totals


def test_the_beer_game_costs_what_it_does_on_the_board():
    assert costs(game()) == pytest.approx(board_game(shared=False))
    assert sum(board_game(shared=False)) == pytest.approx(2254.74, abs=0.005)


def test_the_beer_game_with_shared_demand():
    shared = game({"sites.*.ordering.sees": "customers"})
    assert costs(shared) == pytest.approx(board_game(shared=True))


def test_passing_on_each_order():
    passing = {"sites.*.ordering.smoothing": 1, "sites.*.ordering.stock_weight": 0}
    assert costs(game(passing)) == pytest.approx([330, 242, 154, 66])


def test_base_stock_in_the_beer_game():
    # On the board the retailer first orders after week 1's demand. Ours orders on day 0 as well,
    # and 4 units short of its level would order 8. So that order is held to the board's 4.
    levels = {
        f"sites.{stage}.ordering": {"policy": "base-stock", "level": level}
        for stage, level in zip(STAGES, (28, 32, 32, 24), strict=True)
    }
    changes = [*game().to_dict()["changes"], {"cycle": 2, "set": {"ordering.level": 32}}]
    assert costs(game(levels | {"changes": changes})) == pytest.approx([36, 44, 52, 48])


def stores(count, store, depot, **keys):
    others = [{"name": f"store {number}", "like": "retailer"} for number in range(1, count)]
    return Scenario(cycle_days=1, **store, sites=[*others, {"name": "depot", **depot}], **keys)


def cost_with_error(scenario):
    profit = run(scenario, engine="batch", trace=0, columns=[]).totals.loc["profit"]
    return -profit["mean"], (profit["high"] - profit["low"]) / 4


def test_a_depot_that_holds_nothing_comes_near_the_lower_bound():
    # An independent calculation of Federgruen and Zipkin's model gives 23.229.
    store = {
        "demand": {"distribution": "normal", "mean": 10, "sd": 1.4},
        "market": {"price": 0, "stockout_penalty": 10},
        "inventory": {"carry_over": True, "backorders": True, "holding_cost": 1},
        "ordering": {"level": 60},  # so high that the stores claim all that reaches the depot
        "suppliers": [{"name": "depot", "base_cost": 0, "lead_days": 2}],
    }
    depot = {
        "inventory": {"rationing": "balanced", "holding_cost": 1, "transit_holding_cost": 0},
        "ordering": {"level": 267.234, "position": "echelon"},
        "suppliers": [{"name": "mill", "base_cost": 0, "lead_days": 2}],
    }
    cost, error = cost_with_error(stores(5, store, depot, cycles=70, warmup=20, replications=400))
    assert 23.229 - 3 * error < cost < 23.25 + 3 * error


def pooling(correlation, ordering):
    store = {
        "demand": {"distribution": "normal", "mean": 50, "sd": 8},
        "market": {"price": 0},
        "inventory": {"carry_over": True, "backorders": True},
        "ordering": {"level": 0},
        "suppliers": [{"name": "depot", "base_cost": 0}],
    }
    depot = {
        "market": {"stockout_penalty": 0.7},
        "inventory": {"holding_cost": 0.18, "transit_holding_cost": 0},
        "ordering": ordering,
        "suppliers": [{"name": "mill", "base_cost": 0, "lead_days": 1}],
    }
    keys = {"cycles": 30, "warmup": 5, "replications": 500, "site_correlation": correlation}
    return stores(4, store, depot, **keys)


@pytest.mark.parametrize(("correlation", "optimum"), [(0, 3.9952), (0.5, 6.3170), (1, 7.9904)])
def test_risk_pooling_follows_eppens_law(correlation, optimum):
    # The depot finds its own level, so it must know of the correlation too.
    cost, error = cost_with_error(pooling(correlation, {"policy": "base-stock"}))
    assert cost == pytest.approx(optimum, abs=3 * error + 0.003 * optimum)


@pytest.mark.parametrize("correlation", [-1 / 3, 0.6])
def test_correlated_demand_keeps_each_sites_distribution_in_both_engines(correlation):
    scenario = pooling(correlation, {"level": 200}).replace(cycles=100, replications=16)
    rows = run(scenario, engine="batch", trace=0).cycles
    assert_same(rows[rows.replication == 1], run(scenario.replace(replications=1)).cycles)
    demand = rows.demand.to_numpy().reshape(-1, 5)[:, :4]
    assert demand.std(axis=0) == pytest.approx([8] * 4, rel=0.06)
    assert np.corrcoef(demand.T)[0, 1:] == pytest.approx([correlation] * 3, abs=0.07)


def test_echelon_levels_in_series_act_as_the_local_levels_that_sum_to_them():
    def levels(values, position):
        return {
            f"sites.{stage}.ordering": {
                "policy": "base-stock",
                "level": level,
                "position": position,
            }
            for stage, level in zip(STAGES, values, strict=True)
        }

    # With no order delay, each seller knows at once what an echelon position would tell it.
    prompt = {
        f"sites.{buyer}.suppliers.{seller}.order_days": 0 for buyer, seller in pairwise(STAGES)
    } | {"sites.*.open_orders": [], "demand": {"distribution": "poisson", "mean": 4}, "changes": []}
    local = game(prompt | levels([14, 13, 13, 15], "local"))
    echelon = game(prompt | levels([14, 27, 40, 55], "echelon"))
    assert costs(echelon) == pytest.approx(costs(local))


def test_a_seller_that_sees_customers_does_not_chase_its_buyers_swings():
    def spread(sees):
        ordering = {"policy": "safety-stock", "forecast": "smoothing", "sees": sees}
        rows = run(game({"sites.wholesaler.ordering": ordering})).cycles
        return rows[rows.site == "wholesaler"].level[10:].std()

    assert spread("customers") < spread("orders") / 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ordering.forecast": "auto"}, "makes its own forecast"),
        ({"sites.factory.ordering.position": "echelon"}, "numbers you give"),
        ({"sites.factory.ordering": {"policy": "auto", "sees": "customers"}}, "needs an ordering"),
        ({"site_correlation": 0.5}, "at least two sites"),
        ({"open_orders": [{"supplier": "wholesaler", "units": 1}]}, "due_day is missing"),
        (
            {"sites.factory.open_orders": [{"supplier": "brewing", "units": 1, "seen_day": 0}]},
            "outside supplier",
        ),
    ],
)
def test_keys_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        game(settings)


def test_an_impossible_correlation_is_refused():
    with pytest.raises(InputError, match=r"impossible among 4 sites\. The lowest is -1/3"):
        pooling(-0.34, {"level": 200})
