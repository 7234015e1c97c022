"""Scenario fields that hold a number or a distribution."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, TypeAlias

from pydantic import PlainValidator, TypeAdapter

from sim.distributions import continuous, discrete, normal
from sim.distributions.base import Distribution
from sim.distributions.history import History
from sim.errors import suggest
from sim.schema import KeyProblem, NonNegative, Table

_CLASSES: tuple[type[Distribution], ...] = (
    discrete.Constant,
    normal.TruncatedNormal,
    normal.Normal,
    continuous.Lognormal,
    continuous.Gamma,
    continuous.Beta,
    discrete.NegativeBinomial,
    discrete.Poisson,
    continuous.Exponential,
    discrete.Geometric,
    continuous.Uniform,
    continuous.Triangular,
    continuous.Pareto,
    discrete.Discrete,
    History,
)
FAMILIES = {family.name: family for family in _CLASSES}

Uncertain: TypeAlias = float | Distribution


class _Mean(Table):
    """Validates the mean when sd = 0 makes a constant, so that an error names the key `mean`."""

    mean: NonNegative


def distribution_of(value: Uncertain) -> Distribution:
    """Return a distribution unchanged, or a number as a constant distribution."""
    return value if isinstance(value, Distribution) else discrete.Constant(value=value)


@cache
def _number() -> TypeAdapter[float]:
    return TypeAdapter(NonNegative)


def _parse(value: Any, defaults: Mapping[str, Any]) -> Uncertain:
    if isinstance(value, Distribution):
        return value
    if not isinstance(value, Mapping):
        return float(_number().validate_python(value))
    parameters = dict(value)
    name = parameters.pop("distribution", None)
    if not isinstance(name, str):
        raise KeyProblem("distribution", f"must name one of: {', '.join(FAMILIES)}.")
    if name not in FAMILIES:
        raise KeyProblem("distribution", f'= "{name}" is not known. {suggest(name, FAMILIES)}')
    family = FAMILIES[name]
    if family is History and parameters.get("mode") != "resample":
        parameters = {**defaults, **parameters}
    no_spread = parameters.keys() == {"mean", "sd"} and parameters["sd"] == 0
    if no_spread and "sd" in family.model_fields:
        constant = discrete.Constant(value=_Mean(mean=parameters["mean"]).mean)
        constant._written = {"distribution": name, "mean": constant.value, "sd": 0.0}
        return constant
    return family.model_validate(parameters)


def _demand(value: Any) -> Distribution:
    return distribution_of(_parse(value, {}))


def _duration(value: Any) -> Uncertain:
    # Only demand is learnt from, so no other history needs a training part.
    return _parse(value, {"training": 0})


def _shortfall(value: Any) -> Uncertain:
    parsed = _duration(value)
    if distribution_of(parsed).support()[1] > 1:
        raise ValueError(
            "can exceed 1, but is a share of the units ordered. Use a number from 0 to 1, "
            'or a distribution within that range, such as "beta".'
        )
    return parsed


Demand = Annotated[Distribution, PlainValidator(_demand)]
Duration = Annotated[Uncertain, PlainValidator(_duration)]
Shortfall = Annotated[Uncertain, PlainValidator(_shortfall)]
