"""What the items' sales have in common: their movement from period to period, and their season."""

from typing import NamedTuple

import numpy as np

from experiments.studies.plan.demand import Values, divided

_LEAST_FACTOR = 0.02
_MOVEMENT_GAIN = 0.5  # the weight of the latest period in the forecast of the common movement
# Penalties on the logarithm of a pattern's weight, so that it must earn its place.
_MOVEMENT_PENALTY, _SEASON_PENALTY, _OWN_SEASON_PENALTY = 1.0, 3.0, 5.0


class Pattern(NamedTuple):
    """Factors on an item's rate of demand: one row for all items, or one row per item.

    Attributes:
        past: The factor of each period so far.
        coming: The factor of each period of the coming season.
        penalty: What is taken off the logarithm of the weight of a forecast that uses it.
    """

    past: Values
    coming: Values
    penalty: float


def season_length(period_days: float) -> int:
    """Return the periods in a season: a week of days, or else a year. 1 means no season."""
    for days in (7, 365.25):
        periods = days / period_days
        if 2 <= round(periods) <= 53 and abs(periods - round(periods)) < 0.25:
            return round(periods)
    return 1


def patterns(sales: Values, observed: Values, length: int) -> list[Pattern]:
    """Return the patterns that an item may follow, always the same number in the same order.

    They are: none, the common movement, the shared season, both, and the item's own season. Until
    there is enough history for a season, its factors are those of the next simpler pattern.

    Args:
        sales: Units per item and period, with 0 where a period was not observed.
        observed: 1 where a period was observed, and 0 elsewhere.
        length: The periods in a season.
    """
    periods = sales.shape[1]
    means = divided(sales.sum(axis=1), observed.sum(axis=1))
    # The square root lets large items count for more, without letting a few of them decide.
    weights = divided(1.0, np.sqrt(means))
    index = np.maximum(divided(weights @ sales, (weights * means) @ observed, 1.0), _LEAST_FACTOR)
    phase = (np.arange(periods) - periods) % length
    in_phase = np.eye(length)[phase]
    flat = shared = own = np.ones((1, length))
    if periods >= length > 1:
        trend = _trend(index, length)
        shared = own = _normalised((index @ in_phase / (trend @ in_phase))[None])
        if periods >= 2 * length:
            expected = (means[:, None] * observed * trend) @ in_phase
            # The shared season counts as one more season of the item's own sales.
            own = _normalised(
                divided(sales @ in_phase + means[:, None] * shared, expected + means[:, None], 1.0)
            )
    recency = (1 - _MOVEMENT_GAIN) ** np.arange(periods)[::-1]

    def moving(season: Values, penalty: float) -> Pattern:
        latest = recency @ index / (recency @ season[0, phase])
        return Pattern(index[None], latest * season, penalty + _MOVEMENT_PENALTY)

    return [
        Pattern(flat[:, phase], flat, 0.0),
        moving(flat, 0.0),
        Pattern(shared[:, phase], shared, _SEASON_PENALTY),
        moving(shared, _SEASON_PENALTY),
        Pattern(own[:, phase], own, _OWN_SEASON_PENALTY),
    ]


def _trend(index: Values, length: int) -> Values:
    """Return the mean of the season around each period, or of the nearest whole season."""
    means = np.convolve(index, np.ones(length) / length, "valid")
    return np.asarray(means[np.clip(np.arange(len(index)) - length // 2, 0, len(means) - 1)])


def _normalised(factors: Values) -> Values:
    factors = np.maximum(factors, _LEAST_FACTOR)
    return np.asarray(factors / factors.mean(axis=1, keepdims=True))
