"""Distributions on counts and on listed values."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from sim.distributions import special
from sim.distributions.base import Distribution
from sim.distributions.continuous import ByMoments
from sim.numeric import Array, Real, floor, maximum, where
from sim.schema import KeyProblem, NonNegative, Number

_LONGEST_TABLE = 4_000_000
# A fractile that equals a step of the distribution, but for rounding, takes the lower value.
TIE = 1e-12


def count_loss(x: Real, mean: Real, above: Callable[[Real, bool], Real]) -> Real:
    """Return E[max(X − x, 0)] for a count X with this mean. `above` is as `Counts._above`."""
    count = floor(x)
    weighted = where(count < 1, 1.0, above(maximum(count - 1, 0.0), True))
    return mean * weighted - x * above(count, False)


def negative_binomial_above(count: Real, mean: Real, variance: Real, biased: bool = False) -> Real:
    """Return P(X > count) for a negative binomial X. `biased` is as in `Counts._above`."""
    excess = variance - mean
    return special.betainc(count + 1, mean**2 / excess + biased, excess / variance)


class Constant(Distribution):
    """A quantity that always equals `value`."""

    name = "constant"
    value: NonNegative
    # If it was given as a family with sd = 0, the keys as written, which a sweep may still set.
    _written: dict[str, Any] | None = None

    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def expectation(self) -> float:
        return self.value

    def variance(self) -> float:
        return 0.0

    def quantile(self, share: Real) -> Real:
        return self.value + 0.0 * share

    def _cdf(self, x: Real) -> Real:
        return 1.0 + 0.0 * x

    def _loss(self, x: Real) -> Real:
        return 0.0 * x

    def _whole(self) -> bool:
        return self.value.is_integer()


class Counts(Distribution):
    """A distribution on 0, 1, 2, …, inverted through a table of its `cdf`."""

    @abstractmethod
    def _above(self, count: Real, biased: bool = False) -> Real:
        """P(X > count). If `biased`, for the distribution of X − 1 weighted by X."""

    @cached_property
    def _span(self) -> tuple[int, int]:
        mean, reach = self.expectation(), 10 * math.sqrt(self.variance()) + 10
        first = max(0, int(mean - reach))
        while self._above(floor(mean + reach)) > 1e-17 and reach < _LONGEST_TABLE:
            reach *= 1.5
        return first, int(mean + reach)

    @cached_property
    def _steps(self) -> Array:
        first, last = self._span
        return np.maximum.accumulate(1 - self._above(np.arange(first, last + 1.0)))

    def _require_table(self) -> None:
        if self._span[1] - self._span[0] >= _LONGEST_TABLE:
            raise KeyProblem(
                "distribution",
                f'= "{self.name}" would span over {_LONGEST_TABLE:,} counts. '
                'Count in larger units, or use "gamma".',
            )

    def quantile(self, share: Real) -> Real:
        count = float(self._span[0]) + np.searchsorted(self._steps, share)
        return where(share >= 1, self.support()[1], count)

    def _cdf(self, x: Real) -> Real:
        return 1 - self._above(floor(x))

    def _loss(self, x: Real) -> Real:
        return count_loss(x, self.expectation(), self._above)

    def _whole(self) -> bool:
        return True


class Poisson(Counts):
    """A Poisson distribution of counts, whose variance equals its mean."""

    name = "poisson"
    mean: NonNegative

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self._require_table()
        return self

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf if self.mean else 0.0

    def expectation(self) -> float:
        return self.mean

    def variance(self) -> float:
        return self.mean

    def _above(self, count: Real, biased: bool = False) -> Real:
        return special.pdtrc(count, self.mean)


class NegativeBinomial(ByMoments, Counts):
    """A negative binomial distribution of counts, whose variance exceeds its mean."""

    name = "negative-binomial"

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.sd**2 <= self.mean:
            raise KeyProblem(
                "sd",
                f"= {self.sd:g} is too small: a negative binomial's variance exceeds its mean. "
                f'Use more than {math.sqrt(self.mean):.4g}, or "poisson".',
            )
        self._require_table()
        return self

    def _above(self, count: Real, biased: bool = False) -> Real:
        return negative_binomial_above(count, self.mean, self.sd**2, biased)


class Geometric(Distribution):
    """The number of trials up to and including the first success, on 1, 2, …."""

    name = "geometric"
    mean: Annotated[Number, Field(ge=1)]

    def support(self) -> tuple[float, float]:
        return 1.0, math.inf if self.mean > 1 else 1.0

    def expectation(self) -> float:
        return self.mean

    def variance(self) -> float:
        return self.mean * (self.mean - 1)

    def quantile(self, share: Real) -> Real:
        if self.mean == 1:
            return 1.0 + 0.0 * share
        with np.errstate(divide="ignore"):
            return maximum(np.ceil(np.log1p(-share) / math.log1p(-1 / self.mean) - TIE), 1.0)

    def _cdf(self, x: Real) -> Real:
        return 1 - (1 - 1 / self.mean) ** floor(x)

    def _loss(self, x: Real) -> Real:
        return (1 - 1 / self.mean) ** floor(x) * (self.mean + floor(x) - x)

    def _whole(self) -> bool:
        return True


class Listed(Distribution):
    """A distribution on finitely many values."""

    @abstractmethod
    def _points(self) -> tuple[Array, Array]:
        """The values in rising order, and their weights, all above zero."""

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        """The sorted values v, P(X < v) followed by 1, and E[X; X ≥ v] followed by 0."""
        values, weights = self._points()
        running = np.cumsum(np.append(0.0, weights))
        above = np.append(np.cumsum((values * weights)[::-1])[::-1], 0.0)
        return values, running / running[-1], above / running[-1]

    def support(self) -> tuple[float, float]:
        values = self._table[0]
        return float(values[0]), float(values[-1])

    def expectation(self) -> float:
        return float(self._table[2][0])

    def variance(self) -> float:
        values, steps, _ = self._table
        return float(np.sum(np.diff(steps) * (values - self.expectation()) ** 2))

    def quantile(self, share: Real) -> Real:
        values, steps, _ = self._table
        return values[np.searchsorted(steps[1:-1], share - TIE)]

    def _cdf(self, x: Real) -> Real:
        values, steps, _ = self._table
        return steps[np.searchsorted(values, x, side="right")]

    def _loss(self, x: Real) -> Real:
        values, steps, above = self._table
        index = np.searchsorted(values, x, side="right")
        return above[index] - x * (1 - steps[index])

    def _whole(self) -> bool:
        return bool(np.all(self._table[0] % 1 == 0))


class Discrete(Listed):
    """The listed `values`, with the probabilities `weights`, or else equally likely."""

    name = "discrete"
    values: Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    weights: tuple[NonNegative, ...] | None = None

    @model_validator(mode="after")
    def _weights_fit(self) -> Self:
        if self.weights is None:
            return self
        if len(self.weights) != len(self.values):
            raise KeyProblem(
                "weights",
                f"has {len(self.weights)} entries for {len(self.values)} values. "
                "Give one weight per value.",
            )
        if abs(sum(self.weights) - 1) > 1e-6:
            raise KeyProblem("weights", f"sum to {sum(self.weights):g}. Make them sum to 1.")
        return self

    def _points(self) -> tuple[Array, Array]:
        values = np.array(self.values)
        weights = np.array(self.weights or np.ones(len(values)))
        order = np.argsort(values, kind="stable")
        order = order[weights[order] > 0]
        return values[order], weights[order]
