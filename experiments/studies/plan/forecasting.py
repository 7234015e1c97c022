"""Forecasts for a whole catalogue, in which every item borrows strength from the others.

An item's forecast is a weighted average of exponential smoothers, each applied to its sales after
one of the patterns in `seasons.py` has been taken out. Three more things are pooled: the record of
each smoother, what slow movers went on to sell, and the variance of the forecast errors.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import xlogy

from experiments.studies.plan.demand import Demand, Values, divided
from experiments.studies.plan.seasons import patterns, season_length

_GAINS = np.array([0.01, 0.05, 0.1, 0.2, 0.35, 0.6, 0.9])
_REACTION_PENALTY = 4.0  # on the logarithm of a smoother's weight, per unit of gain
_SCORE_MEMORY, _ERROR_MEMORY, _SLOW_MEMORY = 0.97, 0.95, 0.9  # the shares kept per period
_POOLED_ITEMS = 10.0  # the catalogue's record counts as much as that of this many items
_WORST_SCORE = 6.0  # of one period, so that one freak sale cannot choose the smoother
_POOLED_SALES = 8.0  # the pooled dispersion counts as this many of an item's periods with a sale
# Slow movers are grouped by their expected number of sales per period, up to the last bound.
_SLOW_GROUPS = np.array([0.002, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6])
_SLOW_EVIDENCE = 30.0  # item-periods at which half of a group's past error is corrected
_LARGEST_SALE = 8.0  # in usual sales, as evidence about other slow movers
# A sale counts as at most this many usual errors above the forecast: in the smoothers, and in the
# estimate of their errors.
_SALE_CAP, _ERROR_CAP = 2.25, 4.0
_LEARNING_PERIODS = 110  # before the first forecast that is wanted
_LONGEST_HISTORY = 400  # periods


def forecasts(sales: Values, period_days: float, first: int) -> Iterator[Demand]:
    """Yield the forecast made after `first` periods of sales, and after each later period.

    No forecast uses a sale that came after it was made. The last one is today's.

    Args:
        sales: Units per item and period, with NaN where a period was not observed.
        period_days: The length of a period.
        first: At least 1.
    """
    observed = np.isfinite(sales).astype(float)
    units = np.maximum(np.nan_to_num(sales), 0.0)
    believed = units.copy()
    forecaster = _Forecaster(len(sales), season_length(period_days))
    for now in range(max(first - _LEARNING_PERIODS, 1), sales.shape[1] + 1):
        known = slice(max(now - _LONGEST_HISTORY, 0), now)
        demand = forecaster.forecast(units[:, known], believed[:, known], observed[:, known])
        if now >= first:
            yield demand
        if now < sales.shape[1]:
            believed[:, now] = forecaster.believed(units[:, now], units[:, now - 1])
            forecaster.learn(units[:, now], observed[:, now])


class _Forecaster:
    """Makes a forecast, learns from the period that follows it, and so on in turn."""

    def __init__(self, items: int, season: int) -> None:
        self._season = season
        self._scores: Values = np.zeros((items, 1, 1))  # by item, pattern and gain
        # Faded sums. The ratio of the first two is an item's dispersion.
        self._squared_errors, self._volume, self._sales_seen = np.zeros((3, items))
        self._slow_errors, self._slow_periods = np.zeros((2, len(_SLOW_GROUPS) + 1))

    def forecast(self, sales: Values, believed: Values, observed: Values) -> Demand:
        """Return the forecast from these periods' sales, and the part that was believed."""
        periods, sold = observed.sum(axis=1), sales.sum(axis=1)
        self._mean, self._has_sold = divided(sold, periods), sold > 0
        # The tiny floor carries a rate across a long run of periods that were not observed.
        recency = (1 - _GAINS) ** np.arange(sales.shape[1])[::-1, None] + 1e-200
        candidates, smoothed = patterns(sales, observed, self._season), believed @ recency
        # Spikes are demand too, so they are spread over the long run and not forgotten.
        spikes = divided((sales - believed) @ recency[:, 0], observed @ recency[:, 0])
        rates = np.stack(
            [divided(smoothed, (observed * pattern.past) @ recency) for pattern in candidates], 1
        )
        rates += spikes[:, None, None]
        weights = self._weights(np.array([pattern.penalty for pattern in candidates]))
        shares = (weights * rates).sum(axis=2)
        path = np.zeros((len(sales), self._season))
        for column, pattern in enumerate(candidates):
            path += shares[:, [column]] * pattern.coming
            rates[:, column] *= pattern.coming[:, :1]
        self._candidates = rates

        whole = (sales == np.floor(sales)).all(axis=1)
        rate = path.mean(axis=1)
        self._dispersion = self._pooled_dispersion(rate, whole)
        path = self._with_slow_prior(path, sales, periods)
        self._expected = path[:, 0]
        gains = np.maximum(_GAINS, 1 / np.maximum(periods, 1)[:, None])
        return Demand(path, self._dispersion, (weights.sum(axis=1) * gains).sum(axis=1), whole)

    def believed(self, sales: Values, previous: Values) -> Values:
        """Return one period's sales without their spikes. A second large sale in a row is kept."""
        return np.minimum(sales, np.maximum(self._ceiling(_SALE_CAP), previous))

    def _ceiling(self, deviations: float) -> Values:
        """Return the sale that lies this many usual errors above the latest forecast."""
        # For intermittent demand the dispersion is about the size of a sale, which is no surprise.
        usual_error = np.maximum(np.sqrt(self._dispersion * self._expected), self._dispersion / 2)
        usual_error = np.maximum(usual_error, 0.1 * self._expected)
        return np.where(self._sales_seen > 2, self._expected + deviations * usual_error, np.inf)

    def learn(self, sales: Values, observed: Values) -> None:
        """Score the latest forecast against one period's sales."""
        # Before its first sale, every smoother of an item says the same and its errors say nothing.
        scored = (observed > 0) & self._has_sold
        actual = sales[:, None, None]
        expected = 0.98 * self._candidates + 0.02 * self._mean[:, None, None] + 1e-12
        deviance = 2 * (xlogy(actual, actual / expected) - actual + expected)
        deviance -= deviance.min(axis=(1, 2), keepdims=True)
        scale = np.maximum(self._dispersion, 1e-4 * self._mean)[:, None, None]
        scores = divided(deviance, scale) * scored[:, None, None]
        scores *= _WORST_SCORE / np.maximum(scores.max(axis=(1, 2), keepdims=True), _WORST_SCORE)
        self._scores = _SCORE_MEMORY * self._scores + scores

        # A period without a sale says nothing new about the size of sales, so nothing fades.
        memory = np.where(sales > 0, _ERROR_MEMORY, 1.0)
        capped = np.minimum(sales, self._ceiling(_ERROR_CAP))
        errors = capped - self._expected
        self._squared_errors = memory * self._squared_errors + scored * errors**2
        self._volume = memory * self._volume + scored * (capped + self._expected) / 2
        self._sales_seen = memory * self._sales_seen + scored * (sales > 0)

        surprise = np.minimum(sales / self._sale_size, _LARGEST_SALE) - self._frequency
        groups, counted = len(self._slow_errors), observed * self._has_history
        self._slow_errors *= _SLOW_MEMORY
        self._slow_periods *= _SLOW_MEMORY
        self._slow_errors += np.bincount(self._group, counted * surprise, groups)
        self._slow_periods += np.bincount(self._group, counted, groups)

    def _weights(self, penalties: Values) -> Values:
        """Return Bayesian weights by item, pattern and gain, from a quasi-Poisson likelihood."""
        selling = max(int(self._has_sold.sum()), 1)
        pooled = self._scores.sum(axis=0) / selling * min(_POOLED_ITEMS, selling - 1)
        logarithms = -(self._scores + pooled) / 2 - penalties[:, None] - _REACTION_PENALTY * _GAINS
        weights = np.exp(logarithms - logarithms.max(axis=(1, 2), keepdims=True))
        return np.asarray(weights / weights.sum(axis=(1, 2), keepdims=True))

    def _pooled_dispersion(self, rate: Values, whole: Values) -> Values:
        """Shrink each item's dispersion towards that of items of its size (Taylor's law)."""
        measured = divided(self._squared_errors, self._volume)
        size = np.log(np.maximum((rate + self._mean) / 2, 1e-9))
        trust = self._sales_seen / (self._sales_seen + _POOLED_SALES)
        usable = (trust > 0) & (measured > 1e-9 * self._mean)
        if usable.any():
            weights, sizes, logarithms = trust[usable], size[usable], np.log(measured[usable])
            centre, usual = (np.average(column, weights=weights) for column in (sizes, logarithms))
            # With few items, the slope stays near a half: between a Poisson and a constant CV.
            slope = (weights @ ((sizes - centre) * (logarithms - usual)) + 1) / (
                weights @ (sizes - centre) ** 2 + 2
            )
            size = np.where(self._has_sold, size, centre)
            pooled = np.exp(usual + np.clip(slope, 0.0, 1.0) * (size - centre))
        else:
            pooled = np.maximum(0.25 * rate, whole)  # a CV of a half, or a Poisson if that is more
        dispersion = np.where(usable | (trust == 0), measured**trust * pooled ** (1 - trust), 0.0)
        return np.asarray(np.maximum(dispersion, whole * np.clip(1 - rate, 0.0, 1.0)))

    def _with_slow_prior(self, path: Values, sales: Values, periods: Values) -> Values:
        """Move slow and new items' forecasts towards what such items went on to sell."""
        sizes = divided(sales.sum(axis=1), (sales > 0).sum(axis=1))
        usual = np.quantile(sizes[self._has_sold], 0.25) if self._has_sold.any() else 1.0
        self._sale_size = np.where(self._has_sold, sizes, usual)
        self._has_history = periods > 0
        rate = path.mean(axis=1)
        self._frequency = path[:, 0] / self._sale_size
        self._group = np.searchsorted(_SLOW_GROUPS, rate / self._sale_size)
        correction = self._slow_errors / (self._slow_periods + _SLOW_EVIDENCE)
        correction[-1] = 0.0
        corrected = np.maximum(rate + correction[self._group] * self._sale_size, rate / 2)
        shape = divided(path, rate[:, None], 1.0)
        return np.asarray(shape * (corrected * self._has_history)[:, None])
