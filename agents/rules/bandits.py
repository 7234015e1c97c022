"""Multi-armed bandits, whose arms are evenly spaced values of α."""

from abc import abstractmethod

import numpy as np
from scipy.special import ndtri

from agents.rules.base import Earnings, Rule, best_option, next_adoption_cost, per_option
from agents.views.seen import Seen
from sim.numeric import Array, Indices, Real, maximum

_TINY = 1e-200


class Bandit(Rule):
    """Tries every arm once, and then picks the highest mean reward plus an exploration bonus.

    The adoption cost is known, so it is left out of the rewards and charged at its next value.

    Args:
        arms: The number of evenly spaced values of α, from 0 to 1.
        memory: The factor by which the weight of past rewards is multiplied per cycle.
        explore: The factor on the exploration bonus.
    """

    def __init__(self, arms: int, memory: Real, explore: Real) -> None:
        self.memory, self.explore = memory, explore
        self._alphas = np.linspace(0.0, 1.0, arms)
        self._earnings = Earnings()
        self._pulled = np.zeros(arms, dtype=bool)
        self._weights: Array = np.zeros(arms)
        self._means: Array = np.zeros(arms)
        self._squares: Real = 0.0
        self._repeats: Real = 0.0

    @abstractmethod
    def bonus(self, seen: Seen) -> Array:
        """Return each arm's exploration bonus, in standard errors of its mean reward."""

    def __call__(self, seen: Seen) -> Real:
        arms = len(self._alphas)
        surprise = (per_option(self._earnings(seen)) - self._means) * self._pulled
        self._weights = np.maximum(per_option(self.memory) * self._weights + self._pulled, _TINY)
        self._means = self._means + surprise / self._weights
        if seen.cycle > arms + 1:
            self._squares = self.memory * self._squares + (surprise**2).sum(axis=-1)
            self._repeats = self.memory * self._repeats + 1
        if seen.cycle <= arms:
            arm: int | Indices = seen.cycle - 1
        else:
            noise = np.sqrt(self._squares / maximum(self._repeats, 1.0))
            # The floor keeps a long-forgotten arm from magnifying rounding error in the noise.
            errors = per_option(self.explore * noise) / np.sqrt(np.maximum(self._weights, 1e-4))
            optimistic = self._means + errors * self.bonus(seen)
            arm = best_option(optimistic - next_adoption_cost(seen, self._alphas))
        self._pulled = per_option(arm) == np.arange(arms)
        return self._alphas[arm]


class UpperConfidence(Bandit):
    """Discounted UCB: the bonus is √(2·ln(1 + n)), for the discounted number of trials n."""

    def bonus(self, seen: Seen) -> Array:
        bonus: Array = np.sqrt(2 * np.log1p(self._weights.sum(axis=-1, keepdims=True)))
        return bonus


class Thompson(Bandit):
    """Thompson sampling: the bonus is a standard normal draw for each arm."""

    def bonus(self, seen: Seen) -> Array:
        draws = [seen.draw(f"arm {arm}") for arm in range(len(self._alphas))]
        bonus: Array = ndtri(np.stack(draws, axis=-1))
        return bonus
