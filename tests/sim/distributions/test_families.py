"""Each family against SciPy's own, with parameters converted by the textbook formulas."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats
from support.runs import run, shop

from sim.distributions import FAMILIES

CASES = [
    (
        "truncated-normal",
        {"mu": 50, "sigma": 8, "low": 30, "high": 70},
        stats.truncnorm(-2.5, 2.5, 50, 8),
    ),
    ("truncated-normal", {"mu": 2, "sigma": 4}, stats.truncnorm(-0.5, math.inf, 2, 4)),
    (
        "truncated-normal",
        {"mu": 5, "sigma": 2, "low": 29, "high": 31},
        stats.truncnorm(12, 13, 5, 2),
    ),
    ("normal", {"mean": 100, "sd": 8}, stats.norm(100, 8)),
    ("lognormal", {"mean": 50, "sd": 37.5}, stats.lognorm(math.sqrt(2 * math.log(1.25)), scale=40)),
    ("gamma", {"mean": 40, "sd": 20}, stats.gamma(4, scale=10)),
    ("beta", {"mean": 0.1, "sd": 0.05}, stats.beta(3.5, 31.5)),
    ("exponential", {"mean": 30}, stats.expon(scale=30)),
    ("uniform", {"low": 10, "high": 90}, stats.uniform(10, 80)),
    ("triangular", {"low": 2, "mode": 4, "high": 10}, stats.triang(0.25, 2, 8)),
    ("triangular", {"low": 2, "mode": 2, "high": 10}, stats.triang(0, 2, 8)),
    ("triangular", {"low": 2, "mode": 10, "high": 10}, stats.triang(1, 2, 8)),
    ("pareto", {"shape": 4.5, "scale": 20}, stats.pareto(4.5, scale=20)),
    ("poisson", {"mean": 6}, stats.poisson(6)),
    ("poisson", {"mean": 900}, stats.poisson(900)),
    ("negative-binomial", {"mean": 12, "sd": 6}, stats.nbinom(6, 1 / 3)),
    ("geometric", {"mean": 4}, stats.geom(0.25)),
    (
        "discrete",
        {"values": [9, 0, 4, 7], "weights": [0.25, 0.15, 0.6, 0]},
        stats.rv_discrete(values=([0, 4, 9], [0.15, 0.6, 0.25]))(),
    ),
]
SHARES = np.array([1e-6, 0.01, 0.2, 0.51, 0.83, 0.999, 1 - 1e-6])
each_case = pytest.mark.parametrize(
    ("name", "keys", "reference"), CASES, ids=[case[0] for case in CASES]
)


def law(name, **keys):
    return shop(demand={"distribution": name, **keys}).demand


def is_discrete(reference):
    return isinstance(reference.dist, stats.rv_discrete)


def loss(reference, stock):
    if is_discrete(reference):
        counts = np.arange(3000)
        return np.sum(np.maximum(counts - stock, 0) * reference.pmf(counts))
    edges = np.maximum([stock, *reference.isf([0.75, 0.5, 1e-3, 1e-9, 1e-15, 1e-40])], stock)
    parts = itertools.pairwise(edges)
    return sum(integrate.quad(reference.sf, *part, epsabs=1e-13)[0] for part in parts)


def test_every_family_has_a_case():
    assert {name for name, *_ in CASES} | {"constant", "history"} == set(FAMILIES)


@each_case
def test_moments_quantiles_and_distribution_function(name, keys, reference):
    ours = law(name, **keys)
    assert ours.expectation() == pytest.approx(reference.mean(), rel=1e-9)
    assert ours.variance() == pytest.approx(reference.var(), rel=1e-7)
    assert ours.quantile(SHARES) == pytest.approx(reference.ppf(SHARES), rel=1e-8)
    points = np.array([-1, 0, *reference.ppf(SHARES), reference.mean() + 0.01, 1e6])
    assert ours.cdf(points) == pytest.approx(reference.cdf(points), abs=1e-12)
    assert [ours.cdf(float(at)) for at in points] == pytest.approx(ours.cdf(points), abs=1e-15)


@each_case
def test_the_loss_function(name, keys, reference):
    ours = law(name, **keys)
    for stock in (*reference.ppf([0.3, 0.99]), reference.mean() + 0.01):
        assert ours.loss(float(stock)) == pytest.approx(loss(reference, stock), rel=1e-7, abs=1e-12)
    assert ours.loss(-3.0) == pytest.approx(reference.mean() + 3)


@each_case
def test_simulated_demand_follows_the_law(name, keys, reference):
    scenario = shop(demand={"distribution": name, **keys}, replications=1000, cycles=10)
    draws = run(scenario, engine="batch", columns=["demand"]).cycles.demand.to_numpy()
    points = reference.ppf(np.linspace(0.01, 0.99, 50))
    gap = np.abs((draws[:, None] <= points).mean(axis=0) - reference.cdf(points)).max()
    assert gap < 1.95 / math.sqrt(len(draws))  # Kolmogorov's bound at the 0.1% level
    assert abs(draws.mean() - reference.mean()) < 4 * stats.sem(draws)


@pytest.mark.parametrize(
    ("name", "keys", "reference", "stock"),
    [
        ("poisson", {"mean": 50}, stats.poisson(50), 130),
        ("negative-binomial", {"mean": 12, "sd": 6}, stats.nbinom(6, 1 / 3), 150),
        ("geometric", {"mean": 4}, stats.geom(0.25), 200),
    ],
)
def test_counts_keep_their_loss_far_in_the_tail(name, keys, reference, stock):
    expected = loss(reference, stock)
    assert 0 < expected < 1e-15
    assert law(name, **keys).loss(float(stock)) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("name", ["normal", "lognormal", "gamma", "beta", "negative-binomial"])
def test_no_spread_is_a_constant(name):
    ours = law(name, mean=0.3, sd=0)
    assert (ours.support(), ours.variance(), ours.quantile(0.9)) == ((0.3, 0.3), 0, 0.3)
    assert [ours.cdf(0.2), ours.cdf(0.3), ours.loss(0.1), ours.loss(1.0)] == pytest.approx(
        [0, 1, 0.2, 0]
    )


def test_a_fractile_on_a_step_takes_the_lower_value():
    ours = law("discrete", values=list(range(1, 11)))
    assert [ours.quantile(tenths / 10) for tenths in range(1, 11)] == list(range(1, 11))


@each_case
def test_equal_laws_stay_equal_once_used(name, keys, reference):
    first, second = law(name, **keys), law(name, **keys)
    assert first.quantile(0.5) == second.quantile(0.5)
    assert first == second != law("constant", value=1)
    assert hash(first) == hash(second)
