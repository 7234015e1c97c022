"""The estimates, against known parameters and against SciPy."""

import math
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from experiments import fit
from sim import InputError

GADGETS = Path(__file__).resolve().parents[5] / "shared/demand-files/tech_gadgets_weekly_long.csv"
TRUTHS = {
    "truncated-normal": {"mu": 45, "sigma": 12, "low": 30, "high": 70},
    "normal": {"mean": 50, "sd": 8},
    "gamma": {"mean": 12, "sd": 6},
    "lognormal": {"mean": 20, "sd": 12},
    "pareto": {"shape": 3, "scale": 10},
    "negative-binomial": {"mean": 6, "sd": 4},
    "poisson": {"mean": 4},
}
DISCRETE = ("negative-binomial", "poisson")
CASES = [
    (name, counts) for name in TRUTHS for counts in (True, False) if counts or name not in DISCRETE
]


def scipy_law(name, mean=0, sd=0, mu=0, sigma=0, low=0, high=0, shape=0, scale=0):
    match name:
        case "truncated-normal":
            return stats.truncnorm((low - mu) / sigma, (high - mu) / sigma, mu, sigma)
        case "normal":
            return stats.norm(mean, sd)
        case "gamma":
            return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
        case "lognormal":
            ratio = 1 + (sd / mean) ** 2
            return stats.lognorm(math.sqrt(math.log(ratio)), scale=mean / math.sqrt(ratio))
        case "pareto":
            return stats.pareto(shape, scale=scale)
        case "negative-binomial":
            return stats.nbinom(mean**2 / (sd**2 - mean), mean / sd**2)
    return stats.poisson(mean)


def scipy_likelihood(name, parameters, values):
    law = scipy_law(name, **parameters)
    if name in DISCRETE:
        return law.logpmf(values).sum()
    if np.any(values % 1):
        return law.logpdf(values).sum()
    points, weights = np.unique(values, return_counts=True)
    start, end = np.where(points > 0, points - 0.5, -np.inf), points + 0.5
    upper = start > law.median()
    chances = np.where(upper, law.sf(start) - law.sf(end), law.cdf(end) - law.cdf(start))
    return weights @ np.log(chances)


def family(result, name):
    return next(each for each in result.fits if each.distribution == name)


@cache
def generated(name, counts):
    values = scipy_law(name, **TRUTHS[name]).rvs(5000, np.random.default_rng(1))
    return fit(np.round(values) if counts else values)


@pytest.mark.parametrize(("name", "counts"), CASES)
def test_known_parameters_are_recovered(name, counts):
    result = generated(name, counts)
    found = family(result, name)
    # The least certain, the truncated normal's sigma, has a standard error of about 2%.
    assert found.parameters == pytest.approx(TRUTHS[name], rel=0.06)
    assert not found.runaway
    assert found.aic - result.best.aic < 8


@pytest.mark.parametrize(("name", "counts"), CASES)
def test_every_likelihood_agrees_with_scipy(name, counts):
    result = generated(name, counts)
    for each in result.fits:
        expected = scipy_likelihood(each.distribution, each.parameters, result.values)
        k = len(each.parameters)
        assert each.log_likelihood == pytest.approx(expected, rel=1e-8)
        bounds = len(each.parameters.keys() & {"low", "high", "scale"})
        charged = 2 * bounds * 5000 / (5000 - k) - 2 * expected
        assert each.aic == pytest.approx(2 * k + charged, rel=1e-8)
        assert each.bic == pytest.approx(k * math.log(5000) + charged, rel=1e-8)
    assert [each.aic for each in result.fits] == sorted(each.aic for each in result.fits)
    assert len(result.fits) + len(result.not_fitted) == 7


@pytest.mark.parametrize(("name", "counts"), CASES)
def test_no_nearby_parameters_do_better(name, counts):
    result = generated(name, counts)
    found = family(result, name)
    for key in found.parameters.keys() - {"low", "high"}:
        for factor in (0.9995, 1.0005):
            moved = {**found.parameters, key: factor * found.parameters[key]}
            assert scipy_likelihood(name, moved, result.values) < found.log_likelihood


@pytest.mark.parametrize("name", [name for name in TRUTHS if name not in DISCRETE])
def test_ks_and_rmse_agree_with_scipy(name):
    result = generated(name, False)
    found = family(result, name)
    law = scipy_law(name, **found.parameters)
    gaps = np.sort(result.values) - law.ppf((np.arange(5000) + 0.5) / 5000)
    assert found.ks == pytest.approx(stats.kstest(result.values, law.cdf).statistic)
    assert found.rmse == pytest.approx(np.sqrt(np.mean(gaps**2)))


def test_ks_of_counts_compares_the_steps():
    result = generated("negative-binomial", True)
    grid = np.arange(200)
    observed = stats.ecdf(result.values).cdf.evaluate(grid)
    for each in result.fits:
        expected = scipy_law(each.distribution, **each.parameters).cdf(grid + 0.5)
        assert each.ks == pytest.approx(np.abs(observed - expected).max())


@pytest.mark.parametrize(
    ("bounds", "estimated"), [({"low": 30, "high": 70}, 2), ({"high": math.inf}, 3), ({}, 4)]
)
def test_bounds_from_the_data_count_as_parameters(bounds, estimated):
    values = generated("truncated-normal", False).values[:300]
    found = family(fit(values, **bounds), "truncated-normal")
    ends = {"low": values.min(), "high": values.max(), **bounds}
    assert {key: found.parameters[key] for key in ends} == ends
    extra = 2 * (estimated - 2) * 300 / (300 - estimated)
    assert found.aic == pytest.approx(2 * estimated + extra - 2 * found.log_likelihood)


