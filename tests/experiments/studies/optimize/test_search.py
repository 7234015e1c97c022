"""The search alone, on functions whose best point is plain to see."""

import math

import pytest

from experiments.studies.optimize.axes import Axis
from experiments.studies.optimize.search import IMPOSSIBLE, Score, Search


def searched(score, axes, start, leads=()):
    def judge(points):
        return [score(*point) for point in points]

    search = Search(axes, start, seed=1)
    return search.run(judge, judge, leads), search.axes


def derived(least=0):
    return Axis.over("x", 0, 100, 1, least)


def test_four_keys_that_must_move_together():
    def valley(a, b, c, d):
        return Score(0, (a - 20) ** 2 + 9 * ((b - a - 5) ** 2 + (c - b) ** 2 + (d + c - 70) ** 2))

    assert searched(valley, [derived()] * 4, (90, 1, 90, 1))[0] == (20, 25, 25, 45)


@pytest.mark.parametrize(("least", "peak", "best"), [(0, 2_000, 2_000), (-math.inf, -70, -70)])
def test_a_range_is_widened_until_it_holds_the_best(least, peak, best):
    assert searched(lambda x: Score(0, abs(x - peak)), [derived(least)], (50,))[0] == (best,)


def test_a_given_range_is_never_widened():
    given = Axis.over("x", 10, 100, 1, 10, 100)
    assert searched(lambda x: Score(0, -x), [given], (50,)) == ((100,), [given])
    assert searched(lambda x: Score(0, x), [given], (50,)) == ((10,), [given])


def test_a_key_with_no_effect_keeps_its_value():
    assert searched(lambda x, y: Score(0, abs(x - 30)), [derived()] * 2, (70, 61))[0] == (30, 61)


def test_requirements_outweigh_profit_and_impossible_points_are_passed_over():
    def score(x, y):
        return IMPOSSIBLE if x > y else Score(max(40 - x, 0), x + y)

    assert searched(score, [derived()] * 2, (5, 90))[0] == (40, 40)


def test_a_lead_finds_a_peak_too_narrow_to_be_met_by_chance():
    def needle(x, y):
        return Score(0, min(abs(x - 20) + abs(y - 20), 9 * (abs(x - 80) + abs(y - 80)) - 1))

    assert searched(needle, [derived()] * 2, (50, 50), leads=[(81, 80)])[0] == (80, 80)


def test_values_are_round_and_stay_within_a_range_whose_ends_are_not():
    axis = Axis.over("x", 0.123, 0.777, 0.1, 0.123, 0.777)
    values = [axis.value(steps) for steps in range(axis.first, axis.last + 1)]
    assert values == [0.123, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.777]
