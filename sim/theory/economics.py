"""The paper's formulas for one cycle. Each takes floats or arrays.

p is the price, s the salvage value and r the stockout penalty, all per unit. Q is the stock and D
the demand, in units. α is the share of the order under smart contracts.
"""

from sim.distributions import Distribution
from sim.numeric import Real, maximum, ratio
from sim.scenario.tables import Adoption, Market


def adoption_cost(full_cost: Real, exponent: float, alpha: Real) -> Real:
    """Return the adoption cost per cycle, ψ(α) = A₃·α^ν, for `full_cost` A₃ and `exponent` ν."""
    return full_cost * alpha**exponent


def marginal_adoption_cost(full_cost: Real, exponent: float, alpha: Real) -> Real:
    """Return ψ′(α) = ν·A₃·α^(ν−1). For ν < 1 it is infinite at 0, so α is at least 1e-12."""
    if exponent < 1:
        alpha = maximum(alpha, 1e-12)
    return exponent * full_cost * alpha ** (exponent - 1)


def full_adoption_cost(adoption: Adoption, cycle: Real, smart_units: Real) -> Real:
    """Return A₃(t), the adoption cost per cycle at α = 1, on the scenario's path of decline.

    Args:
        adoption: The initial cost, its path and its floor.
        cycle: t, counted from 1.
        smart_units: The units received under smart contracts before that cycle.
    """
    if adoption.path == "linear":
        cost: Real = adoption.full_cost - adoption.decline * (cycle - 1)
    elif adoption.path == "geometric":
        cost = adoption.full_cost * (1 - adoption.decline) ** (cycle - 1)
    else:
        assert adoption.reference_units
        cost = (
            adoption.full_cost * (1 + smart_units / adoption.reference_units) ** -adoption.decline
        )
    return maximum(cost, adoption.floor)


def sales_value(market: Market, stock: Real, demand: Real, unmet: Real) -> Real:
    """Return revenue plus salvage less penalty: p·min(Q, D) + s·(Q − D)⁺ − r·(D − Q)⁺.

    `unmet` is (D − Q)⁺. The formula is linear in `demand` and `unmet`, so it also holds for means.
    """
    sold = demand - unmet
    return market.price * sold + market.salvage * (stock - sold) - market.stockout_penalty * unmet


def expected_sales_value(market: Market, demand: Distribution, stock: Real) -> Real:
    """Return the expectation of `sales_value` when the cycle starts with `stock` units."""
    return sales_value(market, stock, demand.expectation(), demand.loss(stock))


def marginal_sales_value(market: Market, demand: Distribution, stock: Real) -> Real:
    """Return the expected value of one more unit of stock: (p + r)·P(D > Q) + s·P(D ≤ Q)."""
    enough = demand.cdf(stock)
    return (market.price + market.stockout_penalty) * (1 - enough) + market.salvage * enough


def critical_ratio(market: Market, cost: Real) -> Real:
    """Return the newsvendor's critical ratio (p + r − c) ÷ (p + r − s), for the unit cost c."""
    gain = market.price + market.stockout_penalty
    return ratio(gain - cost, gain - market.salvage, 0.0)


def expected_fill_rate(demand: Distribution, stock: Real) -> Real:
    """Return expected sales ÷ expected demand, when the cycle starts with `stock` units."""
    return 1 - ratio(demand.loss(stock), demand.expectation())
