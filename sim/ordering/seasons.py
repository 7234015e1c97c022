"""Moving a level that suits steady demand to the season and growth of the cycles it must cover."""

import math
from collections.abc import Sequence
from statistics import fmean

from sim.distributions import Distribution
from sim.distributions.estimate import typical_variance
from sim.network import StockPoint
from sim.time.demand import factors, variance_of_sum

_MOST_DEVIATIONS = 4.0


def pace(
    site: StockPoint, demand: Distribution, level: float, delays: Sequence[float], cycle: int
) -> float:
    """A factor for the `level` that is best at the season's mean, given typical delays in cycles.

    The level stays as many standard deviations above the demand that it must cover.
    """
    steady, review = site.mean_season, site.ordering.review_period
    coming = factors(site, cycle, math.ceil(max(delays)) + review)
    if not site.carries:  # each order stands alone, for the cycle in which it comes
        return fmean(coming[int(delay)] for delay in delays) / steady
    spans = [delay + review for delay in delays]
    mean, sd = _exposed(site, demand, [steady] * len(coming), spans)
    deviations = min(max((level - mean) / sd, 0.0), _MOST_DEVIATIONS) if sd > 1e-9 * mean else 0.0
    coming_mean, coming_sd = _exposed(site, demand, coming, spans)
    return (coming_mean + deviations * coming_sd) / (mean + deviations * sd)


def _exposed(
    site: StockPoint, demand: Distribution, coming: Sequence[float], spans: Sequence[float]
) -> tuple[float, float]:
    """The mean and the standard deviation of demand over a span that is any one of these."""
    weights = [
        [each * min(span - at, 1.0) for at, each in enumerate(coming[: math.ceil(span)])]
        for span in spans
    ]
    means = [demand.expectation() * sum(each) for each in weights]
    variance = demand.variance() if demand.variance() < math.inf else typical_variance(demand)
    within = variance * fmean(variance_of_sum(site, each) for each in weights)
    mean = fmean(means)
    return mean, math.sqrt(within + fmean((each - mean) ** 2 for each in means))
