"""The built-in rules, each against what its definition or the theory says it must do."""

import numpy as np
import pytest

from experiments import compare, simulate
from sim import Scenario, solve
from sim.scenario.choices import RULES

STEADY = {"contracts.smart.shortfall": 0.02, "contracts.conventional.shortfall": 0.10}
BED = ("calm", "unreliable", "costly", "shifting")


def alphas(scenario, rule, **options):
    cycles = simulate(scenario, rule=rule, **options).cycles
    return cycles.pivot(index="replication", columns="cycle", values="alpha").to_numpy()


def test_pi_follows_its_recurrence():
    expected, last = [0.2], None
    for _ in range(14):
        error = (0.10 - 0.08 * expected[-1] - 0.04) / 0.04
        expected.append(expected[-1] + 0.03 * error + 0.2 * (0 if last is None else error - last))
        last = error
    scenario = Scenario.load("adaptive", STEADY)
    found = alphas(scenario, "pi:rate=0.03:gain=0.2:target=0.04", cycles=15, replications=1)
    assert found[0] == pytest.approx(expected, abs=1e-12)


def test_pi_leaves_its_bound_as_soon_as_the_error_turns():
    bad = {"contracts.smart.shortfall": 0.3, "contracts.conventional.shortfall": 0.3}
    mended = {"cycle": 31, "set": dict.fromkeys(bad, 0.0)}
    scenario = Scenario.load("adaptive", {**bad, "changes": [mended], "cycles": 33})
    path = alphas(scenario, "pi:gain=0", replications=1)[0]
    assert (path[5:31] == 1).all()
    assert path[31:] == pytest.approx([0.95, 0.90])


@pytest.mark.parametrize("rule", ["proportional", "pi"])
def test_an_empty_rate_holds_alpha(rule):
    scenario = Scenario.load("adaptive", {"suppliers.C.lead_days": 95})
    path = alphas(scenario, rule, replications=1)[0]
    assert (path[:4] == 0.2).all()
    assert path[4] != 0.2


def test_myopic_meets_the_first_order_condition_for_the_coming_cost():
    path = alphas("adaptive", "myopic", cycles=14, replications=1)[0]
    for cycle, alpha in enumerate(path[1:], 2):
        full_cost = max(3000 - 200 * (cycle - 1), 1000)
        assert 3 * full_cost * alpha**2 == pytest.approx(
            2.5 * solve("baseline", alpha=alpha).quantity
        )


@pytest.mark.parametrize(
    ("rule", "reach"), [("gradient", 0.002), ("spsa", 0.03), ("planner", 0.011)]
)
@pytest.mark.parametrize("start", [0.0, 0.9])
def test_climbers_find_the_frictionless_optimum(rule, reach, start):
    scenario = Scenario.load("baseline", {"learning.alpha": start})
    found = alphas(scenario, rule, cycles=200, replications=1)
    assert found[0, -40:].mean() == pytest.approx(0.15011, abs=reach)


@pytest.mark.parametrize("rule", ["ucb", "thompson"])
def test_bandits_try_every_arm_and_then_keep_the_best(rule):
    # With demand's luck removed the rewards are exact, and 0.15 is the best of the 21 arms.
    path = alphas("baseline", f"{rule}:arms=21", cycles=60, replications=3)
    assert path[:, 1:22] == pytest.approx(np.tile(np.linspace(0, 1, 21), (3, 1)))
    assert path[:, 22:] == pytest.approx(0.15)


def test_planner_learns_the_spread_of_the_shortfall_and_not_only_its_mean():
    def settled(sd):
        shortfall = {"distribution": "beta", "mean": 0.2, "sd": sd}
        scenario = Scenario.load("calm", {"contracts.conventional.shortfall": shortfall})
        return alphas(scenario, "planner", replications=20)[:, 50:].mean()

    assert settled(0.2) > settled(0.01) + 0.2


def test_planner_notices_a_shortfall_that_changes_without_any_price():
    good = {"distribution": "beta", "mean": 0.03, "sd": 0.01}
    bad = {"cycle": 41, "set": {"contracts.conventional.shortfall": 0.25}}
    keys = {"contracts.conventional.shortfall": good, "changes": [bad], "cycles": 46}
    path = alphas(Scenario.load("unreliable", keys), "planner", replications=20).mean(axis=0)
    assert path[39] < 0.4
    assert path[45] > 0.85


@pytest.mark.parametrize("rule", RULES)
def test_no_rule_sees_a_change_before_it_comes(rule):
    calm, shifting = (
        alphas(name, rule, cycles=53, replications=2) for name in ("calm", "shifting")
    )
    assert (calm[:, :51] == shifting[:, :51]).all()


@pytest.mark.parametrize("rule", ["spsa", "thompson"])
def test_a_rules_own_randomness_leaves_demand_alone(rule):
    own, plain = (simulate(rule=each, replications=4, cycles=30).cycles for each in (rule, "fixed"))
    assert own["demand"].equals(plain["demand"])
    assert own.groupby("replication")["alpha"].sum().nunique() == 4


@pytest.fixture(scope="module")
def bed():
    rules = ["proportional", "planner", *(f"fixed:alpha={tenth / 10}" for tenth in range(11))]
    return compare(BED, rules, replications=128)


@pytest.mark.xdist_group("bed")
def test_the_beds_best_alphas_differ_widely(bed):
    oracle = bed.by_cycle.query("rule == 'oracle'").pivot(
        index="cycle", columns="scenario", values="alpha"
    )
    assert oracle["costly"].max() == 0
    assert 0.2 < oracle["calm"][20:].mean() < 0.3
    assert oracle["unreliable"][20:].min() > 0.8
    assert oracle["shifting"][51] - oracle["shifting"][50] > 0.5


@pytest.mark.xdist_group("bed")
def test_planner_beats_every_fixed_alpha_and_the_papers_rule_across_the_bed(bed):
    assert bed.league["rule"][0] == "planner"
    assert "planner wins" in bed.verdict
    against_paper = bed.table.query("rule == 'planner'")
    assert (against_paper["difference_low"] > 0).all()


@pytest.mark.parametrize("scenario", ["calm", "costly"])
@pytest.mark.xdist_group("bed")
def test_planners_regret_is_under_a_fifth_of_the_papers_rules(bed, scenario):
    # On the other two, the cycles before any evidence cost more than that: see docs/league.md.
    regret = bed.table.set_index(["scenario", "rule"])["regret"][scenario]
    assert regret["planner"] < regret["proportional"] / 5
