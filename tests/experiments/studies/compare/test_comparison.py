import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from experiments import compare, simulate
from experiments.studies.compare.statistics import worst_decile
from sim import InputError, Scenario, solve

DEMAND = stats.truncnorm(-2.5, 2.5, 50, 8)


def scores(rule, **options):
    """Each replication's mean profit, from the rows. `baseline` has no closing value."""
    return simulate("baseline", rule=rule, **options).cycles.groupby("replication")["profit"].mean()


def expected_profit(alpha):
    """The paper's objective at the newsvendor's order, by quadrature."""
    cost = 92.4 - 2.5 * alpha
    order = DEMAND.ppf((252.4 - cost) / 230)

    def value(demand):
        sold = min(order, demand)
        return (212.4 * sold + 22.4 * (order - sold) - 40 * (demand - sold)) * DEMAND.pdf(demand)

    return integrate.quad(value, 30, 70, points=[order])[0] - cost * order - 2000 * alpha**3


def test_intervals_cover_a_known_difference_in_92_to_98_percent_of_1000_seeds(monkeypatch):
    monkeypatch.setattr("experiments.studies.compare.comparison.result_notes", lambda *_: [])
    truth, covered = expected_profit(0.6) - expected_profit(0.15), 0
    scenario = Scenario.load("baseline", {"cycles": 2, "replications": 30})
    for seed in range(1000):
        result = compare(
            scenario, ["fixed", "fixed:alpha=0.6"], seed=seed, regret=False, engine="batch"
        )
        covered += result.table["difference_low"][1] <= truth <= result.table["difference_high"][1]
    assert 920 <= covered <= 980


def test_intervals_are_paired_over_replications_and_allow_for_all_pairs():
    rules = ["fixed", "fixed:alpha=0.4", "fixed:alpha=0.9"]
    result = compare("baseline", rules, replications=25, regret=False)
    own = [scores(rule, replications=25) for rule in rules]
    row = result.table.iloc[2]
    paired = stats.ttest_rel(own[2], own[0]).confidence_interval(1 - 0.05 / 3)
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(paired)
    plain = stats.ttest_1samp(own[2], 0).confidence_interval(0.95)
    assert (row["profit_low"], row["profit_high"]) == pytest.approx(plain)
    worst = np.sort(own[2])
    assert row["cvar"] == pytest.approx((worst[0] + worst[1] + worst[2] / 2) / 2.5)
    assert len(result.pairs) == 3
    assert result.pairs["difference"].iloc[-1] == pytest.approx((own[2] - own[1]).mean())


def test_cvar_of_a_normal_lies_in_its_interval():
    found = worst_decile(np.random.default_rng(3).normal(size=20_000))
    assert found["low"] < -stats.norm.pdf(stats.norm.ppf(0.1)) / 0.1 < found["high"]
    assert found["high"] - found["low"] < 0.06


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shape", [stats.norm(), stats.expon(), stats.lognorm(0.5)])
def test_cvar_intervals_cover_in_92_to_98_percent_of_samples_of_100(shape, sign):
    tail = {"ub": shape.ppf(0.1)} if sign > 0 else {"lb": shape.ppf(0.9)}
    truth = sign * shape.expect(conditional=True, **tail)
    found = map(worst_decile, sign * shape.rvs((1000, 100), np.random.default_rng(5)))
    assert 920 <= sum(each["low"] <= truth <= each["high"] for each in found) <= 980


def test_cvar_of_equal_scores_has_no_spread():
    found = worst_decile(np.full(100, 0.1))
    assert found["low"] == found["high"] == 0.1


def test_the_terms_add_up_to_profit_which_counts_the_closing_value():
    table = compare("disrupted", ["fixed", "pi"], cycles=8, replications=5, regret=False).table
    gains = table[["revenue", "salvage", "supplier_fines", "closing_value"]].sum(axis=1)
    costs = table.loc[:, "procurement_cost":"financing_cost"].sum(axis=1)
    assert list(gains - costs) == pytest.approx(list(table["profit"]))
    assert table["closing_value"].abs().min() > 1


