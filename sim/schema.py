"""The base class and field types of everything that a scenario file can hold."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from sim import limits

# Strict, so that `true` or "12" is never taken for a number. The bound keeps products finite.
Number = Annotated[
    float, Field(strict=True, allow_inf_nan=False, ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)
]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=limits.MAGNITUDE)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=limits.MAGNITUDE)]
Share = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
Ceiling = Annotated[float, Field(strict=True, ge=0)]  # may be `inf`; NaN fails the bound
Count = Annotated[int, Field(strict=True, ge=0)]
Switch = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]


class Table(BaseModel):
    """An immutable table that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
