"""The exact optimum of one cycle without frictions.

Profit is not jointly concave in (α, Q). But the best order for a given α is exact, and what
remains is a search in α alone, which looks at every peak and at both ends.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.distributions import Distribution
from sim.distributions.estimate import Moments
from sim.errors import InputError
from sim.network import StockPoint
from sim.numeric import (
    Array,
    Indices,
    Real,
    clip,
    maximum,
    minimum,
    present,
    some,
    unlimited,
    where,
)
from sim.scenario.costs import cheapest_first, unit_cost
from sim.scenario.keys import quoted_name
from sim.scenario.tables import Market
from sim.theory import economics

_GRID = np.linspace(0.0, 1.0, 257)
_SPLITS = 10  # halvings that keep every cell which might hold a peak
_HALVINGS = 32  # further halvings, which together narrow a cell of the grid to 1e-15


def best_quantity(
    market: Market, demand: Distribution | Moments, offers: Iterable[tuple[Real, Real]]
) -> Real:
    """Return the newsvendor's optimal total order Q*, in units, from several suppliers.

    Each supplier is used up to its capacity, or until P(D ≤ Q) reaches its critical ratio.

    Args:
        market: The price, the salvage value and the stockout penalty.
        demand: One cycle's demand.
        offers: Each supplier's unit cost and capacity, cheapest first.
    """
    total: Real = 0.0
    for cost, capacity in offers:
        fractile = economics.critical_ratio(market, cost)
        wanted = where(fractile > 0, demand.quantile(clip(fractile, 0.0, 1.0)), 0.0)
        wanted = where(cost < market.salvage, math.inf, wanted)
        total = maximum(total, minimum(wanted, total + capacity))
        if unlimited(capacity):
            break
    return total


def fill(quantity: Real, capacities: Iterable[float]) -> list[Real]:
    """Split a quantity over suppliers' capacities, filling each before the next."""
    orders = []
    for capacity in capacities:
        orders.append(minimum(quantity, capacity))
        quantity = quantity - orders[-1] if capacity < math.inf else 0.0
    return orders


def require_bounded(point: StockPoint, alpha: float = 1.0, holding: float = 0.0) -> None:
    """Raise an `InputError` if the newsvendor's order would be infinite at this α or below.

    `holding` is the cost per unit of holding a leftover until it is salvaged.
    """
    salvage = np.max(point.market.salvage)
    market = point.market.model_copy(update={"salvage": point.market.salvage - holding})
    # A site that sells only to other sites is paid their base_cost, and has no price of its own.
    priced = point.has_customers or "later cycles" in point.policy.ignores
    if priced and some(market.salvage > market.price + market.stockout_penalty):
        raise InputError(
            f"market.salvage = {salvage:g} is above price plus stockout_penalty, so a "
            "leftover would be worth more than a sale. Lower it."
        )
    unbounded_demand = point.demand.support()[1] == math.inf
    for supplier in point.suppliers:
        cost = unit_cost(point.adoption, supplier, alpha)
        free = unbounded_demand and some(economics.critical_ratio(market, cost) >= 1)
        if supplier.capacity == math.inf and (some(cost < market.salvage) or free):
            raise InputError(
                f"The best order has no bound: at α = {alpha:g} supplier {supplier.name} charges "
                f"{np.min(cost):g}, and market.salvage = {salvage:g} pays that back. Lower "
                f"market.salvage, or set suppliers.{quoted_name(supplier.name)}.capacity."
            )


@dataclass(frozen=True)
class Prices:
    """What a buyer knows of the market and of its suppliers' list prices.

    Attributes:
        market: The price, the salvage value, the stockout penalty and the interest rate.
        unit_saving: A₁, the saving per unit at α = 1.
        exponent: ν, in the adoption cost A₃·α^ν.
        names: The suppliers' names, cheapest first, which is also the order of the next two.
        costs: Their unit costs at α = 0.
        capacities: The most units that each accepts in one order.
    """

    market: Market
    unit_saving: float
    exponent: float
    names: tuple[str, ...]
    costs: tuple[float, ...]
    capacities: tuple[float, ...]

    @classmethod
    def of(cls, point: StockPoint) -> "Prices":
        """Return the prices that a stock point faces."""
        adoption = point.adoption
        ranked = [point.suppliers[index] for index in cheapest_first(point)]
        offers = [(unit_cost(adoption, offer, 0.0), offer.name, offer.capacity) for offer in ranked]
        costs, names, capacities = zip(*offers, strict=True)
        return cls(point.market, adoption.unit_saving, adoption.exponent, names, costs, capacities)


