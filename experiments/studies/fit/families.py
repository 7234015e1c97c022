"""Maximum-likelihood estimates of the seven families of demand."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy  # its subpackages load on first use, so a refusal does not wait for them
from pydantic import ValidationError

from experiments.studies.fit import likelihood
from experiments.studies.fit.likelihood import Sample, log_likelihood
from sim.distributions import Distribution
from sim.distributions.continuous import Gamma, Lognormal, Pareto
from sim.distributions.discrete import NegativeBinomial, Poisson
from sim.distributions.normal import Normal, TruncatedNormal

# A truncated normal's likelihood may rise without end as μ and σ grow (a "runaway"). The search
# stops with σ within this many sample deviations, and μ within this many σ. That is close to the
# exponential limit, and still inside what `TruncatedNormal` can compute with.
_FARTHEST = 500.0
# Below this sd ÷ mean, the gamma's log-likelihood is mostly rounding error.
_NARROWEST_GAMMA = 1e-4


class CannotFit(Exception):
    """A family cannot be fitted to the sample. The message gives the reason, as a clause."""


@dataclass(frozen=True)
class Estimate:
    """The maximum-likelihood fit of one family.

    Attributes:
        distribution: The fitted distribution.
        log_likelihood: The log-likelihood of the sample under it.
        estimated: The number of parameters taken from the data.
        note: A caution about the fit, worded to follow the family's name.
        runaway: Whether the likelihood has no maximum at finite parameters.
        bounds: How many of the estimated parameters are ends of the data.
    """

    distribution: Distribution
    log_likelihood: float
    estimated: int
    note: str = ""
    runaway: bool = False
    bounds: int = 0


def estimate_all(
    sample: Sample, low: float | None, high: float | None
) -> tuple[dict[str, Estimate], dict[str, str]]:
    """Fit every family. Return the estimates, and the reasons for any failures, by family name.

    `low` and `high` bound the truncated normal, in units. One that is None comes from the data.
    """
    estimators: dict[str, Callable[[Sample], Estimate]] = {
        TruncatedNormal.name: partial(_truncated_normal, low=low, high=high),
        NegativeBinomial.name: _negative_binomial,
        Pareto.name: _pareto,
        Normal.name: _normal,
        Poisson.name: _poisson,
        Gamma.name: _gamma,
        Lognormal.name: _lognormal,
    }
    estimates, reasons = {}, {}
    for name, estimator in estimators.items():
        try:
            estimate = estimator(sample)
            if sample.size <= estimate.estimated:
                raise CannotFit(f"its {estimate.estimated} parameters need more values")
            if not math.isfinite(estimate.log_likelihood):
                raise CannotFit("it gives some of the values no chance at all")
            estimates[name] = estimate
        except CannotFit as reason:
            reasons[name] = str(reason)
        except (ValidationError, OverflowError):
            reasons[name] = "its best fit spans more than the simulator can draw from"
    return estimates, reasons


def infinite_variance(distribution: Distribution) -> bool:
    """Whether a fitted family has no finite variance, as a Pareto with a shape of 2 or less."""
    return isinstance(distribution, Pareto) and distribution.shape <= 2


def _peak(sample: Sample, height: Callable[[float, float], float]) -> tuple[float, float]:
    """Return the two arguments that maximise a log-likelihood. Both should be of order 1."""
    with np.errstate(all="ignore"):
        search = scipy.optimize.minimize(
            lambda point: -height(*point) / sample.size,
            np.zeros(2),
            method="Nelder-Mead",
            options={
                "initial_simplex": [[0, 0], [0.3, 0], [0, -0.3]],
                "xatol": 1e-6,
                "fatol": 1e-6,
                "maxiter": 2000,
            },
        )
    if not search.success:
        raise CannotFit("the search for its best fit did not settle")
    return float(search.x[0]), float(search.x[1])


def _peak_near(height: Callable[[float], float], start: float, reach: float) -> float:
    """Return the argument that maximises a log-likelihood within `reach` of `start`."""
    with np.errstate(all="ignore"):
        search = scipy.optimize.minimize_scalar(
            lambda x: -height(x), bounds=(start - reach, start + reach), options={"xatol": 1e-9}
        )
    return float(search.x)


def _positive_peak(height: Callable[[float], float], start: float, reach: float) -> float:
    """Maximise a log-likelihood over a positive argument, whose logarithm may move by `reach`."""
    return math.exp(_peak_near(lambda log: height(math.exp(log)), math.log(start), reach))


def _require_spread(sample: Sample) -> None:
    if sample.points[-1] - sample.points[0] <= 2 * sample.reach:
        raise CannotFit("the values are too alike to settle its spread")


def _require_counts(sample: Sample) -> None:
    if not sample.counts:
        broken = sample.points[sample.points % 1 > 0][0]
        raise CannotFit(f"it is for whole numbers, and the history holds {broken:.15g}")


def _require_positive(sample: Sample) -> None:
    if sample.points[0] == 0:
        raise CannotFit("it is for values above zero, and the history holds a zero")


def _truncated_normal(sample: Sample, low: float | None, high: float | None) -> Estimate:
    _require_spread(sample)
    least, most = float(sample.points[0]), float(sample.points[-1])
    start = max(least - sample.reach, 0.0) if low is None else low
    end = most + sample.reach if high is None else high
    if least < start:
        raise CannotFit(f"the history holds {least:.15g}, below --low {start:.15g}")
    if most > end:
        raise CannotFit(f"the history holds {most:.15g}, above --high {end:.15g}")

    # In standard scores u the density is exp(tilt·u − bend·u²/2). The runaway, which is at
    # infinity in μ and σ, is then the plain edge bend = 0.
    def flattest(tilt: float) -> float:
        return (1 + tilt**2) / _FARTHEST**2

    def moments(tilt: float, bend: float) -> tuple[float, float]:
        return sample.mean + sample.sd * tilt / bend, sample.sd / math.sqrt(bend)

    def height(tilt: float, bend: float) -> float:
        return log_likelihood(sample, likelihood.normal(*moments(tilt, bend)), start, end)

    tilt, root = _peak(sample, lambda tilt, root: height(tilt, flattest(tilt) + (1 + root) ** 2))
    bend = flattest(tilt) + (1 + root) ** 2
    runaway = bend < 2 * flattest(tilt)
    if runaway:
        tilt = _peak_near(lambda tilt: height(tilt, flattest(tilt)), tilt, 0.1)
        bend = flattest(tilt)
    mu, sigma = moments(tilt, bend)
    fitted = TruncatedNormal(mu=mu, sigma=sigma, low=start, high=end)
    note = (
        f"has no best fit: its likelihood keeps rising as σ grows and μ runs off towards "
        f"{'−' if tilt < 0 else '+'}∞, where it becomes an exponential curve between the bounds. "
        "The μ and σ shown reproduce that curve, and are not a mean and a spread"
    )
    bounds = (low is None) + (high is None)
    return Estimate(
        fitted, height(tilt, bend), 2 + bounds, note if runaway else "", runaway, bounds
    )


def _negative_binomial(sample: Sample) -> Estimate:
    _require_counts(sample)
    mean, excess = sample.mean, sample.sd**2 - sample.mean
    if excess <= 1e-9 * mean:
        raise CannotFit(
            f"it needs a variance above the mean, and the history has variance "
            f"{sample.sd**2:.4g} and mean {mean:.4g}"
        )

    def height(log_size: float) -> float:
        size = math.exp(log_size)
        return sample.total(scipy.stats.nbinom.logpmf(sample.points, size, size / (size + mean)))

    log_size = _peak_near(height, math.log(mean**2 / excess), 12)
    fitted = NegativeBinomial(mean=mean, sd=math.sqrt(mean + mean**2 / math.exp(log_size)))
    return Estimate(fitted, height(log_size), 2)


def _poisson(sample: Sample) -> Estimate:
    _require_counts(sample)
    fitted = Poisson(mean=sample.mean)
    return Estimate(fitted, sample.total(scipy.stats.poisson.logpmf(sample.points, sample.mean)), 1)


def _pareto(sample: Sample) -> Estimate:
    _require_positive(sample)
    _require_spread(sample)
    least = float(sample.points[0])
    beyond_least = 1 - float(sample.weights[0]) / sample.size

    def best_scale(shape: float) -> float:
        """Return the best scale. For counts, it gives the least count its observed share
        if it can.
        """
        matching: float = (least + sample.reach) * beyond_least ** (1 / shape)
        return max(least - sample.reach, matching)

    def height(shape: float) -> float:
        scale = best_scale(shape)
        return log_likelihood(sample, likelihood.pareto(shape, scale), scale)

    shape = sample.size / sample.total(np.log(sample.points / (least - sample.reach)))
    if sample.counts:
        shape = _positive_peak(height, shape, 5)
    if shape <= 1:
        raise CannotFit(
            f"its best shape is {shape:.3g} (log-likelihood {height(shape):,.1f}), and at 1 or "
            "less mean demand is infinite"
        )
    fitted = Pareto(shape=shape, scale=best_scale(shape))
    note = "has a shape of 2 or less, so its variance is infinite" * infinite_variance(fitted)
    return Estimate(fitted, height(shape), 2, note, bounds=1)


def _normal(sample: Sample) -> Estimate:
    _require_spread(sample)

    def height(mean: float, sd: float) -> float:
        return log_likelihood(sample, likelihood.normal(mean, sd))

    mean, sd = sample.mean, sample.sd
    if sample.counts:
        mean, sd = _refined(sample, height, mean, sd)
    if mean < 0:
        sd = _positive_peak(partial(height, 0.0), sd, 8)
        note = "would fit best with a mean below zero, and is held at zero"
        return Estimate(Normal(mean=0.0, sd=sd), height(0.0, sd), 2, note)
    fitted = Normal(mean=mean, sd=sd)
    clipped = float(fitted.cdf(0.0))
    note = f"puts {clipped:.0%} of demand below zero, which counts as zero"
    return Estimate(fitted, height(mean, sd), 2, note if clipped >= 0.05 else "")


def _gamma(sample: Sample) -> Estimate:
    _require_spread(sample)
    if not sample.counts:
        _require_positive(sample)
    variation = sample.sd / sample.mean
    if variation < _NARROWEST_GAMMA:
        raise CannotFit("the values vary too little to tell it from the normal")

    def height(log_mean: float, variation: float) -> float:
        curve = likelihood.gamma(variation**-2, np.exp(log_mean) * variation**2)
        return log_likelihood(sample, curve, 0.0)

    mean = sample.mean
    if sample.counts:
        log_mean, variation = _refined(sample, height, math.log(mean), variation)
        mean = math.exp(log_mean)
    else:
        values = np.repeat(sample.points, sample.weights.astype(int))
        variation = float(scipy.stats.gamma.fit(values, floc=0)[0]) ** -0.5
    return Estimate(Gamma(mean=mean, sd=mean * variation), height(math.log(mean), variation), 2)


def _lognormal(sample: Sample) -> Estimate:
    _require_spread(sample)
    if not sample.counts:
        _require_positive(sample)

    def height(centre: float, spread: float) -> float:
        return log_likelihood(sample, likelihood.lognormal(centre, spread), 0.0)

    logs = np.log(np.maximum(sample.points, sample.reach / 2))
    centre = sample.total(logs) / sample.size
    spread = math.sqrt(sample.total((logs - centre) ** 2) / sample.size)
    if sample.counts:
        centre, spread = _refined(sample, height, centre, spread)
    mean = math.exp(centre + spread**2 / 2)
    fitted = Lognormal(mean=mean, sd=mean * math.sqrt(math.expm1(spread**2)))
    return Estimate(fitted, height(centre, spread), 2)


def _refined(
    sample: Sample, height: Callable[[float, float], float], centre: float, spread: float
) -> tuple[float, float]:
    """The best centre and spread, from a first guess at them."""

    def moved(shift: float, stretch: float) -> tuple[float, float]:
        return centre + shift * spread, spread * np.exp(stretch)

    best = moved(*_peak(sample, lambda shift, stretch: height(*moved(shift, stretch))))
    return float(best[0]), float(best[1])
