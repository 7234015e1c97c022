"""Overriding keys, immutability, and changes during a run."""

import numpy as np
import pytest
from pydantic import ValidationError
from support.runs import run, shop, worked

from sim import InputError, Scenario
from sim.scenario.overrides import parse_value


def test_any_key_is_reached_by_its_dotted_path():
    settings = {
        "demand.sigma": 12,
        "suppliers.C.lead_days": 45,
        "suppliers.B.lead_days.sd": 1,
        "disruptions.port closed.days": 3,
        "disruptions.1.days": 9,
    }
    scenario = Scenario.load("disrupted", settings)
    _, second, third = scenario.suppliers
    assert (scenario.demand.sigma, scenario.demand.mu, third.lead_days) == (12, 50, 45)
    assert (second.lead_days.mean, second.lead_days.sd) == (18, 1)
    assert (scenario.disruptions[0].days, scenario.disruptions[2].days) == (9, 3)


def test_a_suppliers_name_may_hold_a_dot():
    scenario = shop(suppliers=[{"name": name, "base_cost": 1} for name in ("A", "A.G.")])
    changed = scenario.replace({"suppliers.A.G..base_cost": 2})
    assert [each.base_cost for each in changed.suppliers] == [1, 2]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12", 12),
        (".5", 0.5),
        ("true", True),
        ("s-S", "s-S"),
        ('"7"', "7"),
        ('{ distribution = "poisson", mean = 3 }', {"distribution": "poisson", "mean": 3}),
    ],
)
def test_values_typed_on_a_command_line(text, value):
    assert parse_value(text) == value
    assert type(parse_value(text)) is type(value)


def test_another_choice_drops_the_old_ones_parameters_and_keeps_the_rest():
    settings = {"demand.mean": 9, "demand.distribution": "poisson", "learning.rule": "myopic"}
    keys = Scenario.load("disrupted", settings).to_dict()
    assert keys["demand"] == {"distribution": "poisson", "mean": 9, "arrivals_per_cycle": 4}
    assert keys["learning"] == {"rule": "myopic", "alpha": 0.2, "signal": "penalty_rate"}
    shared = shop({"ordering.allocation": "shares", "suppliers.A.share": 1})
    ordering = shared.replace({"ordering.policy": "newsvendor"}).to_dict()["ordering"]
    assert ordering == {"policy": "newsvendor", "allocation": "shares"}


def test_the_same_choice_keeps_its_parameters():
    scenario = Scenario.load("adaptive", {"learning.rate": 0.3})
    assert scenario.replace({"learning.rule": "proportional"}) == scenario


def test_base_stock_is_the_default_with_carry_over_and_gives_way_like_a_named_policy():
    scenario = Scenario(base="baseline", inventory={"carry_over": True}, ordering={"level": 60})
    assert scenario.ordering.policy == "base-stock"
    assert scenario.replace({"ordering.policy": "base-stock"}) == scenario
    assert scenario.replace({"ordering.policy": "newsvendor"}).ordering.parameters == {}
    assert set(run(scenario, policy=lambda now: 7, replications=1).cycles.ordered) == {7}


def test_none_restores_a_default_and_numpy_numbers_are_numbers():
    scenario = Scenario.load("adaptive", {"adoption.exponent": None, "cycles": np.int64(4)})
    assert (scenario.adoption.exponent, scenario.cycles) == (1.5, 4)


def test_a_scenario_cannot_be_altered():
    market = {"price": 20}
    scenario = shop(market=market)
    for table, key in (
        (scenario, "cycles"),
        (scenario.market, "price"),
        (scenario.demand, "value"),
    ):
        with pytest.raises(ValidationError, match="frozen"):
            setattr(table, key, 1)
    market["price"] = 99
    scenario.to_dict()["suppliers"].clear()
    scenario.ordering.parameters["quantity"] = 1
    scenario.replace({"suppliers.A.base_cost": 1, "market.price": 5})
    assert scenario == scenario.replace() == shop()
    assert hash(scenario) == hash(shop())


def test_scenarios_with_different_code_under_one_name_differ():
    rules = [lambda seen: 0, lambda seen: 1]
    first, second, again = (shop({"learning.rule": rules[at]}) for at in (0, 1, 0))
    assert first == again != second


def test_changes_apply_from_their_cycle_and_build_on_each_other():
    changes = [
        {"cycle": 4, "set": {"demand": {"value": 5}}},
        {"cycle": 2, "set": {"market.price": 30}},
        {"cycle": 4, "set": {"suppliers.A.base_cost": 4}},
    ]
    assert list(worked(shop(cycles=5, changes=changes)).cycles.profit) == [100, 200, 200, 110, 110]


def test_a_change_is_not_known_before_its_cycle_and_keeps_the_random_numbers():
    plain = Scenario.load("baseline", {"replications": 1, "cycles": 4})
    moved = {"demand.mu": 150, "demand.low": 130, "demand.high": 170}
    before, after = run(plain), worked(plain.replace(changes=[{"cycle": 3, "set": moved}]))
    for name in ("demand", "ordered"):
        assert list(after.cycles[name] - before.cycles[name]) == pytest.approx([0, 0, 100, 100])


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("cycle_days", 3, "cycle_days cannot change"),
        ("learning.alpha", 0.3, "learning.alpha cannot change"),
        ("demand.arrivals_per_cycle", 2, "arrivals_per_cycle cannot change"),
        ("market.prise", 3, "Did you mean 'price'"),
        ("market.price", -3, "market.price = -3"),
        ("suppliers.Q.capacity", 3, "no entry 'Q'"),
    ],
)
def test_a_bad_change_is_refused_on_loading(key, value, message):
    with pytest.raises(InputError, match=f"changes, at cycle 2: .*{message}"):
        shop(changes=[{"cycle": 2, "set": {key: value}}])


def test_a_change_that_a_users_policy_would_never_see_is_refused():
    with pytest.raises(InputError, match=r"ordering\.level cannot change"):
        shop(
            ordering={"policy": lambda now, level: level, "level": 3},
            changes=[{"cycle": 2, "set": {"ordering.level": 7}}],
        )
