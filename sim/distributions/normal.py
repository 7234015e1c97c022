"""The normal and the truncated normal, in closed form."""

import math
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from sim.distributions.base import Distribution, require_order
from sim.distributions.special import erfcx, log_ndtr, ndtr, ndtri, ndtri_exp
from sim.numeric import Alike, Real, absolute, clip, maximum, minimum, where
from sim.schema import Ceiling, KeyProblem, NonNegative, Number, Scale

_ROOT_2 = math.sqrt(2)
_ROOT_2_PI = math.sqrt(2 * math.pi)
# Past these, the closed forms would lose more than half their digits to cancellation.
MAX_SIGMAS_OUT = 1_000
MAX_SIGMA_PER_WIDTH = 10_000
# Stands in for an infinite bound: the density there is zero in floating point, and inf·0 is NaN.
_FAR = 1e6


def _density(z: Real) -> Real:
    return np.exp(-0.5 * z * z) / _ROOT_2_PI


class Normal(Distribution):
    """A normal draw, with a negative one counted as zero. All moments allow for that."""

    name = "normal"
    mean: NonNegative
    sd: Scale

    def expectation(self) -> float:
        return float(self._loss(0.0))

    def variance(self) -> float:
        z = self.mean / self.sd
        clipped = ndtr(-z)
        excess = _density(z) - z * clipped
        return float(self.sd**2 * (1 - clipped - z * excess - excess**2))

    def quantile(self, share: Real) -> Real:
        return maximum(self.mean + self.sd * ndtri(share), 0.0)

    def _cdf(self, x: Real) -> Real:
        return ndtr((x - self.mean) / self.sd)

    def _loss(self, x: Real) -> Real:
        z = (x - self.mean) / self.sd
        return self.sd * (_density(z) - z * ndtr(-z))


class TruncatedNormal(Distribution):
    """normal(mu, sigma) given that it lies in [low, high]. The bounds are in units.

    Where the whole interval lies to one side of mu, densities and tail areas are divided by the
    density at the nearer bound, so that nothing underflows however far out it is.
    """

    name = "truncated-normal"
    mu: Number
    sigma: Scale
    low: NonNegative = 0.0
    high: Ceiling = math.inf

    @model_validator(mode="after")
    def _computable(self) -> Self:
        require_order(self.low, self.high)
        if max(self.low - self.mu, self.mu - self.high) > MAX_SIGMAS_OUT * self.sigma:
            raise KeyProblem(
                "mu",
                f"= {self.mu:g} is over {MAX_SIGMAS_OUT:,} sigma outside [low, high]. "
                "Move it nearer, or raise sigma.",
            )
        if self.sigma > MAX_SIGMA_PER_WIDTH * (self.high - self.low):
            raise KeyProblem(
                "sigma",
                f"= {self.sigma:g} is over {MAX_SIGMA_PER_WIDTH:,} times high − low. "
                "Lower it, or use the uniform distribution.",
            )
        return self

    @cached_property
    def _ends(self) -> tuple[float, float]:
        return self._score(self.low), min(self._score(self.high), _FAR)

    @cached_property
    def _peak(self) -> float:
        """The score in the interval at which the density is greatest."""
        return float(clip(0.0, *self._ends))

    @cached_property
    def _mass(self) -> float:
        return float(self._area(*self._ends))

    @cached_property
    def _end_shares(self) -> tuple[float, float]:
        return float(ndtr(self._ends[0])), float(ndtr(self._ends[1]))

    def _score(self, x: Alike) -> Alike:
        return (x - self.mu) / self.sigma

    def _height(self, z: Real) -> Real:
        """φ(z) ÷ φ(peak)."""
        return np.exp(-0.5 * (z - self._peak) * (z + self._peak))

    def _tail(self, z: Real) -> Real:
        """The area beyond z, away from mu, ÷ φ(peak)."""
        return self._height(z) * erfcx(absolute(z) / _ROOT_2) * (_ROOT_2_PI / 2)

    def _area(self, start: Real, end: Real) -> Real:
        """(Φ(end) − Φ(start)) ÷ φ(peak)."""
        near, far = self._tail(start), self._tail(end)
        return where(start * end >= 0, absolute(near - far), _ROOT_2_PI - near - far)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def pdf(self, x: Real) -> Real:
        """Return the probability density at x, per unit of x."""
        inside = self._height(self._score(clip(x, self.low, self.high)))
        return where((x < self.low) | (x > self.high), 0.0, inside / (self.sigma * self._mass))

    @cached_property
    def _mean(self) -> float:
        a, b = self._ends
        return float(self.mu + self.sigma * (self._height(a) - self._height(b)) / self._mass)

    def expectation(self) -> float:
        return self._mean

    def variance(self) -> float:
        a, b = self._ends
        if abs(self._peak) < 5 and b - a > 0.1:
            shift = self._score(self._mean)
            edges = (a * self._height(a) - b * self._height(b)) / self._mass
            return float(self.sigma**2 * (1 + edges - shift**2))
        # Far out, or on a thin slice, that formula subtracts near-equal numbers. Integrate.
        reach = min(10.0, 50 / max(abs(self._peak), 1))
        start, end = max(a - self._peak, -reach), min(b - self._peak, reach)
        nodes, weights = np.polynomial.legendre.leggauss(64)
        offsets = start + (nodes + 1) * (end - start) / 2
        weights = weights * self._height(self._peak + offsets)
        centre = np.average(offsets, weights=weights)
        return float(self.sigma**2 * np.average((offsets - centre) ** 2, weights=weights))

    def quantile(self, share: Real) -> Real:
        a, b = self._ends
        if self._peak == 0:
            below, within = self._end_shares
            z = ndtri(minimum(below + share * (within - below), 1.0))
        else:
            side, near, far = (-1, -a, -b) if a > 0 else (1, b, a)
            inner, outer = (1 - share, share) if a > 0 else (share, 1 - share)
            with np.errstate(divide="ignore", invalid="ignore"):
                area = np.logaddexp(log_ndtr(near) + np.log(inner), log_ndtr(far) + np.log(outer))
                z = ndtri_exp(area)
                if near < -30:  # out here SciPy's inverse loses digits; a Newton step restores them
                    z = z + (log_ndtr(z) - area) / z
            z = where(share >= 1, math.inf, side * z)
        return clip(self.mu + self.sigma * z, self.low, self.high)

    def _cdf(self, x: Real) -> Real:
        a, b = self._ends
        return minimum(self._area(a, minimum(self._score(x), b)) / self._mass, 1.0)

    def _loss(self, x: Real) -> Real:
        b = self._ends[1]
        z = minimum(self._score(x), b)
        return self.sigma * (self._height(z) - self._height(b) - z * self._area(z, b)) / self._mass
