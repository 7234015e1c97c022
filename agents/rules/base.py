"""What the built-in rules share."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from agents.views.seen import Seen
from sim.numeric import Array, Indices, Real, Truth, absolute, clip, maximum, ratio, where
from sim.theory import economics


class Rule(ABC):
    """A built-in learning rule, which is called after each cycle to choose the next α.

    It works on floats or arrays, and knows only what `seen` has shown it. Where variants share a
    batch, a parameter is an array with one value per column.
    """

    reads_signal: ClassVar[bool] = False  # whether it uses the rate that `learning.signal` names
    solves: ClassVar[bool] = False  # whether it needs the newsvendor's order to be bounded

    @abstractmethod
    def __call__(self, seen: Seen) -> Real:
        """Return α for the next cycle. The caller clips it to [0, 1]."""


def per_option(value: Real | Truth | Indices) -> Array:
    """Return the value with a last axis of length 1, so that it broadcasts over a grid of α."""
    return np.asarray(value, dtype=float)[..., None]


def best_option(scores: Array) -> Indices:
    """Return the index of the highest score on the last axis. Near ties go to the lowest α."""
    top = scores.max(axis=-1, keepdims=True)
    best: Indices = np.argmax(scores >= top - 1e-9 * (1 + np.abs(top)), axis=-1)
    return best


def next_adoption_cost(seen: Seen, alphas: Array) -> Array:
    """Return the next cycle's adoption cost A₃·α^ν at each of the `alphas`."""
    full_cost = per_option(seen.next_full_adoption_cost)
    return np.asarray(economics.adoption_cost(full_cost, seen.prices.exponent, alphas))


def ascend(seen: Seen, alpha: Real, saving: Real, rate: Real) -> Real:
    """Return α after one step along the marginal saving less the marginal adoption cost.

    Args:
        seen: What the rule knows after the cycle.
        alpha: The α to step from.
        saving: The estimated slope of profit in α before adoption cost, in money per cycle.
        rate: The largest step. It has no unit, since the slope is divided by its upper bound.
    """
    prices, full_cost = seen.prices, seen.next_full_adoption_cost
    slope = saving - economics.marginal_adoption_cost(full_cost, prices.exponent, alpha)
    at_stake = (prices.market.price + prices.market.stockout_penalty) * (
        seen.demand_distribution.expectation() * seen.scale
    )
    # The last term keeps rounding error from moving α where nothing depends on it.
    scale = absolute(saving) + prices.exponent * full_cost + 1e-3 * (at_stake + 1)
    return alpha + rate * clip(ratio(slope, scale, 0.0), -1.0, 1.0)


class Earnings:
    """Computes a cycle's profit before adoption cost, with the noise from demand removed.

    The demand and the unmet demand serve as control variates. Call it once per cycle, in order.
    """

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
