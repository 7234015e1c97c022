"""(r, Q), the dual index, review periods and packs, on cases worked by hand."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import poisson
from support.runs import assert_same, run, shop, worked

from sim import InputError, Scenario

KEPT = {"carry_over": True, "backorders": True, "holding_cost": 1}
EXAMPLE = Path(__file__).parents[3] / "docs/examples/dual_index.py"


def orders(scenario):
    return worked(scenario).cycles.ordered.tolist()


@pytest.mark.parametrize("unit", [1, 0.1])
def test_r_q_orders_the_least_multiple_that_passes_the_reorder_point(unit):
    scenario = shop(
        {"demand.value": 10 * unit},
        cycles=4,
        inventory=KEPT,
        ordering={"policy": "r-Q", "reorder_point": 8 * unit, "quantity": 4 * unit},
    )
    # Positions of 0, 2, 0 and 2 are lifted to 12, 10, 12 and 10; 8 itself is not enough.
    assert orders(scenario) == pytest.approx([12 * unit, 8 * unit] * 2)


def test_the_fast_index_leaves_out_goods_that_come_too_late():
    scenario = shop(
        cycles=4,
        inventory=KEPT,
        ordering={"policy": "dual-index", "fast": "F", "slow": "S"}
        | {"fast_level": 10, "slow_level": 26},
        suppliers=[{"name": "S", "base_cost": 1, "lead_days": 20}, {"name": "F", "base_cost": 5}],
    )
    events = worked(scenario).events
    placed = events[events.event == "placed"]
    assert list(zip(placed.cycle, placed.supplier, placed.units, strict=True)) == [
        *((1, "S", 16), (1, "F", 10)),
        (2, "F", 10),  # the 16 come a cycle too late
        (3, "S", 10),
        *((4, "S", 6), (4, "F", 4)),
    ]


def test_the_dual_index_is_that_of_the_example_where_paperwork_takes_no_time():
    keys = {"fast": "A", "slow": "C", "fast_level": 70, "slow_level": 170}
    world = Scenario.load(
        "disrupted",
        {f"contracts.{kind}.paperwork_days": 0 for kind in ("smart", "conventional")},
    ).replace(replications=3)
    ours = worked(world.replace(ordering={"policy": "dual-index", **keys})).cycles
    theirs = run(world.replace(ordering={"policy": f"{EXAMPLE}:dual_index", **keys})).cycles
    assert_same(ours.drop(columns="level"), theirs.drop(columns="level"))


def test_a_review_period_holds_under_any_policy():
    every_third = shop({"ordering.review_cycles": 3}, cycles=7)
    assert orders(every_third) == [10, 0, 0, 10, 0, 0, 10]
    own = every_third.replace({"ordering.policy": lambda now: now.cycle})
    assert run(own).cycles.ordered.tolist() == [1, 0, 0, 4, 0, 0, 7]


def test_a_users_policy_that_takes_review_cycles_keeps_it():
    def policy(now, review_cycles=5):
        return review_cycles

    own = shop({"ordering.policy": policy})
    assert run(own).cycles.ordered.tolist() == [5, 5, 5]
    assert run(own.replace({"ordering.review_cycles": 2})).cycles.ordered.tolist() == [2, 2, 2]


def test_levels_cover_the_review_period():
    scenario = shop(
        {"suppliers.A.lead_days": 10, "market.stockout_penalty": 9},
        inventory=KEPT,
        demand={"distribution": "poisson", "mean": 6},
        ordering={"policy": "base-stock", "review_cycles": 3},
    )
    assert orders(scenario)[0] == poisson.ppf(0.9, 24)
    # The three closes of a period see the demand of 2, 3 and 4 cycles.
    levels = np.arange(60)
    best = np.argmax(np.mean([poisson.cdf(levels, 6 * n) for n in (2, 3, 4)], axis=0) >= 0.9)
    found = orders(scenario.replace({"ordering.policy": "safety-stock"}))[0]
    assert found == pytest.approx(best, abs=0.2)


@pytest.mark.parametrize(
    ("wanted", "keys", "placed"),
    [
        (10, {"pack": 6}, 12),
        (12, {"pack": 6}, 12),
        (0, {"pack": 6}, 0),
        (0.1 + 0.2, {"pack": 0.1}, 0.3),
        (10, {"pack": 0.1, "capacity": 0.3}, 0.3),
        (10, {"pack": 6, "capacity": 11}, 6),
        (1, {"pack": 6, "minimum_order": 7}, 12),
    ],
)
def test_packs_round_up_and_capacity_rounds_down(wanted, keys, placed):
    scenario = shop({"ordering.quantity": wanted}, suppliers=[{"name": "A", "base_cost": 1} | keys])
    assert orders(scenario) == pytest.approx([placed] * 3)


def test_what_does_not_fit_in_packs_goes_to_the_next_supplier():
    first = {"name": "A", "base_cost": 1, "pack": 6, "capacity": 11}
    result = worked(shop(suppliers=[first, {"name": "B", "base_cost": 2}]))
    assert result.cycles.procurement_cost[0] == 6 * 1 + 4 * 2


DUAL = {"policy": "dual-index", "fast": "A", "slow": "B", "fast_level": 1, "slow_level": 2}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ordering": DUAL}, 'ordering.slow = "B" is not a supplier'),
        ({"ordering": DUAL | {"slow": "A"}}, "also the fast supplier"),
        ({"ordering": {"policy": "r-Q", "reorder_point": 1, "quantity": 0}}, "ordering.quantity"),
        ({"ordering.review_cycles": 0}, "ordering.review_cycles = 0 .* at least 1"),
        ({"ordering.review_cycles": 1.5}, "ordering.review_cycles = 1.5 .* whole"),
        ({"ordering.review_cycle": 2}, "review_cycles"),
        ({"suppliers.A.pack": 0}, "suppliers.A.pack"),
        ({"suppliers.A.pack": 6, "suppliers.A.capacity": 5}, "smallest order 6"),
    ],
)
def test_bad_keys_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        shop(settings)
