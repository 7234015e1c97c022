import numpy as np
import pytest
from scipy.stats import gamma

from sim.distributions.estimate import Moments, least_stock

MEANS, VARIANCES = np.array([50.0, 2.0, 7.0, 0.0]), np.array([64.0, 9.0, 0.0, 0.0])


def test_quantiles_are_the_gammas_or_certain():
    expected = [gamma.ppf(0.9, 2500 / 64, scale=64 / 50), gamma.ppf(0.9, 4 / 9, scale=4.5), 7, 0]
    assert Moments(MEANS, VARIANCES).quantile(0.9) == pytest.approx(expected)


def test_a_level_leaves_the_loss_that_was_asked_for():
    estimate = Moments(MEANS, VARIANCES)
    levels = least_stock(estimate.loss, 0.1, estimate)
    for mean, variance, level in zip(MEANS[:2], VARIANCES, levels, strict=False):
        demand = gamma(mean**2 / variance, scale=variance / mean)
        assert demand.expect(lambda x, level=level: x - level, lb=level) == pytest.approx(0.1)
    assert levels[2:] == pytest.approx([6.9, 0])
