"""Order-up-to levels for demand that is known only by its mean and variance.

The demand in question is that of the protection interval: the lead time plus one review period.
Its length in review periods is called `periods` here. Amounts are floats or arrays.
"""

from collections.abc import Callable, Sequence

import numpy as np

from sim.distributions.estimate import Moments, least_stock
from sim.numeric import Real, clip, maximum, minimum, ratio

_HIGHEST_FRACTILE = 0.9999  # for stock that costs nothing to hold
_MOST_SHADING = 0.5  # of a level; see `shading`
_MOST_SPANS = 10  # groups of steps that stand for a review period


def critical_fractile(underage: Real, overage: Real) -> Real:
    """Return the newsvendor's fractile, from the costs of a unit too few and a unit too many."""
    return clip(ratio(underage, underage + maximum(overage, 0.0), 0.0), 0.0, _HIGHEST_FRACTILE)


def lost_sales_fractile(underage: Real, holding: Real, demand: Moments, periods: Real) -> Real:
    """Return the fractile of `demand` that is the best order-up-to level when sales are lost.

    With n periods, a level S costs h·S + (p + n·h)·(lost units per period), less a constant. The
    newsvendor's p ÷ (p + h) is too high, because it charges for one shortage in every protection
    interval that contains it, as if the customer were still waiting.

    Args:
        underage: p, the margin and the penalty per unit lost.
        holding: h, per unit per review period.
        demand: The demand of the protection interval.
        periods: n.
    """
    lowest = critical_fractile(underage, periods * holding)
    repeats = _repeats(1 - lowest, demand, periods)
    return clip(1 - (1 - lowest) * repeats / periods, 0.0, _HIGHEST_FRACTILE)


def level_for_fill_rate(
    allowed: Real,
    demand: Moments,
    in_lead_time: Moments,
    periods: Real,
    backorders: bool,
) -> Real:
    """Return the least level that leaves `allowed` units unmet per review period, on average.

    Args:
        allowed: Units.
        demand: The demand of the protection interval.
        in_lead_time: The demand of the lead time alone, whose shortages were counted earlier.
        periods: The length of the protection interval, in review periods.
        backorders: Whether unmet demand waits, rather than being lost.
    """

    def unmet(level: Real) -> Real:
        return unmet_per_review(level, demand, in_lead_time, periods, backorders)

    return least_stock(unmet, allowed, demand)


def unmet_per_review(
    level: Real, demand: Moments, in_lead_time: Moments, periods: Real, backorders: bool
) -> Real:
    """Return the mean units per review period that find no stock, under an order-up-to `level`.

    `level_for_fill_rate` describes the other arguments.
    """
    short = demand.loss(level)
    newly_short = short - in_lead_time.loss(level)
    if backorders:
        return newly_short
    # The units short lie further out in the tail than the level does.
    return minimum(newly_short, short / _repeats(demand.tail(level) / 2, demand, periods))


def level_for_time_in_stock(fractile: Real, spans: Sequence[tuple[Real, Moments]]) -> Real:
    """Return the least level that leaves no backlog for a share `fractile` of the time.

    With the fractile p ÷ (p + h), this is the best level when holding and backlog costs accrue
    throughout the review period.

    Args:
        fractile: The share of the time.
        spans: For each stretch of the review period, latest first, its share of the period and
            the demand that the level must have covered by then.
    """
    longest = spans[0][1]

    def short(level: Real) -> Real:
        return longest.mean * sum((share * demand.tail(level) for share, demand in spans), 0.0)

    return least_stock(short, longest.mean * (1 - fractile), longest) * (fractile > 0)


def spans_by_step(
    demand_over: Callable[[Real], Moments], cycles: Real, review: int, steps: int
) -> list[tuple[Real, Moments]]:
    """Return the `spans` of `level_for_time_in_stock` for demand that comes in every step.

    Args:
        demand_over: Returns the demand of a number of cycles.
        cycles: The length of the protection interval.
        review: The cycles in a review period.
        steps: The steps per cycle.
    """
    count = min(review * steps, _MOST_SPANS)
    before_end = (review * (index + 0.5) / count - 0.5 / steps for index in range(count))
    return [(1 / count, demand_over(maximum(cycles - early, 0.0))) for early in before_end]


def shading(uncertainty: Real) -> Real:
    """Return a factor, from 0.5 to 1, for a level that rests on a shaky estimate of demand.

    Stock cannot be sent back when the estimate falls, and a slow mover takes long to sell it off.
    So a level that is too high costs more than one that is too low, which the next order corrects.

    Args:
        uncertainty: The estimate's squared coefficient of variation, times the cycles covered.
    """
    return 1 - _MOST_SHADING * uncertainty / (1 + uncertainty)


def _repeats(chance_short: Real, demand: Moments, periods: Real) -> Real:
    """Return in how many protection intervals one shortage shows, from 1 to `periods`.

    It shows in all of them if stock is often short or demand comes in lumps, and in one if a
    shortage takes an unlucky run of periods. The curve between those two ends is fitted to
    simulations of gamma demand.
    """
    smooth = np.minimum(1.4 * np.sqrt(chance_short), 1.0)
    variation = periods * ratio(demand.variance, demand.mean * demand.mean, 0.0)  # CV² per period
    repeats = np.exp(np.log(periods) * (smooth + (1 - smooth) * variation / (variation + 2)))
    return repeats if repeats.ndim else float(repeats)
