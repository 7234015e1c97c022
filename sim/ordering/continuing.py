"""Demand that goes on from the end of a history, under `mode = "forecast"`."""

from dataclasses import replace

import numpy as np

from sim.distributions import History
from sim.distributions.estimate import Moments
from sim.network import StockPoint
from sim.network.points import Continued
from sim.ordering.forecasts import named_forecast
from sim.time.delays import longest_delay

_LEVEL_CYCLES = 13  # over which the forecast of demand without a season is averaged


def continuing(point: StockPoint) -> StockPoint:
    """Return the stock point with a past history replaced by the forecast at its end.

    The forecast's own distribution is what the policy then knows. The simulated demand also has a
    true mean that differs between replications, by as much as the forecast is uncertain.
    """
    history = point.demand
    if not (isinstance(history, History) and history.mode == "forecast"):
        return point
    keys = point.ordering.general
    method = keys.model_copy(update={"forecast": "auto"}) if keys.forecast == "none" else keys
    forecast = named_forecast(method, Moments(0.0, 0.0))
    for value in history.sales.values.tolist():
        forecast.observe(value)
    length = forecast.leader.season_cycles
    path = np.array([forecast.over(1.0, after).mean for after in range(length or _LEVEL_CYCLES)])
    mean, (first, variance) = float(path.mean()), forecast.over(1.0)
    if not (mean and first):
        return replace(point, demand=Moments(mean, mean).distribution())
    dispersion, uncertainty = float(variance / first), min(float(forecast.rate_uncertainty()), 4.0)
    # An error in the mean recurs in every cycle that an order has to cover.
    span = longest_delay(point) + point.ordering.review_period
    known = Moments(mean, dispersion * mean + span * uncertainty * mean**2).distribution()
    season = tuple((path / mean).tolist()) if length and not point.season else point.season
    continued = Continued(dispersion, uncertainty, bool(forecast.whole))
    return replace(point, demand=known, season=season, continued=continued)