def share_ranked_first(name, samples):
    return np.mean([fit(values).best.distribution == name for values in samples])


@pytest.mark.parametrize(("size", "mean"), [(11, 100), (24, 1000), (80, 70)])
def test_bounds_from_the_data_win_no_rank_on_normal_samples(size, mean):
    samples = np.random.default_rng(size).normal(mean, 15, (30, size))
    assert share_ranked_first("truncated-normal", samples) <= 0.2


@pytest.mark.parametrize("ends", [(-1, 1), (0, 9)])
def test_plainly_truncated_samples_are_still_told(ends):
    samples = stats.truncnorm(*ends, 100, 20).rvs((10, 80), np.random.default_rng(4))
    assert share_ranked_first("truncated-normal", samples) > 0.5


@pytest.mark.parametrize(("sign", "towards"), [(1, "−∞"), (-1, "+∞")])
def test_a_runaway_is_named_and_reaches_its_exponential_limit(sign, towards):
    skewed = np.random.default_rng(2).lognormal(1, 1.2, 200)
    result = fit(1000 + sign * skewed)
    found, width = family(result, "truncated-normal"), np.ptp(skewed)
    above = skewed - skewed.min()
    limit = optimize.minimize_scalar(
        lambda scale: -stats.truncexpon.logpdf(above, width / scale, 0, scale).sum(),
        bounds=(0.1, 100),
    )
    assert found.runaway
    assert found.log_likelihood == pytest.approx(-limit.fun, abs=0.01)
    assert any(f"μ runs off towards {towards}" in note for note in result.notes)


@pytest.mark.parametrize(
    ("values", "bounds", "name", "reason"),
    [
        ([1.5, 2, 4, 7, 9], {}, "poisson", "whole numbers, and the history holds 1.5"),
        ([1.5, 2, 4, 7, 9], {}, "negative-binomial", "whole numbers"),
        ([9, 10, 11, 10, 12], {}, "negative-binomial", "variance above the mean"),
        ([0, 2.5, 4, 7, 9], {}, "gamma", "holds a zero"),
        ([0, 2.5, 4, 7, 9], {}, "lognormal", "holds a zero"),
        ([0, 2, 4, 7, 9], {}, "pareto", "holds a zero"),
        ([1, 20, 400, 70, 9], {}, "pareto", "mean demand is infinite"),
        ([0, 1, 1, 0, 0], {}, "normal", "too alike"),
        ([3, 9, 5], {}, "truncated-normal", "4 parameters need more values"),
        ([3, 9, 5, 4, 6], {"low": 4}, "truncated-normal", "holds 3, below --low 4"),
        ([3, 9, 5, 4, 6], {"high": 8}, "truncated-normal", "holds 9, above --high 8"),
        ([1e9, 2e9, 4e9, 3e9], {}, "negative-binomial", "more than the simulator can"),
    ],
)
def test_a_family_that_cannot_fit_says_why(values, bounds, name, reason):
    assert reason in fit(values, **bounds).not_fitted[name]


def test_large_counts_have_the_likelihood_of_their_density():
    values = np.random.default_rng(3).normal(1e12, 1e10, 50).round()
    expected = stats.norm(*stats.norm.fit(values)).logpdf(values).sum()
    assert family(fit(values), "normal").log_likelihood == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([], {}, "sequence of numbers"),
        (["1", "2"], {}, "sequence of numbers"),
        ([[1, 2], [3, 4]], {}, "sequence of numbers"),
        ([4, math.nan, 2], {}, "Value 2"),
        ([4, 2, -1], {}, "Value 3"),
        ([4, 4, 4], {}, "all 3 values are 4"),
        ([1.5, 4], {}, "no family fits"),
        ([1, 4, 2e15], {}, "other units"),
        ([1, 4, 2], {"low": -1}, "low = -1"),
        ([1, 4, 2], {"low": 5, "high": 5}, "high = 5"),
        ([1, 4, 2], {"column": "units"}, "column is not an option"),
        ("sales.csv", {"colum": "units"}, "Did you mean 'column'"),
        ("sales.csv", {"period": "year"}, "period"),
    ],
)
def test_bad_input(values, options, message):
    with pytest.raises(InputError, match=message):
        fit(values, **options)


@pytest.mark.skipif(not GADGETS.exists(), reason="the real sales files are not here")
@pytest.mark.filterwarnings("error")
def test_all_44_electronics_skus_fit():
    items = pd.read_csv(GADGETS).groupby("sku").weekly_sales
    assert len(items) == 44
    for _, sales in items:
        result = fit(sales, pattern=False)
        assert result.not_fitted.keys() <= {"pareto"}
        assert np.isfinite(result.table[["aic", "ks", "rmse", "quantity"]]).all(axis=None)

        # The likelihood is concave in the natural parameters, so mu runs away just if the
        # values spread more than the best exponential between the same bounds does.
        found = family(result, "truncated-normal")
        if sales.min() > 0:
            grid = np.arange(sales.min(), sales.max() + 1)
            rate = optimize.brentq(_mean_gap, -50 / grid[-1], 5, args=(grid, sales.mean()))
            square = np.average(grid**2, weights=np.exp(-rate * (grid - grid[0])))
            assert found.runaway == (np.mean(sales**2) > square)


def _mean_gap(rate, grid, mean):
    return np.average(grid, weights=np.exp(-rate * (grid - grid[0]))) - mean


def test_a_reading_option_of_none_counts_as_left_out():
    values = [3, 5, 8, 4, 6, 9, 2, 7]
    assert fit(values, column=None).table.equals(fit(values).table)
