"""Ranges that are far wider than the answer."""

import pytest
from scipy.stats import poisson

from experiments import optimize
from experiments.studies.optimize.axes import Axis
from experiments.studies.optimize.refinement import Refinement
from experiments.studies.optimize.search import IMPOSSIBLE, Score, Search
from sim import Scenario


def refined(score, *ranges):
    axes = [Axis.over("x", low, high, step, low, high) for low, high, step in ranges]

    def judge(settings):
        for setting in settings:
            assert all(low <= x <= high for x, (low, high, _) in zip(setting, ranges, strict=True))
        return [score(*setting) for setting in settings]

    search = Search(axes, tuple((axis.first + axis.last) // 2 for axis in axes), seed=3)
    return Refinement(axes, judge, judge, 3).run([search.values(search.run(judge, judge))])


@pytest.mark.parametrize("peak", [0.0437, 37.3, -512.5, 345_678.9])
def test_the_peak_is_found_whatever_its_magnitude(peak):
    (best,) = refined(lambda x: Score(0, abs(x - peak) - 1), (-1e9, 1e9, 1e6))
    assert best == pytest.approx(peak, rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("step", [1e9, 1])
def test_a_peak_below_a_plateau_is_found(step):
    (best,) = refined(lambda x: Score(0, min(abs(x - 83), 40) - 100), (0, 10**12, step))
    assert best == pytest.approx(83, abs=0.02)


def test_several_keys_of_different_magnitudes():
    def score(reorder_point, level, share):
        if reorder_point >= level:
            return IMPOSSIBLE
        distance = (reorder_point - 23) ** 2 + (level - reorder_point - 48) ** 2
        return Score(0, min(distance, 2_000) + 500 * (share - 0.62) ** 2 - 100)

    best = refined(score, (0, 1e7, 1e4), (0, 1e7, 1e4), (0, 1, 1e-3))
    assert best == pytest.approx((23, 71, 0.62), abs=0.1)


def test_the_edge_of_a_requirement_is_found():
    (best,) = refined(lambda x: Score(max(1 - x / 41.7, 0), x - 100), (0, 1e6, 1e3))
    assert 41.7 <= best <= 41.72


def test_a_jump_in_profit_leaves_no_trail_of_nines():
    def score(x):
        return Score(0, x - 100 + 60 * (x < 46.9999))

    assert refined(score, (0, 1e6, 1e3)) == (47,)


def test_a_key_with_no_effect_keeps_its_value():
    assert refined(lambda x, y: Score(0, abs(x - 30) - 9), *[(0, 1e6, 1e3)] * 2) == (30, 5e5)


@pytest.mark.parametrize("ends", ["0:1e7", "0.5:1e7"])
def test_a_wide_range_gives_the_newsvendors_quantity(ends):
    shop = Scenario(
        cycles=50,
        replications=40,
        demand={"distribution": "poisson", "mean": 9},
        market={"price": 10},
        ordering={"policy": "fixed", "quantity": 2},
        suppliers=[{"name": "mill", "base_cost": 3.5}],
    )
    result = optimize(shop, {"ordering.quantity": ends})
    assert result.found["ordering.quantity"] == pytest.approx(poisson(9).ppf(0.65), abs=0.01)
    assert not any("edge" in note for note in result.notes)
    assert result.plot("along-1").axes[0].get_xlim()[1] < 100