@dataclass(frozen=True, eq=False)
class Problem:
    """The choice of α and of the order Q for one cycle without frictions.

    In every method, `full_cost` is A₃, the adoption cost per cycle at α = 1.

    Attributes:
        prices: The market's and the suppliers' prices.
        demand: The cycle's demand.
        held: A fixed order in units, or None to use the best order for each α.
    """

    prices: Prices
    demand: Distribution
    held: float | None = None

    def unit_costs(self, alpha: Real) -> Iterable[Real]:
        """Return each supplier's unit cost at α, cheapest first."""
        saving = self.prices.unit_saving * alpha
        return (cost - saving for cost in self.prices.costs)

    def quantity(self, alpha: Real) -> Real:
        """Return the best total order at α, in units, or the `held` order."""
        if self.held is not None:
            return self.held + 0.0 * alpha
        offers = zip(self.unit_costs(alpha), self.prices.capacities, strict=True)
        return best_quantity(self.prices.market, self.demand, offers)

    def profit(self, alpha: Real, full_cost: Real) -> Real:
        """Return the expected profit Π at α, with the order from `quantity`."""
        quantity = self.quantity(alpha)
        value = economics.expected_sales_value(self.prices.market, self.demand, quantity)
        orders = fill(quantity, self.prices.capacities)
        for cost, order in zip(self.unit_costs(alpha), orders, strict=True):
            if present(order):
                value = value - cost * order
        return value - economics.adoption_cost(full_cost, self.prices.exponent, alpha)

    def slope(self, alpha: Real, full_cost: Real) -> Real:
        """Return the marginal profit of adoption, ∂Π/∂α = A₁·Q − ψ′(α)."""
        saving, marginal = self._margins(alpha, full_cost)
        return saving - marginal

    def _margins(self, alpha: Real, full_cost: Real) -> tuple[Real, Real]:
        marginal = economics.marginal_adoption_cost(full_cost, self.prices.exponent, alpha)
        return self.prices.unit_saving * self.quantity(alpha), marginal

    @cached_property
    def _solved(self) -> dict[float, float]:
        return {}

    def best_alpha(self, full_cost: Real) -> Real:
        """Return the α with the highest profit, for one A₃ or an array. Ties go to the lower α."""
        if isinstance(full_cost, np.ndarray):
            distinct, inverse = np.unique(full_cost, return_inverse=True)
            if len(distinct) > 1:
                return self._search(distinct)[inverse]
            # Still an array: a power of a float may differ from an array's in its last bit.
            return np.full(full_cost.shape, self.best_alpha(float(distinct[0])))
        if full_cost not in self._solved:
            if len(self._solved) > 10_000:
                self._solved.clear()
            self._solved[full_cost] = float(self._search(np.array([full_cost]))[0])
        return self._solved[full_cost]

    def _brackets(self, full_costs: Array) -> tuple[Indices, Array, Array]:
        """Find narrow cells of α in which the slope turns negative.

        Q can jump, so the ends of a cell may hide a peak. But A₁·Q never falls, nor does ψ′ where
        there are peaks at all, so a cell can be dropped once their ranges on it do not overlap.

        Returns:
            For each cell, its index into `full_costs`, its lower end and its upper end.
        """
        case, edges = np.arange(len(full_costs)), _GRID[None, :]
        for remaining in range(_SPLITS, -1, -1):
            saving, marginal = map(np.asarray, self._margins(edges, full_costs[case, None]))
            rising = saving > marginal
            keep = rising[:, :-1] & ~rising[:, 1:]
            if remaining:
                keep |= (saving[:, 1:] > marginal[:, :-1]) & (saving[:, :-1] <= marginal[:, 1:])
            row, cell = np.nonzero(keep)
            edges = np.broadcast_to(edges, rising.shape)
            case, low, high = case[row], edges[row, cell], edges[row, cell + 1]
            edges = np.stack([low, (low + high) / 2, high], axis=1)
        return case, low, high

    def _search(self, full_costs: Array) -> Array:
        case, low, high = self._brackets(full_costs)
        for _ in range(_HALVINGS if len(case) else 0):
            middle = (low + high) / 2
            up = self.slope(middle, full_costs[case]) > 0
            low, high = np.where(up, middle, low), np.where(up, high, middle)
        # An end is a candidate only if it is a peak: near a peak, profit is too flat to compare.
        rising = np.asarray(self.slope(_GRID[[0, -1]], full_costs[:, None])) > 0
        at_zero, at_one = np.flatnonzero(~rising[:, 0]), np.flatnonzero(rising[:, 1])
        case = np.concatenate([at_zero, case, at_one])
        alphas = np.concatenate([np.zeros(len(at_zero)), high, np.ones(len(at_one))])
        order = np.lexsort((alphas, np.negative(self.profit(alphas, full_costs[case])), case))
        best: Array = alphas[order[np.unique(case[order], return_index=True)[1]]]
        return best
