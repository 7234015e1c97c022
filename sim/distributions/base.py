"""What every distribution offers."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from sim.numeric import Array, Real, clip, maximum, where
from sim.schema import KeyProblem, Table

_SMALLEST_UNIFORM = 2.0**-54


class Distribution(Table):
    """The distribution of a quantity that is never negative. Methods take a float or an array."""

    name: ClassVar[str]

    # Pydantic's own test would also compare cached arrays, and raise.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, key), getattr(other, key))
            for key in type(self).model_fields
        )

    def __hash__(self) -> int:
        return hash((self.name, self.expectation()))

    @abstractmethod
    def expectation(self) -> float:
        """Return the mean, E[X]."""

    @abstractmethod
    def variance(self) -> float:
        """Return the variance, Var[X]."""

    @abstractmethod
    def quantile(self, share: Real) -> Real:
        """Return the smallest x with P(X ≤ x) ≥ `share`."""

    def support(self) -> tuple[float, float]:
        """Return the least and the greatest possible value."""
        return 0.0, math.inf

    def cdf(self, x: Real) -> Real:
        """Return P(X ≤ x)."""
        low, high = self.support()
        return where(x < low, 0.0, self._cdf(clip(x, low, high)))

    def loss(self, x: Real) -> Real:
        """Return the loss function E[(X − x)⁺]: the mean demand that a stock of x leaves unmet."""
        low, high = self.support()
        return maximum(self._loss(clip(x, low, high)), 0.0) + maximum(low - x, 0.0)

    @abstractmethod
    def _cdf(self, x: Real) -> Real:
        """`cdf` inside the support."""

    @abstractmethod
    def _loss(self, x: Real) -> Real:
        """`loss` inside the support."""

    def _whole(self) -> bool:
        """Whether every possible value is a whole number."""
        return False

    def _raw_draws(self, rng: np.random.RandomState, shape: tuple[int, int]) -> Array:
        """Draw the random numbers, by default uniform, that `_finish_draws` turns into values."""
        return rng.random_sample(shape)

    def _finish_draws(self, raw: Array) -> Array:
        # Inversion keeps draws paired when a sweep moves a parameter.
        return np.asarray(self.quantile(np.maximum(raw, _SMALLEST_UNIFORM)), dtype=float)


def require_order(low: float, high: float) -> None:
    """Raise a `KeyProblem` unless `low` is below `high`."""
    if not low < high:
        raise KeyProblem("low", f"= {low:g} must be below high = {high:g}. Change one of them.")
