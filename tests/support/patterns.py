"""Histories with a known season, growth and correlation, drawn without the simulator."""

import numpy as np
from scipy import signal, stats

MONTHS = np.array([0.7, 0.6, 0.8, 0.9, 1.0, 1.0, 0.9, 0.5, 1.0, 1.2, 1.5, 1.9])
NOISE = stats.gamma(25, scale=4)  # mean 100, sd 20


def history(rng, size, noise=NOISE, season=(1,), growth=0.0, correlation=0.0):
    shocks = rng.normal(size=size)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    scores = signal.lfilter([1], [1, -correlation], shocks)
    factors = np.resize(season, size) * (1 + growth) ** np.arange(size)
    return noise.ppf(stats.norm.cdf(scores)) * factors
