"""A rule that learns what each kind of contract costs, and picks the most profitable α."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from agents.rules.base import Rule, best_option, next_adoption_cost, per_option
from agents.rules.estimates import ContractEstimates
from agents.views.seen import Seen
from sim.numeric import Array, Real, Truth, some
from sim.theory.economics import expected_sales_value
from sim.theory.optimum import Problem

_ALPHAS = np.linspace(0.0, 1.0, 51)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


@dataclass(frozen=True)
class _Curves:
    """The best order, its profit and the cost of uncertain supply, on the grid of α."""

    quantity: Array
    profit: Array  # before adoption cost
    variances: Array  # of the units received
    mismatch: Array  # what each of those variances costs

    @classmethod
    def of(cls, problem: Problem) -> "_Curves":
        if problem not in _CURVES:
            quantity = problem.quantity(_ALPHAS) + 0.0 * _ALPHAS
            typical = float(quantity.max())
            spreads = 2 * typical * np.linspace(0.0, 1.0, 33) ** 2
            stock = typical + spreads[:, None] * _NODES
            values = expected_sales_value(problem.prices.market, problem.demand, stock)
            means = np.average(values, axis=1, weights=_WEIGHTS)
            profit = np.asarray(problem.profit(_ALPHAS, 0.0))
            _CURVES[problem] = cls(quantity, profit, spreads**2, means[0] - means)
        return _CURVES[problem]


_CURVES: WeakKeyDictionary[Problem, _Curves] = WeakKeyDictionary()


class Planner(Rule):
    """Maximises frictionless profit, less the estimated costs of contracts and uncertain supply.

    Args:
        memory: The factor by which the weight of past observations is multiplied per cycle.
        explore: A kind of contract that was dropped is tried again, in the smallest amount, once
            the trial costs less than this share of the profit of the cycles since its last use.
    """

    solves = True

    def __init__(self, memory: Real, explore: Real) -> None:
        self.explore = explore
        self._smart, self._conventional = ContractEstimates(memory), ContractEstimates(memory)
        self._memory = memory
        self._carries: Truth = False
        self._cycles: Real = 0.0
        self._stockouts: Real = 0.0

    def __call__(self, seen: Seen) -> Real:
        smart, conventional, curves = self._smart, self._conventional, _Curves.of(seen.problem)
        smart.update(seen.smart)
        conventional.update(seen.conventional)

        def mix(of_smart: Real, of_conventional: Real, power: int = 1) -> Array:
            return (
                per_option(of_smart) * _ALPHAS**power
                + per_option(of_conventional) * (1 - _ALPHAS) ** power
            )

        scale = per_option(seen.scale)
        order = (
            scale
            * curves.quantity
            / np.maximum(1 - mix(smart.shortfall, conventional.shortfall), 0.05)
        )
        variance = order**2 * mix(smart.variance, conventional.variance, 2)
        profit = scale * curves.profit - next_adoption_cost(seen, _ALPHAS)
        profit -= order * mix(smart.unit_cost, conventional.unit_cost)
        mismatch = scale * np.interp(
            variance / np.maximum(scale, 1e-9) ** 2, curves.variances, curves.mismatch
        )
        missing_cost = self._missing_cost(seen)
        if some(self._carries):
            missed = order * mix(smart.shortfall, conventional.shortfall) * per_option(missing_cost)
            mismatch = np.where(per_option(self._carries), missed, mismatch)
        profit -= mismatch
        profit[..., 1:] -= per_option(smart.fixed_cost)
        profit[..., :-1] -= per_option(conventional.fixed_cost)
        allowance = self.explore * np.abs(curves.profit).max() * seen.scale
        profit[..., 1:] += per_option(allowance * smart.idle)
        profit[..., :-1] += per_option(allowance * conventional.idle)
        return _ALPHAS[best_option(profit)]

    def _missing_cost(self, seen: Seen) -> Real:
        """Return the cost of a missing unit with carried stock: margin × chance of a stockout."""
        self._carries = self._carries | (seen.on_hand > 1e-6)
        self._cycles = self._memory * self._cycles + 1
        self._stockouts = self._memory * self._stockouts + (seen.unmet > 1e-6)
        market = seen.prices.market
        margin = max(market.price - seen.prices.costs[0], 0.0) + market.stockout_penalty
        return margin * self._stockouts / self._cycles
