"""What the choice of a family costs: the order it leads to, tried on periods it has not seen."""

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
    """One order, placed in each held-out period times its factor, and the mean profit."""

    quantity: float = math.nan
    profit: float = math.nan


@dataclass(frozen=True)
class Holdout:
    periods: int
    trials: dict[str, Trial]  # by family, for those that fit the earlier periods
    unfitted: Trial  # from the earlier periods' own distribution
    hindsight: Trial  # the best that any one order could have done


class Newsvendor:
    """Cycle 1 of a scenario without frictions, at its starting α, for any demand."""

    def __init__(self, scenario: Scenario) -> None:
        self._alpha = scenario.learning.alpha
        shop = network_of(scenario).retailer
        require_bounded(replace(shop, demand=Exponential(mean=1.0)), self._alpha)
        self._prices = Prices.of(shop)
        self._full_cost = economics.full_adoption_cost(scenario.adoption, 1, 0.0)

    def order(self, distribution: Distribution) -> float:
        return float(Problem(self._prices, distribution).quantity(self._alpha))

    def trial(self, quantity: float, actual: Distribution) -> Trial:
        profit = Problem(self._prices, actual, quantity).profit(self._alpha, self._full_cost)
        return Trial(quantity, float(profit))


def hold_out(
    values: Array,
    newsvendor: Newsvendor,
    low: float | None,
    high: float | None,
    find: Callable[[Array], Pattern],
) -> Holdout | None:
    """Fit afresh to all but the last quarter, with bounds and pattern, and order for the rest."""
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
        {name: trial(each.distribution) for name, each in estimates.items()},
        trial(Empirical.model_construct(values=earlier)),
        newsvendor.trial(newsvendor.order(actual), actual),
    )
