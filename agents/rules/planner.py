"""A rule that learns what each kind of contract costs, and picks the most profitable α."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from agents.rules.base import Rule, best_option, next_adoption_cost, per_option
from agents.seen import KindSeen, Seen
from sim.economics import expected_sales_value
from sim.numeric import Array, Real, ratio, where
from sim.optimum import Problem

_ALPHAS = np.linspace(0.0, 1.0, 51)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


@dataclass(frozen=True)
class _Curves:
    """What prices and demand alone say, on the grid of α."""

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
            profit = problem.profit(_ALPHAS, 0.0)
            _CURVES[problem] = cls(quantity, profit, spreads**2, means[0] - means)
        return _CURVES[problem]


_CURVES: WeakKeyDictionary[Problem, _Curves] = WeakKeyDictionary()


class _Evidence:
    """Fading averages for one kind of contract. A kind not yet seen is taken to cost nothing."""

    def __init__(self, memory: float) -> None:
        self.memory = memory
        self.idle: Real = 0.0  # cycles since one was last placed
        self.shortfall: Real = 0.0
        self.variance: Real = 0.0
        self._unit_cost: Real = 0.0
        self._disputes: Real = 0.0
        self._fees: Real = 0.0
        self._deliveries: Real = 0.0
        self._orders: Real = 0.0
        self._interest: Real = 0.0
        self._units: Real = 0.0

    def update(self, kind: KindSeen) -> None:
        units, memory = kind.units, self.memory
        placed, arrived = kind.ordered > 0, units > 0
        self.idle = where(placed, 0.0, self.idle + 1)
        self._orders = memory * self._orders + placed
        self._fees = self._fees + ratio(placed, self._orders, 0.0) * (kind.fees - self._fees)
        # Interest runs on long after the order, so it is set against all recent units.
        self._interest = memory * self._interest + kind.financing_cost
        self._units = memory * self._units + kind.ordered

        self._deliveries = memory * self._deliveries + arrived
        step = ratio(arrived, self._deliveries, 0.0)
        surprise = ratio(kind.missing, units, 0.0) - self.shortfall
        self.shortfall = self.shortfall + step * surprise
        self.variance = (1 - step) * (self.variance + step * surprise**2)
        cost = ratio(kind.shortfall_cost - kind.fines_assessed, units, 0.0)
        self._unit_cost = self._unit_cost + step * (cost - self._unit_cost)
        self._disputes = self._disputes + step * (kind.dispute_cost - self._disputes)

    @property
    def unit_cost(self) -> Real:
        return self._unit_cost + ratio(self._interest, self._units, 0.0)

    @property
    def fixed_cost(self) -> Real:
        return self._fees + self._disputes


class Planner(Rule):
    """Maximises frictionless profit less the learnt costs of each kind and of uncertain supply.

    A kind that it has dropped is tried again, in the smallest amount, once the trial costs less
    than `explore` of the profit of the cycles that it has gone without.
    """

    solves = True

    def __init__(self, memory: float, explore: float) -> None:
        self.explore = explore
        self._smart, self._conventional = _Evidence(memory), _Evidence(memory)

    def __call__(self, seen: Seen) -> Real:
        smart, conventional, curves = self._smart, self._conventional, _Curves.of(seen.problem)
        smart.update(seen.smart)
        conventional.update(seen.conventional)

        def mix(of_smart: Real, of_conventional: Real, power: int = 1) -> Array:
            return (
                per_option(of_smart) * _ALPHAS**power
                + per_option(of_conventional) * (1 - _ALPHAS) ** power
            )

        order = curves.quantity / np.maximum(1 - mix(smart.shortfall, conventional.shortfall), 0.05)
        variance = order**2 * mix(smart.variance, conventional.variance, 2)
        profit = curves.profit - next_adoption_cost(seen, _ALPHAS)
        profit -= order * mix(smart.unit_cost, conventional.unit_cost)
        profit -= np.interp(variance, curves.variances, curves.mismatch)
        profit[..., 1:] -= per_option(smart.fixed_cost)
        profit[..., :-1] -= per_option(conventional.fixed_cost)
        allowance = self.explore * np.abs(curves.profit).max()
        profit[..., 1:] += per_option(allowance * smart.idle)
        profit[..., :-1] += per_option(allowance * conventional.idle)
        return _ALPHAS[best_option(profit)]
