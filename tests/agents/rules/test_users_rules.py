"""A user's own rule: how it is built, what it sees, and what it may answer."""

import math

import numpy as np
import pytest

from agents import vectorized
from experiments import compare, simulate
from sim import InputError, Scenario


def papers(seen):
    return seen.alpha + 0.05 * (seen.penalty_rate - 0.05) / 0.05


def test_a_copy_of_the_papers_rule_equals_proportional():
    result = compare("adaptive", ["proportional", papers], cycles=40, replications=20, regret=False)
    copy = result.table.iloc[1]
    assert copy["rule"] == "papers"
    assert max(abs(copy[["difference", "difference_low", "difference_high"]])) < 1e-9
    assert "earn the same" in result.verdict


def test_a_vectorized_rule_runs_in_the_batch_engine_and_a_plain_one_is_refused():
    fast = vectorized(lambda seen: papers(seen))
    batch = simulate(rule=fast, engine="batch", replications=20).cycles
    events = simulate(rule=papers, replications=20).cycles
    np.testing.assert_allclose(batch, events, rtol=1e-9, atol=1e-7)
    with pytest.raises(InputError, match="'papers' is not marked"):
        simulate(rule=papers, engine="batch")


class Counting:
    def __init__(self, step=0.01):
        self.step, self.calls = step, 0

    def __call__(self, seen):
        self.calls += 1
        return self.calls * self.step


@pytest.mark.parametrize("rule", [(Counting, {"step": 0.1}), Counting(0.1)])
def test_a_rule_with_memory_is_fresh_in_each_replication(rule):
    cycles = simulate(rule=rule, cycles=4, replications=3).cycles
    assert list(cycles["alpha"]) == pytest.approx([0.2, 0.1, 0.2, 0.3] * 3)


@pytest.mark.parametrize(
    ("answer", "alpha"), [(7, 1.0), (-0.5, 0.0), (None, 0.2), (np.float32(0.5), 0.5)]
)
def test_an_answer_is_clipped_and_none_holds(answer, alpha):
    assert simulate(rule=lambda seen: answer, replications=1).cycles["alpha"][1] == alpha


@pytest.mark.parametrize("answer", ["0.3", math.nan, [0.3], True])
def test_any_other_answer_is_refused(answer):
    def mine(seen):
        return answer

    with pytest.raises(InputError, match=r"'mine' returned .* after cycle 1\."):
        simulate(rule=mine, replications=1)


def test_nan_from_an_empty_rate_names_that_rate():
    with pytest.raises(InputError, match=r"empty \(NaN\) in that cycle: penalty_rate"):
        simulate(Scenario.load("adaptive", {"suppliers.C.lead_days": 45}), rule=papers)


def test_what_a_rule_sees_is_the_row_just_closed_and_cannot_be_changed():
    shown = []

    def nosy(seen):
        kinds = seen.smart, seen.conventional
        shown.append((seen.profit, sum(k.missing for k in kinds), seen.next_full_adoption_cost))
        with pytest.raises(AttributeError, match="read-only"):
            seen.alpha = 1

    cycles = simulate(rule=nosy, replications=1).cycles
    expected = [cycles["profit"][:-1], cycles["missing"][:-1], cycles["full_adoption_cost"][1:]]
    np.testing.assert_allclose(np.transpose(shown), expected)
