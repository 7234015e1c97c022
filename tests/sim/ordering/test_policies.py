"""The built-in ordering policies."""

import math

import numpy as np
import pytest
from scipy import stats
from support.runs import run, shop, worked

from sim import InputError

UNIFORM = {"distribution": "uniform", "low": 0, "high": 100}


def newsvendor(settings=None):
    """Demand is uniform to 100, so Q* = 100·(20 − c)/20."""
    return shop(demand=UNIFORM, ordering={"policy": "newsvendor"}).replace(settings)


def test_the_newsvendor_grosses_up_by_the_mean_shortfall_at_the_current_alpha():
    scenario = newsvendor(
        {
            "learning.alpha": 0.25,
            "adoption.unit_saving": 8,
            "contracts.smart.shortfall": 0.1,
            "contracts.conventional.shortfall": UNIFORM | {"high": 0.6},
        }
    )
    assert list(worked(scenario).cycles.ordered) == pytest.approx([60 / 0.75] * 3)


@pytest.mark.parametrize("carries", ["carry_over", "backorders"])
def test_the_newsvendor_takes_off_the_position_if_stock_or_backlog_carries(carries):
    keys = {f"inventory.{carries}": True, "suppliers.A.lead_days": 12, "cycles": 12}
    rows = worked(newsvendor(keys)).cycles
    position = (rows.on_hand - rows.backlog + rows.on_order).shift(fill_value=0)
    assert list(rows.ordered) == pytest.approx(list((50 - position).clip(0)))
    assert rows.ordered.nunique() > 3


def test_the_newsvendor_meets_the_prices_of_the_day():
    def orders(*factors):
        moves = [
            {"kind": "price", "start_day": 10 * at, "days": 10, "factor": factor}
            for at, factor in enumerate(factors)
        ]
        return list(worked(newsvendor({"disruptions": moves})).cycles.ordered)

    assert orders(1, 1.5, 2) == [50, 25, 0]
    with pytest.raises(InputError, match="no bound while a price disruption"):
        run(
            newsvendor({"market.salvage": 6}).replace(
                disruptions=[{"kind": "price", "start_day": 10, "days": 1, "factor": 0.5}]
            )
        )


def test_base_stock_orders_up_to_its_level():
    stock = {"carry_over": True, "initial": 38}
    scenario = shop(ordering={"policy": "base-stock", "level": 25}, inventory=stock, cycles=4)
    assert list(worked(scenario).cycles.ordered) == [0, 0, 7, 10]


@pytest.mark.parametrize("unit", [1, 0.1, 0.7])
def test_s_S_orders_at_the_reorder_point_itself(unit):
    ordering = {"policy": "s-S", "level": 4 * unit, "reorder_point": unit}
    scenario = shop({"demand.value": unit}, ordering=ordering, inventory={"carry_over": True})
    orders = worked(scenario.replace(cycles=7)).cycles.ordered / unit
    assert list(orders) == pytest.approx([4, 0, 0, 3, 0, 0, 3])


def level(demand, lead_days, settings=None):
    """The level that base-stock sets itself, with holding 1 and a stockout penalty of 4."""
    scenario = shop(
        {"market.stockout_penalty": 4, "suppliers.A.lead_days": lead_days, "cycles": 1},
        demand=demand,
        ordering={"policy": "base-stock"},
        inventory={"carry_over": True, "backorders": True, "holding_cost": 1},
    )
    return worked(scenario.replace(settings)).cycles.ordered[0]


@pytest.mark.parametrize(
    ("demand", "total"),
    [
        ({"distribution": "poisson", "mean": 6}, stats.poisson(18)),
        ({"distribution": "negative-binomial", "mean": 12, "sd": 6}, stats.nbinom(18, 1 / 3)),
        ({"distribution": "gamma", "mean": 40, "sd": 20}, stats.gamma(12, scale=10)),
        ({"distribution": "exponential", "mean": 5}, stats.gamma(3, scale=5)),
        ({"distribution": "geometric", "mean": 4}, stats.nbinom(3, 0.25, loc=3)),
        ({"distribution": "discrete", "values": [0, 1]}, stats.binom(3, 0.5)),
        ({"distribution": "truncated-normal", "mu": 90, "sigma": 2}, stats.norm(270, 12**0.5)),
        (UNIFORM, stats.irwinhall(3, scale=100)),
    ],
    ids=lambda value: value["distribution"] if isinstance(value, dict) else "",
)
def test_the_level_is_the_fractile_of_demand_over_the_delay_and_one_cycle(demand, total):
    assert level(demand, 29) == pytest.approx(total.ppf(0.8), rel=1e-6)


