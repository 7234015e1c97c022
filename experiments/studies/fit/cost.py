"""The cost of choosing a family: the profit of its order in periods held out from the fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from experiments.studies.fit.families import estimate_all
from experiments.studies.fit.likelihood import Sample
from experiments.studies.fit.pattern import Pattern
from sim.distributions import Distribution, Empirical
from sim.distributions.continuous import Exponential
from sim.distributions.discrete import Discrete
from sim.network import network_of
from sim.numeric import Array
from sim.scenario.model import Scenario
from sim.theory import economics
from sim.theory.optimum import Prices, Problem, require_bounded

FEWEST_TO_HOLD_OUT = 12
_LEAST_FACTOR = 1e-9  # so that demand in a period that was to have none still counts as unmet


@dataclass(frozen=True)
class Trial:
    """An order in units, and its mean profit per held-out period.

    Under season or growth, each period's order is scaled by that period's factor.
    """

    quantity: float = math.nan
    profit: float = math.nan


@dataclass(frozen=True)
class Holdout:
    """How orders based on the earlier periods fare in the last quarter of the history.

    Attributes:
        periods: The number of periods held out.
        trials: The trial of each family that fits the earlier periods, by name.
        unfitted: The trial of the earlier periods' empirical distribution.
        hindsight: The best that any one order could have done.
    """

    periods: int
    trials: dict[str, Trial]
    unfitted: Trial
    hindsight: Trial


class SinglePeriodModel:
    """The newsvendor problem of a scenario's cycle 1, at its starting α, for any demand."""

    def __init__(self, scenario: Scenario) -> None:
        self._alpha = scenario.learning.alpha
        shop = network_of(scenario).retailer
        require_bounded(replace(shop, demand=Exponential(mean=1.0)), self._alpha)
        self._prices = Prices.of(shop)
        self._full_cost = economics.full_adoption_cost(scenario.adoption, 1, 0.0)

    def order(self, distribution: Distribution) -> float:
        """Return the order, in units, that maximises expected profit under this demand."""
        return float(Problem(self._prices, distribution).quantity(self._alpha))

    def trial(self, quantity: float, actual: Distribution) -> Trial:
        """Return the expected profit of ordering `quantity` units when demand follows `actual`."""
        profit = Problem(self._prices, actual, quantity).profit(self._alpha, self._full_cost)
        return Trial(quantity, float(profit))


def hold_out(
    values: Array,
    newsvendor: SinglePeriodModel,
    low: float | None,
    high: float | None,
    find: Callable[[Array], Pattern],
) -> Holdout | None:
    """Fit all but the last quarter of a history, and try each family's order on that quarter.

    Return None if the history is too short.

    Args:
        values: Demand per period, in time order.
        newsvendor: The prices and costs by which orders are chosen and valued.
        low: The truncated normal's lower bound, or None to take it from the data.
        high: Its upper bound, likewise.
        find: Finds the season and growth of the earlier periods.
    """
    if len(values) < FEWEST_TO_HOLD_OUT:
        return None
    earlier, later = np.split(values, [len(values) - len(values) // 4])
    pattern, scale = find(earlier), 1.0
    actual: Distribution = Empirical.model_construct(values=later)
    if pattern.scales:
        # An order of f·q against demand d earns f times what q earns against d ÷ f.
        factors = np.maximum(pattern.factors(0, len(later)), _LEAST_FACTOR)
        earlier, scale = pattern.adjusted(earlier), float(factors.mean())
        weights = tuple(factors / factors.sum())
        actual = Discrete.model_construct(values=later * scale / factors, weights=weights)

    def trial(believed: Distribution) -> Trial:
        return newsvendor.trial(scale * newsvendor.order(believed), actual)

    estimates, _ = estimate_all(Sample.of(earlier), low, high)
    return Holdout(
        len(later),
        {name: trial(estimate.distribution) for name, estimate in estimates.items()},
        trial(Empirical.model_construct(values=earlier)),
        newsvendor.trial(newsvendor.order(actual), actual),
    )
