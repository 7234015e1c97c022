"""Setting levels period by period, and calibrating their promised service on what followed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from experiments.studies.plan.demand import Demand, Values, divided
from experiments.studies.plan.forecasting import forecasts
from experiments.studies.plan.goals import Chooser, Goal
from experiments.studies.plan.replay import Period, Replay
from experiments.studies.plan.service import Curves, Policy, calibrated
from experiments.studies.plan.terms import YEAR_DAYS, Terms
from sim.distributions.estimate import Moments

_ODDS_FACTORS = np.geomspace(1 / 4, 32, 29)
_MEMORY = 0.93  # the share of the evidence that is kept per period, if that is a week
_PRIOR_SHORTAGES = 4.0  # the evidence, in shortages, that the uncalibrated forecast is worth
_LEAST_HISTORY = 3  # periods before the first replayed order
_USUAL_REPLAY, _LONGEST_REPLAY = 78, 365  # periods
_ERRATIC = [0.5, 3.0]  # bounds on the squared coefficient of variation of a period's demand
_FINAL_DETAIL = 4


@dataclass(frozen=True)
class Decision:
    """The policies chosen on one day, and what they were chosen from."""

    demand: Demand
    curves: Curves
    chooser: Chooser
    policy: Policy
    odds_factor: Values
    dead: Values


class Calibration:
    """Finds the factor on the odds of a shortage that would have made past promises come true."""

    def __init__(self, period_days: float) -> None:
        # Longer periods are fewer, so their evidence fades less than in proportion to their length.
        self._memory = _MEMORY ** (min(period_days, 31) / 7) ** 0.75
        self._promised = np.zeros(len(_ODDS_FACTORS))  # units short, under each factor
        self._expected = self._demand = self._unmet = self._shortages = 0.0

    def add(self, short: Values, rate: Values, period: Period, weights: Values) -> None:
        """Take in a period, with the uncalibrated share short and the demand expected for it."""
        expected = rate * period.counted * weights
        promised = calibrated(short, _ODDS_FACTORS[:, None]) @ expected
        self._promised = self._memory * self._promised + promised
        self._expected = self._memory * self._expected + expected.sum()
        self._demand = self._memory * self._demand + period.demand @ weights
        self._unmet = self._memory * self._unmet + period.unmet @ weights
        # Shortages that were expected and did not happen are evidence too.
        seen = ((period.unmet > 0).sum() + 2 * short @ period.counted) / 2
        self._shortages = self._memory * self._shortages + seen

    @property
    def odds_factor(self) -> float:
        """The factor, which stays near 1 until there have been enough shortages to judge by."""
        if not (self._demand and self._expected) or np.ptp(self._promised) < 1e-6 * self._expected:
            return 1.0
        promised = self._promised / self._expected
        logarithm = np.interp(self._unmet / self._demand, promised, np.log(_ODDS_FACTORS))
        return float(np.exp(logarithm * self._shortages / (self._shortages + _PRIOR_SHORTAGES)))


def first_replayed(periods: int, period_days: float, terms: Terms) -> int:
    """Return how many of the periods of sales come before the first one that is replayed."""
    wanted = np.clip(
        6 * np.quantile(terms.lead + terms.review, 0.9), _USUAL_REPLAY, _LONGEST_REPLAY
    )
    wanted = max(wanted, min(YEAR_DAYS / period_days, _LONGEST_REPLAY))
    return min(max(_LEAST_HISTORY, min(periods // 5, 13), periods - int(wanted)), periods)


def decisions(
    sales: Values,
    period_days: float,
    terms: Terms,
    goal: Goal,
    overrule: Callable[[Demand], Demand] = lambda demand: demand,
) -> Iterator[tuple[Decision, Period | None]]:
    """Yield the decision before each replayed period with what followed, and lastly today's.

    Each decision, including its calibration, rests only on the sales before it.

    Args:
        sales: Units per item and period, with NaN where a period was not observed.
        period_days: The length of a period.
        terms: The items' terms.
        goal: The plan's goal.
        overrule: Changes today's forecast, where the user has given one.
    """
    items, periods = sales.shape
    first = first_replayed(periods, period_days, terms)
    replay = Replay(terms, periods - first)
    # A promise to each item is calibrated among items that are about as erratic as it is.
    bounds = [] if goal.is_shared else _ERRATIC
    calibrations = [Calibration(period_days) for _ in range(len(bounds) + 1)]
    promises = np.zeros((2, periods - first, items))
    delay, rows = np.floor(terms.lead).astype(int), np.arange(items)
    for now, forecast in enumerate(forecasts(sales, period_days, first), first):
        demand = overrule(forecast) if now == periods else forecast
        dead = _stopped_selling(sales[:, :now], period_days)
        dead &= (demand.path == forecast.path).all(axis=1)
        curves = Curves(demand, terms, _FINAL_DETAIL if now == periods else 1)
        groups = np.searchsorted(bounds, divided(demand.dispersion, curves.rate, np.inf))
        odds_factor = np.array([calibration.odds_factor for calibration in calibrations])[groups]
        chooser = Chooser(curves, terms, goal, odds_factor, dead)
        decision = Decision(demand, curves, chooser, chooser.policy(), odds_factor, dead)
        if now == periods:
            yield decision, None
            return
        known = np.asarray(np.isfinite(sales[:, :now]).any(axis=1))
        period = replay.step(decision.policy, sales[:, now], known)
        promises[:, now - first] = curves.outcome(decision.policy).short, curves.rate
        short, rate = promises[:, np.maximum(now - first - delay, 0), rows]
        weights = np.ones(items)
        if not goal.is_shared:
            # A promise to each item is not to be judged by the largest items alone, nor by those
            # that are left unstocked on purpose.
            size = np.maximum(rate + demand.dispersion, period.demand / 20)
            weights = divided(short < 1, np.sqrt(size))
        for group, calibration in enumerate(calibrations):
            members = groups == group
            among = Period(*(values[members] for values in period))
            calibration.add(short[members], rate[members], among, weights[members])
        yield decision, period


def fill_rate_interval(decision: Decision, terms: Terms) -> tuple[Values, Values]:
    """Return each item's fill rate at either end of the 95% interval of its rate of demand."""
    demand, ends = decision.demand, []
    # Smoothing with gain g leaves the rate with a share g of the variance of a forecast error.
    error = Moments(1.0, divided(demand.gain * demand.dispersion, decision.curves.rate))
    for share in (0.975, 0.025):
        factor = np.maximum(error.quantile(share), 1e-6)
        known = replace(demand, path=demand.path * factor[:, None], gain=0 * demand.gain)
        short = Curves(known, terms, 2).outcome(decision.policy).short
        ends.append(1 - calibrated(short, decision.odds_factor))
    return ends[0], ends[1]


def _stopped_selling(sales: Values, period_days: float) -> Values:
    """Return which items sold nothing in the last year, or in all of a shorter history."""
    recent = sales[:, -max(round(YEAR_DAYS / period_days), 1) :]
    return np.asarray(np.isfinite(recent).any(axis=1) & ~(recent > 0).any(axis=1))
