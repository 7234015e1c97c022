"""Bad input is refused on loading, with the key, the value and the mend."""

import math

import pytest
from support.runs import run

from sim import InputError, Scenario, limits, solve


def law(name, **keys):
    return {"distribution": name, **keys}


def strike(**keys):
    return {"disruptions": [{"kind": "outage", "start_day": 1, "days": 2} | keys]}


TWINS = [{"name": "A", "base_cost": 50}] * 2
# Settings laid over `adaptive`, what the message must name, and the mend it must offer.
CASES = [
    ({"cycels": 3}, "cycels", "Did you mean 'cycles'"),
    ({"demand.sigmma": 3}, "demand.sigmma", "Did you mean 'sigma'"),
    ({"suppliers.C.lead_day": 3}, "suppliers.C.lead_day", "Did you mean 'lead_days'"),
    ({"suppliers.D.lead_days": 3}, "no entry 'D'", "Known: A, B, C"),
    ({"learning.rat": 3}, "learning.rat", "Did you mean 'rate'"),
    ({"learning.rule": "proportionl"}, "learning.rule", "Did you mean 'proportional'"),
    ({"learning.rule": "absent.py:rule"}, "absent.py", "Check the path"),
    ({"learning.signal": "penalty"}, "learning.signal", "Did you mean 'penalty_rate'"),
    ({"demand.distribution": "poison"}, "demand.distribution", "Did you mean 'poisson'"),
    ({"adoption.path": "lineal"}, "adoption.path", "Did you mean 'linear'"),
    ({"learning.alpha": 1.5}, "learning.alpha = 1.5", "at most 1"),
    ({"learning.target": 0}, "learning.target = 0", "more than 0"),
    ({"market.price": -1}, "market.price = -1", "at least 0"),
    ({"market.price": math.nan}, "market.price = nan", "finite"),
    ({"market.price": math.inf}, "market.price = inf", "finite"),
    ({"market.price": "12"}, 'market.price = "12"', "without quotes"),
    ({"market.price": True}, "market.price = True", "Give a number"),
    ({"market.price.mean": 3}, "market.price is the number", "Set market.price itself"),
    ({"suppliers.A.capacity": math.nan}, "suppliers.A.capacity = nan", "at least 0"),
    ({"inventory.carry_over": "yes"}, "inventory.carry_over", "true or false"),
    ({"cycles": 2.5}, "cycles = 2.5", "whole number"),
    ({"cycles": 0}, "cycles = 0", "at least 1"),
    ({"warmup": 10}, "warmup = 10", "Lower it"),
    ({"base": "stated"}, "base", "Start from"),
    ({"demand.low": 70}, "demand.low = 70 must be below high = 70", "Change"),
    ({"demand.sigma": 0}, "demand.sigma = 0", "more than 0"),
    ({"demand.mu": 9000}, "demand.mu = 9000", "Move it nearer"),
    ({"demand.sigma": 1e9}, "demand.sigma", "uniform"),
    ({"demand": law("uniform", low=5, high=2)}, "demand.low = 5", "Change"),
    ({"demand": law("triangular", low=1, mode=9, high=3)}, "demand.mode = 9", "Use"),
    ({"demand": law("pareto", shape=1, scale=3)}, "demand.shape = 1", "more than 1"),
    ({"demand": law("geometric", mean=0.5)}, "demand.mean = 0.5", "at least 1"),
    ({"demand": law("negative-binomial", mean=9, sd=2)}, "demand.sd = 2", "more than 3"),
    ({"demand": law("poisson", mean=1e14)}, "demand.distribution", "gamma"),
    ({"demand": law("gamma", mean=9, sd=1e-200)}, "demand.sd = 1e-200", "at least"),
    ({"demand": law("normal", mean=-3, sd=0)}, "demand.mean = -3", "at least 0"),
    ({"demand": law("gamma", mean=9)}, "demand.sd is missing", "Give it a value"),
    ({"demand": law("discrete", values=[1, 2], weights=[1, 1])}, "demand.weights", "sum to 1"),
    ({"demand": law("discrete", values=[1, 2], weights=[1])}, "demand.weights", "Give one"),
    ({"adoption.readiness_weights.erp": 0.5}, "readiness_weights sum to 1.23", "sum to 1."),
    ({"adoption.path": "geometric"}, "adoption.decline = 200", "0 to 1"),
    ({"adoption.path": "experience"}, "adoption.reference_units is missing", "Give"),
    ({"adoption.unit_saving": 95}, "suppliers.C.base_cost = 98", "Raise it"),
    ({"suppliers": TWINS}, 'name = "A"', "its own name"),
    ({"suppliers": []}, "suppliers", "at least 1"),
    ({"suppliers.A.readiness": 2}, "suppliers.A.readiness = 2", "at most 1"),
    ({"suppliers.A.lead_days": -1}, "suppliers.A.lead_days = -1", "at least 0"),
    ({"contracts.smart.paperwork_days": -1}, "contracts.smart.paperwork_days", "at least 0"),
    ({"suppliers.A.lead_days": law("uniform", low=-1, high=1)}, "lead_days.low", "at least 0"),
    ({"contracts.smart.shortfall": 1.1}, "contracts.smart.shortfall = 1.1", "0 to 1"),
    ({"contracts.smart.shortfall": law("normal", mean=0.1, sd=0.01)}, "shortfall", '"beta"'),
    ({"contracts.smart.shortfall.sd": 0.5}, "shortfall.sd = 0.5", "less than 0.14"),
    ({"suppliers.A.minimum_order": 9, "suppliers.A.capacity": 8}, "A.minimum_order = 9", "Lower"),
    ({"ordering.allocation": "shares", "suppliers.A.share": 0.9}, "sum to 0.9", "sum to 1"),
    ({"ordering.policy": "fixed"}, "ordering.quantity is missing", "Give it a value"),
    ({"ordering.level": 5}, "ordering.level", "goes with 'newsvendor'"),
    ({"ordering": {"policy": "s-S", "level": 4, "reorder_point": 5}}, "reorder_point", "Lower"),
    (strike(supplier="c"), 'disruptions.1.supplier = "c"', "Known: A, B, C"),
    (strike(kind="outtage"), "disruptions.1.kind", "Did you mean 'outage'"),
    (strike(days=-2), "disruptions.1.days = -2", "at least 0"),
    (strike(days_between=3), "disruptions.1", "exactly one of"),
    (strike(start_day=None, days_between=0, days=0), "disruptions.1.days", "must take time"),
    (strike(start_day=None, days_between=0, days=1e-6), "disruptions.1 recurs", "Raise days"),
    (strike(kind="price"), "disruptions.1.factor is missing", "multiplied by"),
    (strike(factor=2), "disruptions.1.factor", "Remove it"),
    (strike(kind="demand", factor=2, supplier="A"), "disruptions.1.supplier", "Remove it"),
    ({"disruptions": strike(name="x")["disruptions"] * 2}, 'name = "x"', "its own name"),
    ({"cycles": limits.CYCLES + 1}, "cycles", "limit"),
    ({"replications": limits.REPLICATIONS + 1}, "replications", "limit"),
    ({"demand.arrivals_per_cycle": 10**6}, "demand.arrivals_per_cycle", "limit"),
    ({"market.price": 10 * limits.MAGNITUDE}, "market.price", "limit"),
    ({"suppliers": TWINS * limits.SUPPLIERS}, "suppliers", "limit"),
]


