"""Forecasts of demand from its past alone, in floats or arrays."""

from abc import ABC, abstractmethod

from sim.distributions.estimate import Estimate
from sim.numeric import Real


class Forecast(ABC):
    """One replication's, or one for each of a batch."""

    periods = 0  # of demand that it rests on

    @abstractmethod
    def observe(self, demand: Real) -> None:
        """Take in one more period's demand, in units."""

    @abstractmethod
    def over(self, cycles: Real) -> Estimate:
        """The demand of the coming cycles, which need not be whole, with its error."""


class OrderForecast(Forecast):
    """What a seller expects its buyers to order: a mean that forgets, once it has enough to.

    It passes over the first orders, which fill empty pipelines or wait for stock to run down.
    """

    _WEIGHT = 0.1  # of the latest period, at least
    _ERROR_WEIGHT = 0.05
    _FIRST_ERROR = 0.3  # as a share of the mean, until errors have been seen

    def __init__(self) -> None:
        self._started = False
        self._mean: Real = 0.0
        self._squared_error: Real = 0.0
        self._weight = 1.0

    def observe(self, demand: Real) -> None:
        if not self._started:
            self._started = True
            return
        self.periods += 1
        self._weight = max(1 / self.periods, self._WEIGHT)
        error = demand - self._mean
        self._mean = self._mean + self._weight * error
        if self.periods == 1:
            error = self._FIRST_ERROR * demand
        weight = max(1 / self.periods, self._ERROR_WEIGHT)
        self._squared_error = self._squared_error + weight * (error * error - self._squared_error)

    def over(self, cycles: Real) -> Estimate:
        # An error in the mean recurs in every cycle, and does not average out.
        recurring = 1 + (cycles - 1) * self._weight / 2
        return Estimate(self._mean * cycles, self._squared_error * cycles * recurring)
