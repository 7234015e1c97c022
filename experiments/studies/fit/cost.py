"""What the choice of a family costs: the order it leads to, tried on periods it has not seen."""

import math
from dataclasses import dataclass

import numpy as np

from experiments.studies.fit.families import estimate_all
from experiments.studies.fit.likelihood import Sample
from sim.distributions import Distribution, Empirical
from sim.distributions.continuous import Exponential
from sim.numeric import Array
from sim.scenario.model import Scenario
from sim.theory import economics
from sim.theory.optimum import Prices, Problem, require_bounded

FEWEST_TO_HOLD_OUT = 12


@dataclass(frozen=True)
class Trial:
    """One order, placed in each held-out period, and its mean profit a period."""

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
        endless = scenario.model_copy(update={"demand": Exponential(mean=1.0)})
        require_bounded(endless, self._alpha)
        self._prices = Prices.of(scenario)
        self._full_cost = economics.full_adoption_cost(scenario.adoption, 1, 0.0)

    def order(self, distribution: Distribution) -> float:
        return float(Problem(self._prices, distribution).quantity(self._alpha))

    def trial(self, believed: Distribution, actual: Distribution) -> Trial:
        quantity = self.order(believed)
        profit = Problem(self._prices, actual, quantity).profit(self._alpha, self._full_cost)
        return Trial(quantity, float(profit))


def hold_out(
    values: Array, newsvendor: Newsvendor, low: float | None, high: float | None
) -> Holdout | None:
    """Fit afresh to all but the last quarter, bounds included, and order for that quarter."""
    if len(values) < FEWEST_TO_HOLD_OUT:
        return None
    earlier, later = np.split(values, [len(values) - len(values) // 4])
    actual = Empirical.model_construct(values=later)
    estimates, _ = estimate_all(Sample.of(earlier), low, high)
    return Holdout(
        len(later),
        {name: newsvendor.trial(each.distribution, actual) for name, each in estimates.items()},
        newsvendor.trial(Empirical.model_construct(values=earlier), actual),
        newsvendor.trial(actual, actual),
    )
