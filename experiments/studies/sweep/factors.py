"""A key that is varied: over listed values, or over a range."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from experiments.studies.rule_specs import split_list
from sim import limits
from sim.errors import InputError
from sim.numeric import Array
from sim.scenario.overrides import parse_value
from sim.scenario.plain import plain
from sim.values import is_number, scalar


@dataclass(frozen=True)
class Factor:
    """A dotted key that is varied, with its list of values or its range."""

    key: str
    values: tuple[Any, ...]  # of a range, its two ends
    ranged: bool = False
    whole: bool = False  # whether the key takes only whole numbers
    count: int | None = None  # of a range, the values to cut it into once `whole` is known

    @classmethod
    def of(cls, key: str, given: Any) -> "Factor":
        """Parse a key's values from a list, or from "A,B,C", "LOW:HIGH" or "LOW:HIGH:COUNT"."""
        given = scalar(given, key)
        if isinstance(given, str):
            parts = [parse_value(part) for part in given.split(":")]
            if len(parts) > 1 and isinstance(parts[0], int | float) and "," not in given:
                return cls._range(key, given, parts)
            given = [parse_value(part) for part in split_list(given)]
        if isinstance(given, Mapping) or not isinstance(given, Iterable):
            raise InputError(f'{key} = {given!r} cannot be varied. Give a list, or "LOW:HIGH".')
        listed = [plain(entry, key) for entry in given]
        values = tuple({spelt(entry): entry for entry in listed}.values())
        if not values:
            raise InputError(f"{key} has no values to vary. Give some, as {key}=1,2,3.")
        return cls(key, values)

    @classmethod
    def _range(cls, key: str, text: str, parts: list[Any]) -> "Factor":
        if len(parts) > 3 or not all(is_number(part) and math.isfinite(part) for part in parts):
            raise InputError(f"{key}={text} is not a range. Write LOW:HIGH, or LOW:HIGH:COUNT.")
        if not parts[0] < parts[1]:
            raise InputError(f"{key}={text} is an empty range. Put LOW below HIGH.")
        span = cls(key, tuple(parts[:2]), ranged=True)
        if len(parts) == 2:
            return span
        if not (isinstance(parts[2], int) and 2 <= parts[2] <= limits.SWEEP_POINTS):
            raise InputError(
                f"{key}={text} has a COUNT of {parts[2]}. Give the number of values, from 2 to "
                f"the limit of {limits.SWEEP_POINTS:,}."
            )
        return replace(span, count=parts[2])

    def typed(self, accepts: Callable[[Any], bool]) -> "Factor":
        """Return the factor with `whole` set if its key takes only whole numbers.

        `accepts` says whether a value is valid for the key.
        """
        if not self.ranged or self.values[0] != int(self.values[0]):
            return self
        # The ends of the range may be impossible, so values between them are tried too.
        trials = dict.fromkeys(round(value) for value in self.stepped(11).values)
        possible = next((value for value in trials if accepts(value)), None)
        if possible is None:
            return self
        beside = (math.nextafter(possible, side) for side in (math.inf, -math.inf))
        return replace(self, whole=not any(map(accepts, beside)))

    def stepped(self, count: int) -> "Factor":
        """Return a range as a list of `count` evenly spaced values. A list is left as it is."""
        if not self.ranged:
            return self
        low, high = self.values
        steps = [float(f"{step:.14g}") for step in np.linspace(low, high, count)]
        values = [round(step) if self.whole or step.is_integer() else step for step in steps]
        return Factor(self.key, tuple(dict.fromkeys(values)))

    def at(self, shares: Array) -> list[Any]:
        """Return the values at these quantiles in [0, 1), with all values equally likely."""
        if not self.ranged:
            return [self.values[int(share * len(self.values))] for share in shares]
        low, high = self.values
        if self.whole:
            return [int(low) + int(share * (int(high) - int(low) + 1)) for share in shares]
        return [float(low + share * (high - low)) for share in shares]


def spelt(value: Any) -> str:
    """Return a value as it would be typed after `--set KEY=`."""
    value = value if callable(value) else plain(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_quoted(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_quoted, value))}]"
    if isinstance(value, str):
        bare = parse_value(value) == value and split_list(value) == [value]
        return value if bare else _quoted(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def _quoted(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else spelt(value)
