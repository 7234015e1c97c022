"""A user's own policy and allocation."""

import math

import numpy as np
import pytest
from support.runs import run, shop

from sim import InputError, Scenario

TWO = [
    {"name": "A", "base_cost": 10, "lead_days": 25, "capacity": 8},
    {"name": "B", "base_cost": 12, "minimum_order": 3},
]


def placed(result):
    rows = result.events[(result.events.event == "placed") & (result.events.cycle == 1)]
    return rows.groupby("supplier").units.sum().to_dict()


def test_a_policy_is_shown_the_moment_of_ordering():
    shown = []
    scenario = shop(
        {"learning.alpha": 0.25, "adoption.unit_saving": 4},
        suppliers=TWO,
        inventory={"carry_over": True, "backorders": True},
        disruptions=[{"kind": "outage", "supplier": "B", "start_day": 10, "days": 1}],
    )
    run(scenario, policy=lambda now: shown.append(now) or 12)
    now = shown[1]
    assert (now.cycle, now.day, now.cycle_days, now.alpha) == (2, 10, 10, 0.25)
    assert (now.on_hand, now.backlog, now.on_order, now.position) == (0, 6, 8, 2)
    assert now.suppliers["A"] == ("A", 9, 8, 0, False, 25, 8)
    assert now.suppliers["B"] == ("B", 11, math.inf, 3, True, 0, 0)
    assert [supplier.down_until for supplier in now.suppliers.values()] == [0, 11]
    assert now.open_orders == (("A", "smart", 2, 25), ("A", "conventional", 6, 25))
    assert [list(each.past_demand) for each in shown] == [[], [10], [10, 10]]
    assert (now.market.price, now.demand_distribution.expectation()) == (20, 10)


def test_a_users_copy_of_a_built_in_policy_gives_the_same_run():
    scenario = Scenario.load("disrupted", {"ordering.level": 170, "replications": 2})
    theirs = run(scenario, policy=lambda now: max(170 - now.position, 0))
    assert theirs.cycles.pop("level").isna().all()  # only a built-in policy tells its level
    np.testing.assert_allclose(theirs.cycles, run(scenario).cycles.drop(columns="level"), atol=1e-7)


def test_a_number_is_allocated_and_a_dict_is_held_to_each_suppliers_limits():
    scenario = shop(suppliers=TWO)
    assert placed(run(scenario, policy=lambda now: np.int64(13))) == {"A": 8, "B": 5}
    assert placed(run(scenario, policy=lambda now: {"B": 1, "A": 20})) == {"A": 8, "B": 3}
    assert placed(run(scenario, policy=lambda now: {"B": 0})) == {}


def test_an_allocation_splits_a_built_in_or_a_users_order():
    def halves(units, now):
        return dict.fromkeys(now.suppliers, units / 2)

    scenario = shop(suppliers=TWO)
    assert placed(run(scenario, allocation=halves)) == {"A": 5, "B": 5}
    assert placed(run(scenario, allocation=halves, policy=lambda now: 8)) == {"A": 4, "B": 4}


@pytest.mark.parametrize(
    "alter",
    [
        lambda now: setattr(now, "on_hand", 99),
        lambda now: setattr(now.market, "price", 99),
        lambda now: setattr(now.suppliers["A"], "capacity", 99),
        lambda now: now.suppliers.pop("A"),
        lambda now: now.past_demand.fill(0),
        lambda now: setattr(now.demand_distribution, "value", 0),
    ],
)
def test_a_policy_cannot_alter_what_it_is_shown(alter):
    with pytest.raises(InputError, match="raised"):
        run(shop(), policy=alter)


def test_a_policys_generator_is_seeded_and_its_replications_own():
    def orders(**options):
        return list(run(shop(), policy=lambda now: now.rng.random(), **options).cycles.ordered)

    assert orders(replications=3)[:3] == orders() != orders(seed=2)
    assert len(set(orders(replications=3))) == 9


@pytest.mark.parametrize("answer", [-1, None, math.nan, math.inf, "5", True, [5], {"A": -1}])
def test_a_policy_that_returns_no_quantity_is_named(answer):
    def wayward(now):
        return answer if now.cycle == 2 else 5

    with pytest.raises(InputError, match=r"policy 'wayward' returned .* cycle 2.*0 or more"):
        run(shop(), policy=wayward)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ({"policy": lambda now: {"a": 1}}, "ordered from 'a' in cycle 1.*Known: A"),
        ({"policy": lambda now: 1 / 0}, r"ZeroDivisionError.*test_situation\.py, line"),
        ({"allocation": lambda units, now: units}, "allocation .* Return a dict"),
        ({"allocation": lambda units, now: {"A": -units}}, "allocation .* 0 or more"),
    ],
)
def test_other_faults_are_named(code, message):
    with pytest.raises(InputError, match=message):
        run(shop(), **code)