def test_without_frictions_the_oracle_is_the_exact_optimum_of_each_cycle():
    scenario = Scenario.load("baseline", {"adoption.decline": 400, "cycles": 5})
    result = compare(scenario, ["fixed:alpha=0.5"], replications=400)
    best = [solve(scenario.replace({"adoption.full_cost": 2000 - 400 * t})) for t in range(5)]
    oracle = result.by_cycle.query("rule == 'oracle'")["alpha"]
    assert list(oracle) == pytest.approx([each.alpha for each in best], abs=0.01)
    held = expected_profit(0.5) + 800 * 0.5**3  # the mean A₃ is 800 lower
    regret = np.mean([each.expected_profit for each in best]) - held
    row = result.table.iloc[0]
    assert row["regret_low"] < regret < row["regret_high"]
    last = result.by_cycle.query("rule != 'oracle'")["cumulative_regret"].iloc[-1]
    assert last == pytest.approx(5 * row["regret"])


@pytest.mark.parametrize(
    ("full_cost", "decline", "exponent", "lead", "warmup"),
    [
        (2000, 0.7, 3, 0, 0),
        (20_000, 2, 3, 0, 0),
        (2000, 1, 2, 2, 0),
        (700, 2, 1, 0, 0),  # no cycle's adoption pays on its own until there is experience
        (2000, 0.7, 3, 0, 3),
    ],
)
def test_on_the_experience_path_the_oracle_earns_what_the_best_plan_does(
    full_cost, decline, exponent, lead, warmup
):
    curve = {"full_cost": full_cost, "decline": decline, "exponent": exponent}
    scenario = Scenario(
        cycles=20,
        cycle_days=10,
        warmup=warmup,
        demand=40,
        market={"price": 30},
        ordering={"policy": "fixed", "quantity": 40},
        suppliers=[{"name": "A", "base_cost": 20, "lead_days": 10 * lead}],
        adoption={"path": "experience", "reference_units": 60, "unit_saving": 5, **curve},
    )

    def loss(path):
        """Adoption cost less the saving on units, a cycle. Nothing else depends on α."""
        before = np.append(np.zeros(lead + 1), np.cumsum(40 * path))[:20]
        costs = full_cost * (1 + before / 60) ** -decline * path**exponent
        savings = np.append(np.zeros(lead), 5 * 40 * path)[:20]
        return (costs - savings)[warmup:].mean()

    plans = (optimize.minimize(loss, np.full(20, at), bounds=[(0, 1)] * 20) for at in (0.1, 0.9))
    result = compare(scenario, ["fixed"], replications=1)
    oracle = result.by_cycle.query("rule == 'oracle'")["alpha"].to_numpy()
    assert loss(oracle) == pytest.approx(min(each.fun for each in plans), rel=0.01)


def test_the_oracle_and_the_answers_do_not_depend_on_engine_or_replications():
    def run(**options):
        return compare("disrupted", ["fixed", "planner"], cycles=6, **options)

    events, batch = (run(replications=6, engine=engine) for engine in ("events", "batch"))
    pd.testing.assert_frame_equal(events.table, batch.table, rtol=1e-9)
    pd.testing.assert_frame_equal(events.by_cycle, batch.by_cycle, rtol=1e-7, atol=1e-6)
    paths = [
        list(each.by_cycle.query("rule == 'oracle'")["alpha"])
        for each in (events, run(replications=1))
    ]
    assert paths[0] == paths[1]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (["fixed:alpha=0.9", "fixed:alpha=0.15"], "fixed:alpha=0.15 wins"),
        (["fixed:alpha=0.149", "fixed:alpha=0.151", "fixed:alpha=1"], "cannot be told apart with"),
        (["fixed", "fixed"], "fixed and fixed-2 cannot be told apart"),
        (["fixed"], "Only fixed was run"),
    ],
)
def test_the_verdict_is_in_plain_words(rules, words):
    assert words in compare("baseline", rules, replications=20, regret=False).verdict


