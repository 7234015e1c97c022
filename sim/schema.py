"""The base class and field types of everything that a scenario file can hold."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from sim import limits
from sim.errors import suggest
from sim.legible import legible
from sim.values import whole

# Strict, so that `true` or "12" is never taken for a number. The bound keeps products finite.
Number = Annotated[
    float, Field(strict=True, allow_inf_nan=False, ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)
]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=limits.MAGNITUDE)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=limits.MAGNITUDE)]
Share = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
Ceiling = Annotated[float, Field(strict=True, ge=0)]  # may be `inf`; NaN fails the bound
Count = Annotated[int, Field(strict=True, ge=0), BeforeValidator(whole)]
Switch = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]


def _computable(value: float) -> float:
    if value < 1 / limits.MAGNITUDE:
        raise ValueError(f"is too small to compute with. Give at least {1 / limits.MAGNITUDE:g}.")
    return value


Scale = Annotated[Positive, AfterValidator(_computable)]  # safe to square and to divide by


class KeyProblem(ValueError):
    """A validation error in one `key` of a table. `problem` is the sentence after the key."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(legible(f"{key} {problem}"))
        self.key = key
        self.problem = problem


def refuse_unknown(keys: Iterable[str], known: Iterable[str], what: str = "a known key") -> None:
    """Raise a `KeyProblem` for the first key that is not known, saying that it is not `what`."""
    names = list(known)
    for key in keys:
        if key not in names:
            raise KeyProblem(str(key), f"is not {what}. {suggest(str(key), names)}")


class Table(BaseModel):
    """An immutable table that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and cls.model_config.get("extra") == "forbid":
            refuse_unknown(data, cls.model_fields)
        return data
