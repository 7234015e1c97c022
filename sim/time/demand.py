"""Demand over time: its season, its growth, and the correlation of successive draws."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, TypeVar, cast

import numpy as np
from scipy.special import ndtr, ndtri

from sim.distributions.estimate import Moments
from sim.network import StockPoint
from sim.numeric import Real, clip, floor, maximum
from sim.streams import UNIFORM, Draw, Draws, ItemDraws

_EDGE = 2.0**-53  # keeps a share inside (0, 1), where every quantile is finite
_LOG_MOST = 100.0
_Weight = TypeVar("_Weight", bound=Real)


def factor(point: StockPoint, cycle: int) -> float:
    """Return the factor by which season and growth multiply demand in a cycle, counted from 1."""
    seasonal = point.season[(cycle - 1) % len(point.season)] if point.season else 1.0
    if not point.growth:
        return seasonal
    # Policies look past the last cycle, where growth may pass any limit.
    return seasonal * math.exp(min(math.log1p(point.growth) * (cycle - 1), _LOG_MOST))


def factors(point: StockPoint, first: int, count: int) -> list[float]:
    """Return the demand factors of `count` consecutive cycles, starting with cycle `first`."""
    return [factor(point, cycle) for cycle in range(first, first + count)]


def variance_of_sum(point: StockPoint, weights: Sequence[_Weight]) -> _Weight:
    """Return the variance of a weighted sum of successive demands, as a multiple of one demand's.

    This is Σᵢ Σⱼ wᵢ·wⱼ·ρ^|i − j| for the correlation ρ, which is exact for normal demand.
    """
    total: Any = 0.0
    earlier: Any = 0.0
    for weight in weights:
        total += weight * (weight + 2 * earlier)
        earlier = (point.correlation or 0.0) * (earlier + weight)
    return cast("_Weight", total)


def demand_in_span(
    point: StockPoint, draw: Moments, cycle: int, cycles: Real, after: Real = 0.0
) -> Moments:
    """Return the mean and the variance of customers' demand in a span of time.

    Args:
        point: The stock point, which gives the season, the growth and the correlation.
        draw: The mean and the variance of one cycle's demand, before season and growth.
        cycle: The cycle from whose start time is counted.
        cycles: The length of the span, which need not be whole.
        after: The number of cycles that pass before the span begins.
    """
    mean, variance = draw
    if not (point.season or point.growth or point.correlation):
        whole = floor(cycles)
        return Moments(mean * cycles, variance * (whole + (cycles - whole) ** 2))
    end = after + cycles
    coming = factors(point, cycle, math.ceil(np.max(end)))
    weights = [
        factor * (clip(end - ahead, 0.0, 1.0) - clip(after - ahead, 0.0, 1.0))
        for ahead, factor in enumerate(coming)
    ]
    return Moments(mean * sum(weights, 0.0), variance * variance_of_sum(point, weights))


class CustomerDemand:
    """Draws the customers' demand at one stock point, cycle by cycle, before any disruption.

    Correlated demand follows an AR(1) process in its normal scores, so its distribution is kept.
    `shares` gives each cycle's quantile, where that is drawn together with other sites'.
    """

    def __init__(self, draws: Draws, shares: Draw | None = None) -> None:
        self._draws, self._shares = draws, shares
        self._score: Real | None = None  # the normal score of the last correlated draw

    def adopt(self, point: StockPoint) -> None:
        """Use this stock point's demand from now on, as after a scheduled change."""
        self._point = point
        # Most families invert this same uniform, so runs with and without correlation are paired.
        drawn = UNIFORM if point.correlation else point.demand
        self._draw = self._shares or self._draws.of(("demand",), drawn)

    def next(self, cycle: int) -> Real:
        """Return the units demanded in a cycle, counted from 1, with season and growth applied.

        Call this once for each cycle, in order, since correlated demand depends on the last draw.
        """
        point, units = self._point, self._draw(cycle - 1)
        if rho := point.correlation:
            score = ndtri(units)
            if self._score is not None:
                score = rho * self._score + math.sqrt(1 - rho * rho) * score
            self._score = score
            units = ndtr(score)
        if rho or self._shares:
            units = point.demand.quantile(clip(units, _EDGE, 1 - _EDGE))
            units = units if getattr(units, "ndim", 0) else float(units)
        return units * factor(point, cycle) if point.season or point.growth else units


class _ContinuedDemand(CustomerDemand):
    """Demand after the end of a history, whose true level differs between replications."""

    def adopt(self, point: StockPoint) -> None:
        assert point.continued
        self._point = point
        self._uniform = self._shares or self._draws.of(("demand",), UNIFORM)
        self._rounding = self._draws.of(("demand", "rounding"), UNIFORM)
        if not hasattr(self, "_level"):
            share = self._draws.of(("demand", "level"), UNIFORM)(0)
            self._level = Moments(1.0, point.continued.uncertainty).quantile(share)

    def next(self, cycle: int) -> Real:
        point = self._point
        assert point.continued
        dispersion, _, whole = point.continued
        mean = self._level * point.demand.expectation() * factor(point, cycle)
        # Rounding at random keeps the mean, and itself adds about a sixth to the variance.
        variance = maximum(dispersion * mean - whole / 6, 0.0)
        units = Moments(mean, variance).quantile(self._uniform(cycle - 1))
        return floor(units + self._rounding(cycle - 1)) if whole else units


class _ItemsDemand(CustomerDemand):
    """The demand of several items that run side by side, each drawn from its own sources."""

    def __init__(self, point: StockPoint, draws: ItemDraws) -> None:
        self._joined = draws.joined
        self._items = list(map(customer_demand, point.members, draws.by_item))

    def adopt(self, point: StockPoint) -> None:
        for demand, member in zip(self._items, point.members, strict=True):
            demand.adopt(member)

    def next(self, cycle: int) -> Real:
        return self._joined([demand.next(cycle) for demand in self._items])


def customer_demand(point: StockPoint, draws: Draws, shares: Draw | None = None) -> CustomerDemand:
    """Return the object that draws this stock point's demand. Call its `adopt` first."""
    if isinstance(draws, ItemDraws):
        return _ItemsDemand(point, draws)
    return (_ContinuedDemand if point.continued else CustomerDemand)(draws, shares)


def correlated_shares(shops: Mapping[str, Draws], correlation: float) -> dict[str, Draw]:
    """Return each shop's quantile of demand by cycle, with this correlation between any two.

    The correlation is that of their normal scores. Each shop's own independent score is split into
    the mean of all and the rest, and the two parts are reweighted, which allows values below 0.
    """
    uniforms = [draws.of(("demand",), UNIFORM) for draws in shops.values()]
    common, apart = max(1 + (len(shops) - 1) * correlation, 0.0) ** 0.5, (1 - correlation) ** 0.5

    @lru_cache(maxsize=1)
    def mean_score(index: int) -> Real:
        return sum((ndtri(uniform(index)) for uniform in uniforms), 0.0) / len(uniforms)

    def share(uniform: Draw, index: int) -> Real:
        score = apart * ndtri(uniform(index)) + (common - apart) * mean_score(index)
        return clip(ndtr(score), _EDGE, 1 - _EDGE)

    return {name: partial(share, uniform) for name, uniform in zip(shops, uniforms, strict=True)}


def pooled_variance(variances: Sequence[Real], correlation: float) -> Real:
    """Return the variance of a sum of demands, with this correlation between any two of them."""
    total = sum(variances, 0.0)
    if not correlation:
        return total
    together = sum((variance**0.5 for variance in variances), 0.0) ** 2
    return maximum(total + correlation * (together - total), 0.0)
