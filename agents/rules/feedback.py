"""Feedback rules, which move α to bring an observed rate to a target."""

import math

from agents.rules.base import Rule
from agents.views.seen import Seen
from sim.numeric import Real, where


class Proportional(Rule):
    """The paper's rule: the next α is α + η·(observed − target) ÷ target.

    Args:
        rate: η, the change in α per unit of relative error.
        target: The desired value of the observed rate.
        signal: The name of that rate, such as "penalty_rate". While it is NaN, α is held.
    """

    reads_signal = True

    def __init__(self, rate: Real, target: Real, signal: str) -> None:
        self.rate, self.target, self.signal = rate, target, signal

    def error(self, seen: Seen) -> Real:
        """Return the relative error (observed − target) ÷ target of the cycle just closed."""
        observed: Real = getattr(seen, self.signal)
        return (observed - self.target) / self.target

    def __call__(self, seen: Seen) -> Real:
        error = self.error(seen)
        return seen.alpha + where(error == error, self.rate * error, 0.0)


class ProportionalIntegral(Proportional):
    """The paper's step, which integrates the error, plus `gain` times the change in the error.

    In this velocity form the only integrator is α itself, which is clipped: it cannot wind up.
    """

    def __init__(self, rate: Real, target: Real, gain: Real, signal: str) -> None:
        super().__init__(rate, target, signal)
        self.gain = gain
        self._last: Real = math.nan

    def __call__(self, seen: Seen) -> Real:
        error = self.error(seen)
        change = error - self._last
        self._last = where(error == error, error, self._last)
        return super().__call__(seen) + where(change == change, self.gain * change, 0.0)