def test_one_rule_on_several_scenarios_gets_a_sentence_and_a_way_forward():
    verdict = compare(["calm", "costly"], ["fixed"], cycles=2, regret=False).verdict
    assert verdict.startswith("Only fixed was run, on 2 scenarios.")
    assert "--against" in verdict


def test_one_replication_gives_no_interval_and_says_so():
    result = compare("baseline", ["fixed", "myopic"], replications=1, regret=False)
    assert result.table.filter(regex="_low|_high").isna().all(axis=None)
    assert "cannot tell rules apart" in result.verdict
    assert any("no interval" in note for note in result.notes)


def test_precision_adds_replications_and_equals_one_run_of_that_size():
    rules = ["fixed", "proportional"]
    grown = compare("adaptive", rules, replications=2, precision=1.5, regret=False)
    row = grown.table.iloc[1]
    assert row["difference_high"] - row["difference"] <= 1.5
    assert row["replications"] > 200
    once = compare("adaptive", rules, replications=int(row["replications"]), regret=False)
    pd.testing.assert_frame_equal(grown.table, once.table, rtol=1e-9)


def test_precision_stops_at_its_cap_and_says_so():
    result = compare("adaptive", "fixed,pi", precision=1e-6, max_replications=50, regret=False)
    assert result.table["replications"][0] == 50
    assert "was not reached" in result.notes[0]


def test_a_league_does_not_count_the_same_random_numbers_twice():
    options = {"rules": ["fixed", "fixed:alpha=0.6"], "replications": 30, "regret": False}
    alone, twice = compare("baseline", **options), compare(["baseline", "baseline"], **options)
    halves = [
        (each.league["difference_high"] - each.league["difference"])[1] for each in (alone, twice)
    ]
    # The same spread; only the allowance grows, for two tables and their average.
    assert halves[1] / halves[0] == pytest.approx(
        stats.t.isf(0.025 / 3, 29) / stats.t.isf(0.025, 29)
    )
    assert list(twice.table["scenario"].unique()) == ["baseline", "baseline-2"]


def test_labels_and_parameters_can_be_given():
    rules = {"slow": ("proportional", {"rate": 0.01}), "quick": "proportional:rate=0.2"}
    table = compare("adaptive", rules, replications=3, regret=False).table
    assert list(table["rule"]) == ["slow", "quick"]
    assert "rate=0.2" in table["settings"][1]
    assert table["alpha"][0] < table["alpha"][1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"rules": ["fixed", "planer"]}, "Did you mean 'planner'.*thompson"),
        ({"rules": ["pi:gian=1"]}, "Did you mean 'gain'"),
        ({"rules": ["pi(gain=1)"]}, "as in pi:gain=0.1"),
        ({"rules": []}, "No rule"),
        ({"rules": [3]}, "not a rule"),
        ({"precision": 0}, "above 0"),
        ({"precision": math.nan}, "above 0"),
        ({"rules": ["fixed"], "precision": 1}, "one rule"),
        ({"replications": 50_000_000}, "limit"),
        ({"replicas": 3}, "Did you mean 'replications'"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(arguments, words):
    with pytest.raises(InputError, match=words):
        compare("adaptive", progress=lambda *_: pytest.fail("it ran"), **arguments)


def test_a_rules_parameter_may_be_a_pandas_object():
    def follow(seen, plan):
        return plan[seen.cycle]

    learning = {"rule": follow, "plan": pd.Series([0.4] * 10)}
    scenario = Scenario(base="adaptive", learning=learning, replications=2)
    result = compare(scenario, [follow, "fixed"], regret=False)
    # The scenario's 0.2 in cycle 1, then the plan's nine.
    assert list(result.table["alpha"]) == pytest.approx([0.38, 0.2])
    assert result.notes == []
