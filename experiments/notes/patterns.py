"""Seasons and trends that the policy does not see, and forecasts that it does not use."""

from collections.abc import Iterator

from sim.distributions import History, is_replay
from sim.distributions.estimate import Moments
from sim.network import StockPoint
from sim.notes import Note
from sim.ordering.forecasts import named_forecast
from sim.scenario.choices import AnyPolicy

_FEWEST, _MOST = 8, 500  # replayed values on which a forecast is tried
_WORTHWHILE = 0.2  # the share of the squared error that it must save


def pattern_notes(site: StockPoint) -> Iterator[Note]:
    """Note a season or trend that the site's policy misses, and forecast keys that do nothing."""
    ordering, keys, moving = site.ordering, site.ordering.general, bool(site.season or site.growth)
    if is_replay(site.demand) and moving:
        yield Note(
            "pattern-on-replay",
            "demand.season and demand.growth multiply the replayed values, on top of any pattern "
            "in them.",
        )
    if not isinstance(ordering.policy, str):
        return
    if not site.policy.reads_demand:
        if moving or keys.forecast != "none":
            cause = "ordering.forecast" if keys.forecast != "none" else "the season or growth"
            yield Note(
                "policy-ignores-demand",
                f"The policy's settings are fixed numbers, so it does not follow {cause}. Policies "
                'that do are "auto", "safety-stock", "newsvendor", and "base-stock" with a cover.',
            )
    elif keys.forecast == "none" and is_replay(site.demand):
        yield from _missed_pattern(site.demand, keys)
    if keys.forecast == "none" and keys.model_fields_set & {"window", "season_cycles"}:
        yield Note(
            "unused-setting",
            "ordering.window and ordering.season_cycles do nothing without an ordering.forecast.",
        )


def _missed_pattern(history: History, keys: AnyPolicy) -> Iterator[Note]:
    """Note if a forecast predicts the replayed history clearly better than the running mean."""
    start = max(history.skipped - _MOST, 0)
    values = history.sales.values[: history.skipped + _MOST].tolist()
    forecast = named_forecast(keys.model_copy(update={"forecast": "auto"}), Moments(0.0, 0.0))
    total, mean_error, forecast_error = sum(values[:start]), 0.0, 0.0
    for index, value in enumerate(values[start:], start):
        if index >= max(history.skipped, 1):
            mean_error += (value - total / index) ** 2
            forecast_error += float(value - forecast.over(1.0).mean) ** 2
        total += value
        forecast.observe(value)
    if len(values) - history.skipped >= _FEWEST and forecast_error < (1 - _WORTHWHILE) * mean_error:
        length = forecast.leader.season_cycles
        pattern = f"a season of {length} periods" if length else "a trend or a drift"
        yield Note(
            "pattern-not-forecast",
            f"The history seems to have {pattern}, which the policy treats as noise. Set "
            'ordering.forecast = "auto": its squared error here is '
            f"{1 - forecast_error / mean_error:.0%} lower.",
        )
