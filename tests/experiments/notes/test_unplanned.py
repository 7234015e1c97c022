import pytest
from support.scenarios import batching_shop

from experiments import simulate
from experiments.auto import planner

FREE = {"suppliers.A.order_cost": 0}
SHUTDOWN = {"kind": "outage", "start_day": 280, "days": 28, "planned": True}


def codes(scenario):
    return {note.code for note in simulate(scenario, columns=[], trace=0).notes}


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({}, "ignored-order-cost"),
        (
            FREE | {"suppliers.A.price_breaks": [{"units": 50, "base_cost": 8}]},
            "ignored-price-breaks",
        ),
        (FREE | {"disruptions": [SHUTDOWN]}, "ignored-planned-disruption"),
    ],
)
def test_only_a_policy_other_than_auto_is_told_what_it_ignores(keys, code):
    scenario = batching_shop().replace(keys)
    assert code in codes(scenario.replace({"ordering.policy": "safety-stock"}))
    assert code not in codes(scenario)


def test_a_slight_order_cost_gets_no_note():
    keys = {"suppliers.A.order_cost": 2, "ordering.level": 30}
    assert "ignored-order-cost" not in codes(batching_shop().replace(keys))


def test_a_plan_from_theory_alone_gets_a_note(monkeypatch):
    depot = {"name": "A", "suppliers": [{"name": "mill", "base_cost": 5}]}
    scenario = batching_shop().replace(sites=[depot | {"inventory": {"holding_cost": 0.1}}])
    monkeypatch.setattr(planner, "_MOST_WORK", 0)
    monkeypatch.setattr(planner, "_choose", planner._choose.__wrapped__)
    assert "auto-theory-only" in codes(scenario)