@pytest.mark.parametrize(("settings", "cause", "mend"), CASES, ids=[case[1] for case in CASES])
def test_the_message_names_the_scenario_the_key_and_the_mend(settings, cause, mend):
    with pytest.raises(InputError) as caught:
        Scenario.load("adaptive", settings)
    message = str(caught.value)
    assert message.startswith("adaptive: ")
    assert cause in message
    assert mend in message
    assert "\n" not in message


@pytest.mark.parametrize("action", [solve, run])
@pytest.mark.parametrize(
    "settings",
    [
        {"market.salvage": 91},  # above C's cost only as α nears 1
        {"market.salvage": 90, "adoption.readiness_saving": 0, "adoption.unit_saving": 8}
        | {"demand": law("poisson", mean=50)},
    ],
)
def test_an_order_without_bound_is_refused_unless_a_capacity_or_a_policy_bounds_it(
    action, settings
):
    scenario = Scenario.load("baseline", settings).replace(replications=1)
    with pytest.raises(InputError, match=r"no bound.*market\.salvage.*suppliers\.C\.capacity"):
        action(scenario)
    assert solve(scenario.replace({"suppliers.C.capacity": 60})).orders["C"] == 60
    fixed = scenario.replace(ordering={"policy": "fixed", "quantity": 5})
    assert run(fixed).cycles.ordered.sum() == pytest.approx(50)


def test_a_run_ends_though_a_disruptions_draws_are_nearly_all_zero():
    days = law("gamma", mean=5, sd=1e9)
    with pytest.raises(InputError, match="almost no time"):
        run(Scenario.load("baseline", strike(start_day=None, days_between=0, days=days)), cycles=1)
