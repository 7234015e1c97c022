"""The normal families against mpmath at 60 digits, far tails included."""

import math

import mpmath as mp
import numpy as np
import pytest
from support.runs import run, shop

# mu, sigma, low, high
TRUNCATIONS = [
    (50, 8, 30, 70),
    (50, 8, 0, math.inf),
    (50, 8, 50, math.inf),
    (50, 8, 10, 50),
    (0, 1, 10, math.inf),
    (0, 1, 10, 11),
    (20, 2, 100, 110),
    (0, 1, 900, math.inf),
    (100, 5, 0, 50),
    (1000, 2, 0, 200),
    (-30, 3, 0, math.inf),
    (50, 1000, 49, 50.5),
    (50, 0.001, 30, 70),
]


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(60):
        yield


class Exact:
    def __init__(self, mu, sigma, low, high):
        self.mu, self.sigma = mp.mpf(mu), mp.mpf(sigma)
        self.a, self.b = self.score(low), self.score(high)
        self.mass = self.area(self.a, self.b)

    def score(self, x):
        return (mp.mpf(x) - self.mu) / self.sigma

    def area(self, start, end):
        return mp.ncdf(-start) - mp.ncdf(-end) if start > 0 else mp.ncdf(end) - mp.ncdf(start)

    def moments(self):
        shift = (mp.npdf(self.a) - mp.npdf(self.b)) / self.mass
        edges = self.a * mp.npdf(self.a) - (0 if mp.isinf(self.b) else self.b * mp.npdf(self.b))
        return self.mu + self.sigma * shift, self.sigma**2 * (1 + edges / self.mass - shift**2)

    def pdf(self, x):
        return mp.npdf(self.score(x)) / self.sigma / self.mass

    def cdf(self, x):
        return self.area(self.a, self.score(x)) / self.mass

    def loss(self, x):
        z = self.score(x)
        return self.sigma * (mp.npdf(z) - mp.npdf(self.b) - z * self.area(z, self.b)) / self.mass


def truncated(*values):
    keys = dict(zip(("mu", "sigma", "low", "high"), values, strict=True))
    return shop(demand={"distribution": "truncated-normal", **keys})


@pytest.mark.parametrize("values", TRUNCATIONS, ids=str)
def test_the_truncated_normal(values):
    ours, exact = truncated(*values).demand, Exact(*values)
    mean, variance = map(float, exact.moments())
    assert ours.expectation() == pytest.approx(mean, abs=1e-7 * math.sqrt(variance))
    assert ours.variance() == pytest.approx(variance, rel=1e-7, abs=0)
    for share in (0.001, 0.3, 0.5, 0.95, 0.9999):
        x = float(ours.quantile(share))
        assert float(exact.cdf(x)) == pytest.approx(share, abs=1e-8)
        assert ours.cdf(x) == pytest.approx(float(exact.cdf(x)), abs=1e-9)
        assert ours.pdf(x) == pytest.approx(float(exact.pdf(x)), rel=1e-8)
        assert ours.loss(x) == pytest.approx(float(exact.loss(x)), abs=1e-7 * math.sqrt(variance))


@pytest.mark.parametrize("values", TRUNCATIONS, ids=str)
def test_draws_are_finite_and_within_bounds_given_in_units(values):
    draws = run(truncated(*values), engine="batch", replications=1000).cycles.demand
    assert np.isfinite(draws).all()
    assert values[2] <= draws.min() < draws.max() <= values[3]
    assert abs(draws.mean() - float(Exact(*values).moments()[0])) < 4 * draws.sem()


def test_outside_the_bounds():
    ours = truncated(50, 8, 30, 70).demand
    assert [ours.pdf(29.0), ours.pdf(71.0), ours.cdf(29.0), ours.cdf(71.0)] == [0, 0, 0, 1]
    assert [ours.loss(20.0), ours.loss(71.0)] == pytest.approx([30, 0])
    assert [ours.quantile(0.0), ours.quantile(1.0)] == pytest.approx([30, 70])


@pytest.mark.parametrize("sigmas", [5, 10, 20, 35])
def test_the_loss_keeps_its_digits_far_out(sigmas):
    stock = 100.0 + 2 * sigmas
    expected = pytest.approx(float(Exact(100, 2, 0, math.inf).loss(stock)), rel=1e-9, abs=0)
    assert truncated(100, 2, 0, math.inf).demand.loss(stock) == expected
    assert (
        shop(demand={"distribution": "normal", "mean": 100, "sd": 2}).demand.loss(stock) == expected
    )


def test_a_normals_negative_tail_counts_as_zero_in_draws_and_closed_forms():
    scenario = shop(demand={"distribution": "normal", "mean": 5, "sd": 10})
    with mp.workdps(20):
        first, second = (
            float(mp.quad(lambda x, n=n: x**n * mp.npdf(x, 5, 10), [0, 20, 200])) for n in (1, 2)
        )
    assert scenario.demand.expectation() == pytest.approx(first)
    assert scenario.demand.variance() == pytest.approx(second - first**2)
    assert scenario.demand.quantile(0.2) == 0
    draws = run(scenario, engine="batch", replications=3000).cycles.demand
    assert draws.min() == 0
    assert abs((draws == 0).mean() - float(mp.ncdf(-0.5))) < 4 * (draws == 0).sem()
    assert abs(draws.mean() - first) < 4 * draws.sem()
