"""The continuous families other than the normal."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from sim.distributions import special
from sim.distributions.base import Distribution, require_order
from sim.numeric import Array, Real, ratio, where
from sim.schema import KeyProblem, NonNegative, Positive, Scale


class ByMoments(Distribution):
    """A family whose parameters are its mean and its standard deviation."""

    mean: Scale
    sd: Scale

    def expectation(self) -> float:
        return self.mean

    def variance(self) -> float:
        return self.sd**2


class Lognormal(ByMoments):
    """A lognormal distribution. `mean` and `sd` are those of X, and not of its logarithm."""

    name = "lognormal"

    def _log_moments(self) -> tuple[float, float]:
        variance = math.log1p((self.sd / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def _score(self, x: Real) -> Real:
        centre, spread = self._log_moments()
        with np.errstate(divide="ignore"):
            return (np.log(x) - centre) / spread

    def quantile(self, share: Real) -> Real:
        centre, spread = self._log_moments()
        return np.exp(centre + spread * special.ndtri(share))

    def _cdf(self, x: Real) -> Real:
        return special.ndtr(self._score(x))

    def _loss(self, x: Real) -> Real:
        z = self._score(x)
        return self.mean * special.ndtr(self._log_moments()[1] - z) - x * special.ndtr(-z)


class Gamma(ByMoments):
    """A gamma distribution, with shape (mean ÷ sd)² and scale sd² ÷ mean."""

    name = "gamma"

    def _shape_scale(self) -> tuple[float, float]:
        return (self.mean / self.sd) ** 2, self.sd**2 / self.mean

    def quantile(self, share: Real) -> Real:
        shape, scale = self._shape_scale()
        return scale * special.gammaincinv(shape, share)

    def _cdf(self, x: Real) -> Real:
        shape, scale = self._shape_scale()
        return special.gammainc(shape, x / scale)

    def _loss(self, x: Real) -> Real:
        shape, scale = self._shape_scale()
        beyond = special.gammaincc
        return self.mean * beyond(shape + 1, x / scale) - x * beyond(shape, x / scale)

    def _raw_draws(self, rng: np.random.RandomState, shape: tuple[int, int]) -> Array:
        # Inversion would take some twenty times as long, here and for the beta.
        return rng.gamma(*self._shape_scale(), shape)

    def _finish_draws(self, raw: Array) -> Array:
        return raw


class Beta(ByMoments):
    """A beta distribution on [0, 1], for a share such as the shortfall of a delivery."""

    name = "beta"
    mean: Annotated[Scale, Field(lt=1)]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        widest = math.sqrt(self.mean * (1 - self.mean))
        if self.sd >= widest:
            raise KeyProblem(
                "sd",
                f"= {self.sd:g} is too large for a beta with mean {self.mean:g}. "
                f"Use less than {widest:.4g}.",
            )
        return self

    def _shapes(self) -> tuple[float, float]:
        total = self.mean * (1 - self.mean) / self.sd**2 - 1
        return self.mean * total, (1 - self.mean) * total

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def quantile(self, share: Real) -> Real:
        return special.betaincinv(*self._shapes(), share)

    def _cdf(self, x: Real) -> Real:
        return special.betainc(*self._shapes(), x)

    def _loss(self, x: Real) -> Real:
        a, b = self._shapes()
        return self.mean * special.betaincc(a + 1, b, x) - x * special.betaincc(a, b, x)

    def _raw_draws(self, rng: np.random.RandomState, shape: tuple[int, int]) -> Array:
        return rng.beta(*self._shapes(), shape)

    def _finish_draws(self, raw: Array) -> Array:
        return raw


class Exponential(Distribution):
    """An exponential distribution, such as the days between the events of a Poisson process."""

    name = "exponential"
    mean: Positive

    def expectation(self) -> float:
        return self.mean

    def variance(self) -> float:
        return self.mean**2

    def quantile(self, share: Real) -> Real:
        with np.errstate(divide="ignore"):
            return -self.mean * np.log1p(-share)

    def _cdf(self, x: Real) -> Real:
        return -np.expm1(-x / self.mean)

    def _loss(self, x: Real) -> Real:
        return self.mean * np.exp(-x / self.mean)


class Bounded(Distribution):
    """A family on the interval from `low` to `high`."""

    low: NonNegative
    high: NonNegative

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self.low, self.high)
        return self

    def support(self) -> tuple[float, float]:
        return self.low, self.high


class Uniform(Bounded):
    """A distribution in which all values from `low` to `high` are equally likely."""

    name = "uniform"

    def expectation(self) -> float:
        return (self.low + self.high) / 2

    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12

    def quantile(self, share: Real) -> Real:
        return self.low + share * (self.high - self.low)

    def _cdf(self, x: Real) -> Real:
        return (x - self.low) / (self.high - self.low)

    def _loss(self, x: Real) -> Real:
        return (self.high - x) ** 2 / (2 * (self.high - self.low))


class Triangular(Bounded):
    """A density that rises linearly from `low` to `mode`, and falls linearly to `high`."""

    name = "triangular"
    mode: NonNegative

    @model_validator(mode="after")
    def _mode_inside(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise KeyProblem(
                "mode",
                f"= {self.mode:g} is out of range. Use low = {self.low:g} to high = {self.high:g}.",
            )
        return self

    def _sides(self) -> tuple[float, float]:
        width = self.high - self.low
        return width * (self.mode - self.low), width * (self.high - self.mode)

    def expectation(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def variance(self) -> float:
        rise, fall = self.mode - self.low, self.high - self.mode
        return (rise**2 + rise * fall + fall**2) / 18

    def quantile(self, share: Real) -> Real:
        left, right = self._sides()
        return where(
            share * (self.high - self.low) < self.mode - self.low,
            self.low + np.sqrt(share * left),
            self.high - np.sqrt((1 - share) * right),
        )

    def _cdf(self, x: Real) -> Real:
        left, right = self._sides()
        rising = ratio((x - self.low) ** 2, left, 0.0)
        return where(x < self.mode, rising, 1 - ratio((self.high - x) ** 2, right, 0.0))

    def _loss(self, x: Real) -> Real:
        left, right = self._sides()
        rising = self.expectation() - x + ratio((x - self.low) ** 3, 3 * left, 0.0)
        return where(x < self.mode, rising, ratio((self.high - x) ** 3, 3 * right, 0.0))


class Pareto(Distribution):
    """A heavy-tailed distribution, with P(X > x) = (scale ÷ x)^shape for x ≥ scale."""

    name = "pareto"
    shape: Positive
    scale: Positive

    @model_validator(mode="after")
    def _has_mean(self) -> Self:
        if self.shape <= 1:
            raise KeyProblem("shape", f"= {self.shape:g} gives an infinite mean. Use more than 1.")
        return self

    def support(self) -> tuple[float, float]:
        return self.scale, math.inf

    def expectation(self) -> float:
        return self.scale * self.shape / (self.shape - 1)

    def variance(self) -> float:
        if self.shape <= 2:
            return math.inf
        return self.expectation() ** 2 / (self.shape * (self.shape - 2))

    def quantile(self, share: Real) -> Real:
        with np.errstate(divide="ignore"):
            return self.scale * np.exp(-np.log1p(-share) / self.shape)

    def _cdf(self, x: Real) -> Real:
        return 1 - (self.scale / x) ** self.shape

    def _loss(self, x: Real) -> Real:
        return x * (self.scale / x) ** self.shape / (self.shape - 1)
