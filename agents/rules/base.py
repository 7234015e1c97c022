"""What the built-in rules share."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from agents.views.seen import Seen
from sim.numeric import Array, Indices, Real, Truth, absolute, clip, maximum, ratio, where
from sim.theory import economics


class Rule(ABC):
    """A built-in rule. It takes floats or arrays, and knows only what `seen` has shown it.

    A parameter is an array where candidates share a batch, with one value for each column.
    """

    reads_signal: ClassVar[bool] = False
    solves: ClassVar[bool] = False  # whether it needs the newsvendor's order to be bounded

    @abstractmethod
    def __call__(self, seen: Seen) -> Real:
        """The next α, before clipping."""


def per_option(value: Real | Truth | Indices) -> Array:
    """With a last axis added, to meet a grid of α."""
    return np.asarray(value, dtype=float)[..., None]


def best_option(scores: Array) -> Indices:
    """The index of the highest score. Near ties go to the lowest α, whatever the rounding."""
    top = scores.max(axis=-1, keepdims=True)
    best: Indices = np.argmax(scores >= top - 1e-9 * (1 + np.abs(top)), axis=-1)
    return best


def next_adoption_cost(seen: Seen, alphas: Array) -> Array:
    full_cost = per_option(seen.next_full_adoption_cost)
    return np.asarray(economics.adoption_cost(full_cost, seen.prices.exponent, alphas))


def ascend(seen: Seen, alpha: Real, saving: Real, rate: Real) -> Real:
    """A step from α along marginal saving less marginal adoption cost.

    The slope is divided by the most it could be, so that `rate` has no unit and caps the step.
    """
    prices, full_cost = seen.prices, seen.next_full_adoption_cost
    slope = saving - economics.marginal_adoption_cost(full_cost, prices.exponent, alpha)
    at_stake = (prices.market.price + prices.market.stockout_penalty) * (
        seen.demand_distribution.expectation() * seen.scale
    )
    # The last term keeps rounding error from steering α where nothing depends on it.
    scale = absolute(saving) + prices.exponent * full_cost + 1e-3 * (at_stake + 1)
    return alpha + rate * clip(ratio(slope, scale, 0.0), -1.0, 1.0)


class Earnings:
    """A cycle's profit before adoption cost, less the part that chance in demand explains."""

    def __init__(self) -> None:
        self._stock: Real = 0.0
        self._carries: Truth = False
        self._scale: Real = 1.0  # of the demand expected in the cycle that has now closed

    def __call__(self, seen: Seen) -> Real:
        market, demand = seen.prices.market, seen.demand_distribution
        cost = seen.prices.costs[0]
        if seen.problem.held is not None:
            # A seller fills every order in the end, so the timing of its sales is all chance.
            return seen.profit + seen.adoption_cost - seen.revenue + cost * seen.received
        # Stock that stays is an asset, or a cycle that fills the shelf would look like a loss.
        gained, self._stock = seen.on_hand - self._stock, seen.on_hand
        self._carries = self._carries | (seen.on_hand > 1e-6)
        leftover = where(self._carries, cost, market.salvage)
        available = seen.demand - seen.unmet + seen.salvaged + seen.on_hand
        scale, self._scale = maximum(self._scale, 1e-9), seen.scale
        chance = (market.price - leftover) * (seen.demand - demand.expectation()) - (
            market.price + market.stockout_penalty - leftover
        ) * (seen.unmet - scale * demand.loss(available / scale))
        return seen.profit + seen.adoption_cost + cost * gained - chance
