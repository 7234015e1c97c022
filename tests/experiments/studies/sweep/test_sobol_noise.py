import numpy as np
import pytest
from scipy.stats import sobol_indices

from experiments import sweep
from experiments.running.options import Settings
from experiments.running.study import Study
from experiments.running.workers import Workers
from experiments.studies.sweep import designs
from experiments.studies.sweep.evaluation import SweepPoint, simulated
from experiments.studies.sweep.factors import Factor
from experiments.studies.sweep.sobol import group_errors, sobol_table
from sim import Scenario

UNIT = [Factor.of(key, "0:1") for key in "xyz"]
# Stock never runs out, so expected profit is 50 × price − 1,000 × cost, whatever the spread.
AMPLE = Scenario(
    cycles=2,
    demand={"distribution": "gamma", "mean": 50, "sd": 10},
    market={"price": 10},
    ordering={"policy": "fixed", "quantity": 1000},
    suppliers=[{"name": "A", "base_cost": 0.2}],
)
RANGES = {"market.price": "9.5:10.5", "demand.sd": "5:45"}


def test_without_noise_the_indices_are_scipys():
    x, y, z = np.transpose(designs.points("sobol", UNIT, 32, 1))
    values = 100 + x * y + z**2
    a, b, *mixed = values.reshape(5, 1, -1).copy()
    known = sobol_indices(func={"f_A": a, "f_B": b, "f_AB": np.array(mixed)}, n=32)
    table = sobol_table("xyz", {"f": values}, {}, 1)
    assert list(table["first_order"]) == pytest.approx(known.first_order)
    assert list(table["total"]) == pytest.approx(known.total_order)


@pytest.mark.parametrize("shared", [True, False])
def test_noise_is_taken_out_and_the_intervals_cover_the_true_indices(shared):
    # The mean 2x + y has variances of 4 to 1. z scales the noise alone, which adds 1/6 to z's
    # variance if the points share their draws: an index of 0.29, were it left in.
    known, count, tables = np.array([0.8, 0.2, 0]), 8, []
    for seed in range(40):
        x, y, z = np.transpose(designs.points("sobol", UNIT, 64, seed))
        draws = np.random.default_rng([seed, 1]).normal(size=(1 if shared else len(x), count))
        values = (2 * x + y)[:, None] + (4 if shared else 2) * z[:, None] * draws
        errors = group_errors(values, np.ones_like(values), np.ones(count)).T
        tables.append(sobol_table("xyz", {"f": values.mean(axis=1)}, {"f": errors}, seed))
    for kind in ("first_order", "total"):
        found, low, high = (np.array([t[kind + e] for t in tables]) for e in ("", "_low", "_high"))
        assert found.mean(axis=0)[:2] == pytest.approx(known[:2], abs=0.07)
        assert np.median(found[:, 2]) < 0.01  # not the mean: estimates are cut off at 0
        assert ((low <= known) & (known <= high)).mean(axis=0).min() >= 0.9
    # On average the noise adds 1/6 to a true variance of 5/12, either way.
    assert np.mean([t["noise"][0] for t in tables]) == pytest.approx(2 / 7, abs=0.08)


@pytest.mark.parametrize("seed", range(4))
def test_a_key_that_only_scales_the_noise_has_no_index(seed):
    options = {"design": "sobol", "samples": 16, "seed": seed, "engine": "batch"}
    few, many = (sweep(AMPLE, RANGES, replications=n, **options).indices for n in (10, 2000))
    assert few["total_low"][1] == many["total_low"][1] == 0
    assert many["total_high"][1] < 0.35 < many["total_low"][0]


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_the_groups_errors_give_each_points_own_interval_and_change_no_outcome(engine):
    scenario = Scenario.load("adaptive", {"replications": 6, "warmup": 3})
    settings = Settings.of({})
    work = Study(settings, {}, None, Workers(settings, None))
    table, errors, _ = simulated(work, [SweepPoint(scenario, {}, "")], engine, groups=6)
    assert table.equals(simulated(work, [SweepPoint(scenario, {}, "")], engine)[0])
    for name in ("profit", "alpha", "fill_rate", "penalty_rate"):
        half = table[name][0] - table[f"{name}_low"][0]
        assert 2.570582 * np.linalg.norm(errors[name]) == pytest.approx(half)  # t on 5 d.f.


@pytest.mark.parametrize(("replications", "words"), [(1, "cannot tell"), (3, "% in profit")])
def test_a_note_says_how_much_is_noise_or_that_it_cannot_be_told(replications, words):
    result = sweep(AMPLE, RANGES, design="sobol", samples=8, replications=replications)
    assert words in result.notes[0]
    assert np.isnan(result.indices["noise"][0]) == (replications == 1)
