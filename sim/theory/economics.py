"""The paper's formulas. Each takes floats or arrays."""

from sim.distributions import Distribution
from sim.numeric import Real, maximum, ratio
from sim.scenario.tables import Adoption, Market


def adoption_cost(full_cost: Real, exponent: float, alpha: Real) -> Real:
    """ψ(α) = A₃·α^ν."""
    return full_cost * alpha**exponent


def marginal_adoption_cost(full_cost: Real, exponent: float, alpha: Real) -> Real:
    """ψ′(α) = ν·A₃·α^(ν−1). Below ν = 1 it is unbounded at 0, and is taken just above."""
    if exponent < 1:
        alpha = maximum(alpha, 1e-12)
    return exponent * full_cost * alpha ** (exponent - 1)


def full_adoption_cost(adoption: Adoption, cycle: Real, smart_units: Real) -> Real:
    """A₃ in a cycle, given the smart units received before it."""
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
    """p·min(Q, D) + s·(Q − D)⁺ − r·(D − Q)⁺, written so that it also holds for means."""
    sold = demand - unmet
    return market.price * sold + market.salvage * (stock - sold) - market.stockout_penalty * unmet


def expected_sales_value(market: Market, demand: Distribution, stock: Real) -> Real:
    return sales_value(market, stock, demand.expectation(), demand.loss(stock))


def marginal_sales_value(market: Market, demand: Distribution, stock: Real) -> Real:
    """(p + r)·P(D > Q) + s·P(D ≤ Q): what one more unit brings in."""
    enough = demand.cdf(stock)
    return (market.price + market.stockout_penalty) * (1 - enough) + market.salvage * enough


def critical_ratio(market: Market, cost: Real) -> Real:
    """(p + r − c)/(p + r − s): the chance of covering demand at which a unit just pays."""
    gain = market.price + market.stockout_penalty
    return ratio(gain - cost, gain - market.salvage, 0.0)


def expected_fill_rate(demand: Distribution, stock: Real) -> Real:
    """Expected sales ÷ expected demand."""
    return 1 - ratio(demand.loss(stock), demand.expectation())
