"""Moving a level that suits steady demand to the season and growth of the cycles it must cover."""

import math
from collections.abc import Sequence
from statistics import fmean

from sim.distributions import Distribution
from sim.distributions.estimate import typical_variance
from sim.network import StockPoint
from sim.time.demand import factors, variance_of_sum

_MOST_DEVIATIONS = 4.0


def season_factor(
    point: StockPoint, demand: Distribution, level: float, delays: Sequence[float], cycle: int
) -> float:
    """Return the factor that adjusts a steady level to the season and growth ahead.

    The level stays the same number of standard deviations above the demand that it must cover.

    Args:
        point: The stock point.
        demand: The demand of one cycle, before season and growth.
        level: The best level at the season's mean, in units.
        delays: Equally likely delays of an order, in cycles.
        cycle: The cycle of the order, counted from 1.
    """
    steady, review = point.mean_season, point.ordering.review_period
    coming = factors(point, cycle, math.ceil(max(delays)) + review)
    if not point.carries:  # each order stands alone, for the cycle in which it comes
        return fmean(coming[int(delay)] for delay in delays) / steady
    spans = [delay + review for delay in delays]
    mean, sd = _demand_over_spans(point, demand, [steady] * len(coming), spans)
    deviations = min(max((level - mean) / sd, 0.0), _MOST_DEVIATIONS) if sd > 1e-9 * mean else 0.0
    coming_mean, coming_sd = _demand_over_spans(point, demand, coming, spans)
    return (coming_mean + deviations * coming_sd) / (mean + deviations * sd)


def _demand_over_spans(
    point: StockPoint, demand: Distribution, coming: Sequence[float], spans: Sequence[float]
) -> tuple[float, float]:
    """Return the mean and standard deviation of demand over one of `spans`, chosen at random."""
    weights = [
        [factor * min(span - ahead, 1.0) for ahead, factor in enumerate(coming[: math.ceil(span)])]
        for span in spans
    ]
    means = [demand.expectation() * sum(span_weights) for span_weights in weights]
    variance = demand.variance() if demand.variance() < math.inf else typical_variance(demand)
    within = variance * fmean(variance_of_sum(point, span_weights) for span_weights in weights)
    mean = fmean(means)
    return mean, math.sqrt(within + fmean((span_mean - mean) ** 2 for span_mean in means))