@pytest.mark.parametrize(
    ("demand", "draw"),
    [
        (
            {"distribution": "normal", "mean": 2, "sd": 9},
            lambda rng, n: rng.normal(2, 9, n).clip(0),
        ),
        (
            {"distribution": "pareto", "shape": 1.5, "scale": 2},
            lambda rng, n: 2 + 2 * rng.pareto(1.5, n),
        ),
    ],
    ids=["clipped normal", "pareto"],
)
def test_a_level_without_a_closed_form_covers_its_share_of_sampled_sums(demand, draw):
    sums = draw(np.random.default_rng(1), (200_000, 5)).sum(axis=1)
    assert abs(np.mean(sums <= level(demand, 40)) - 0.8) < 4 * math.sqrt(0.16 / len(sums))


def test_a_sum_too_wide_for_its_own_family_still_gives_a_level():
    safety = level({"distribution": "poisson", "mean": 2e10}, 20) - 6e10
    assert safety == pytest.approx(stats.norm.ppf(0.8) * math.sqrt(6e10), rel=1e-3)


def test_a_narrow_demand_far_above_its_lower_bound_keeps_its_safety_stock():
    safety = level({"distribution": "truncated-normal", "mu": 1e6, "sigma": 10}, 30) - 4e6
    assert safety == pytest.approx(stats.norm.ppf(0.8) * 20, rel=1e-5)


def test_with_lost_sales_the_margin_counts_as_a_cost_of_shortage():
    assert level(UNIFORM, 0, {"inventory.backorders": False}) == pytest.approx(100 * 14 / 15)


def test_the_delay_is_the_cheapest_suppliers_with_paperwork_weighted_by_alpha():
    constant = {"distribution": "constant", "value": 7}
    keys = {
        "suppliers": [
            {"name": "A", "base_cost": 11},
            {"name": "B", "base_cost": 10, "lead_days": 10},
        ],
        "contracts.conventional.paperwork_days": 20,
    }
    levels = [level(constant, 0, keys | {"learning.alpha": at}) for at in (0, 0.5, 0.6)]
    assert levels == [28, 21, 14]


@pytest.mark.parametrize("backorders", [False, True])
@pytest.mark.parametrize(
    "ordering",
    [
        {"policy": "newsvendor"},
        {"policy": "base-stock"},
        {"policy": "base-stock", "level": 700},
        {"policy": "s-S", "level": 700, "reorder_point": 500},
    ],
    ids=str,
)
def test_a_lead_time_of_ten_cycles_causes_no_runaway_orders(ordering, backorders):
    stock = {"carry_over": True, "backorders": backorders, "holding_cost": 1}
    keys = {"suppliers.A.lead_days": 100, "market.stockout_penalty": 4, "cycles": 100}
    rows = worked(shop(keys, demand=UNIFORM, ordering=ordering, inventory=stock)).cycles
    # After the first order, a policy only ever replaces what has been asked for.
    earlier_demand = rows.demand.cumsum().shift(fill_value=0)
    assert 0 < rows.ordered[0] <= 750
    assert (rows.ordered.cumsum() <= rows.ordered[0] + earlier_demand + 1e-6).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ordering.policy": "base-stock"}, r"holding_cost = 0 .* ordering\.level"),
        ({"ordering.policy": "base-stock", "inventory.holding_cost": 1e-12}, "too small"),
        ({"contracts.conventional.shortfall": 1}, "nothing to gross up"),
    ],
)
def test_a_policy_without_an_answer_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        run(newsvendor(settings))
