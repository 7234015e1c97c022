"""A distribution multiplied by a factor, such as demand in one cycle of a season."""

from sim.distributions.base import Distribution
from sim.distributions.discrete import Constant
from sim.numeric import Real


class _Scaled(Distribution):
    name = "scaled"
    base: Distribution
    factor: float

    def support(self) -> tuple[float, float]:
        low, high = self.base.support()
        return self.factor * low, self.factor * high

    def expectation(self) -> float:
        return self.factor * self.base.expectation()

    def variance(self) -> float:
        return self.factor**2 * self.base.variance()

    def quantile(self, share: Real) -> Real:
        return self.factor * self.base.quantile(share)

    def _cdf(self, x: Real) -> Real:
        return self.base.cdf(x / self.factor)

    def _loss(self, x: Real) -> Real:
        return self.factor * self.base.loss(x / self.factor)


def scaled(base: Distribution, factor: float) -> Distribution:
    """Return the distribution of `factor` × X, where X has the distribution `base`."""
    if factor == 1:
        return base
    return _Scaled.model_construct(base=base, factor=factor) if factor else Constant(value=0.0)
