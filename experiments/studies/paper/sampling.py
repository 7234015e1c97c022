"""One cycle's distribution, and the error that a Monte Carlo sample of it has."""

import math
from collections.abc import Callable, Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from experiments.running.moments import LEVEL
from sim import Scenario
from sim.numeric import Array
from sim.theory import economics

Z = NormalDist().inv_cdf((1 + LEVEL) / 2)
# The paper's sample in Scenarios 6 and 7, which we also take wherever it names none.
DRAWS = 5_000
_SLICES = 100_000
_SAMPLES = 200


def demands(scenario: Scenario) -> Array:
    """Return the midpoints of equally likely slices of demand, for numerical integration."""
    return np.asarray(scenario.demand.quantile((np.arange(_SLICES) + 0.5) / _SLICES))


def profit_swings(scenario: Scenario, quantity: float) -> Array:
    """Return profit less its mean in each slice of `demands`, for an order of `quantity` units.

    Only the value of sales varies, since costs are fixed before demand is known.
    """
    demand = demands(scenario)
    unmet = np.maximum(demand - quantity, 0)
    value: Array = np.asarray(economics.sales_value(scenario.market, quantity, demand, unmet))
    return value - float(value.mean())


def errors_at(scenario: Scenario, quantity: float) -> dict[str, float]:
    """Return the standard errors of mean profit, fill rate and best order in `DRAWS` draws of
    demand.

    `quantity` is the order, in units.
    """
    demand, root = demands(scenario), math.sqrt(DRAWS)
    unmet = np.maximum(demand - quantity, 0)
    residual = (unmet - unmet.mean() / demand.mean() * demand) / demand.mean()
    # A sample's best order is a quantile, whose rank is binomial.
    share = float(scenario.demand.cdf(quantity))
    reach = math.sqrt(share * (1 - share)) / root
    ends = scenario.demand.quantile(np.clip([share - reach, share + reach], 1e-12, 1 - 1e-12))
    return {
        "profit": float(profit_swings(scenario, quantity).std()) / root,
        "fill_rate": float(residual.std()) / root,
        "quantity": float(np.ptp(ends)) / 2,
    }


def errors_of(
    statistics: Callable[[Array], Mapping[str, float]], population: Array, size: int, seed: int
) -> dict[str, float]:
    """Estimate the standard errors of statistics by resampling.

    Args:
        statistics: Computes the statistics of one sample, by name.
        population: The rows from which samples are drawn, with replacement.
        size: The number of rows in a sample.
        seed: The seed of the draws.
    """
    rng = np.random.default_rng(seed)
    samples = pd.DataFrame([statistics(rng.choice(population, size)) for _ in range(_SAMPLES)])
    return {name: float(np.std(samples[name].to_numpy(), ddof=1)) for name in samples}
