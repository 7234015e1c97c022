"""Demand over time: its season, its growth, and the correlation of successive draws."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar, cast

from scipy.special import ndtr, ndtri

from sim.network import StockPoint
from sim.numeric import Real, clip
from sim.streams import UNIFORM, Draws

_EDGE = 2.0**-53  # keeps a share inside (0, 1), where every quantile is finite
_LOG_MOST = 100.0
_Weight = TypeVar("_Weight", bound=Real)


def factor(site: StockPoint, cycle: int) -> float:
    """What season and growth multiply demand by in a cycle, counted from 1."""
    seasonal = site.season[(cycle - 1) % len(site.season)] if site.season else 1.0
    if not site.growth:
        return seasonal
    # Policies look past the last cycle, where growth may pass any limit.
    return seasonal * math.exp(min(math.log1p(site.growth) * (cycle - 1), _LOG_MOST))


def factors(site: StockPoint, first: int, count: int) -> list[float]:
    return [factor(site, cycle) for cycle in range(first, first + count)]


def variance_of_sum(site: StockPoint, weights: Sequence[_Weight]) -> _Weight:
    """Of successive draws times these weights, as a multiple of one draw's. Exact for a normal."""
    total: Any = 0.0
    earlier: Any = 0.0
    for weight in weights:
        total += weight * (weight + 2 * earlier)
        earlier = (site.correlation or 0.0) * (earlier + weight)
    return cast("_Weight", total)


class CustomerDemand:
    """One site's demand in each cycle in turn, before any disruption."""

    def __init__(self, draws: Draws) -> None:
        self._draws = draws
        self._score: Real | None = None  # the normal score of the last correlated draw

    def adopt(self, site: StockPoint) -> None:
        self._site = site
        # Most families invert this same uniform, so runs with and without correlation are paired.
        self._draw = self._draws.of(("demand",), UNIFORM if site.correlation else site.demand)

    def next(self, cycle: int) -> Real:
        """In units. Ask once for each cycle."""
        site, units = self._site, self._draw(cycle - 1)
        if rho := site.correlation:
            score = ndtri(units)
            if self._score is not None:
                score = rho * self._score + math.sqrt(1 - rho * rho) * score
            self._score = score
            units = site.demand.quantile(clip(ndtr(score), _EDGE, 1 - _EDGE))
            units = units if getattr(units, "ndim", 0) else float(units)
        return units * factor(site, cycle) if site.season or site.growth else units
