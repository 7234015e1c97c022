"""A key that is searched. Its values are multiples of a step, so that answers are round numbers."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

Point: TypeAlias = tuple[int, ...]  # a setting, in steps along each axis
Values: TypeAlias = tuple[float, ...]  # a setting, in each key's own unit

STEPS = 1_000  # the fewest in a given range
_ROUNDING = 1e-9  # of a step
_EDGE = 0.1  # of a range; wide enough that the report can show what lies past the best


@dataclass(frozen=True)
class Axis:
    """A dotted key that is searched, with its step and its range."""

    key: str
    step: float  # the integer 1 for a key in whole numbers
    first: int  # the range, in steps
    last: int
    least: float  # what the range may be widened to, in the key's own unit
    most: float

    @classmethod
    def over(
        cls, key: str, low: float, high: float, step: float, least: float, most: float = math.inf
    ) -> "Axis":
        """Build the axis that covers `low` to `high` in multiples of `step`.

        `least` and `most` bound any later widening. All are in the key's own unit.
        """
        first, last = math.floor(low / step + _ROUNDING), math.ceil(high / step - _ROUNDING)
        return cls(key, step, first, max(last, first + 1), least, most)

    @property
    def whole(self) -> bool:
        """Whether the key takes only whole numbers."""
        return isinstance(self.step, int)

    def value(self, steps: int) -> float:
        """Convert a position in steps into a value in the key's own unit."""
        value = min(max(float(f"{steps * self.step:.15g}"), self.least), self.most)
        return int(value) if self.whole else float(value)

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and highest values of the range, in the key's own unit."""
        return self.value(self.first), self.value(self.last)

    @property
    def span(self) -> float:
        """The length of the range, in the key's own unit."""
        return self.value(self.last) - self.value(self.first)

    def steps(self, value: float) -> int:
        """Return the position in the range that is nearest to a value."""
        return self.clip(round(value / self.step))

    def nearest(self, value: float) -> float:
        """Return a round value near this one that the key may take, whatever the step."""
        value = min(max(float(f"{value:.2g}"), self.least), self.most)
        return round(value) if self.whole else float(value)

    def within(self, low: float, high: float, step: float) -> "Axis":
        """Return the same key over another range, in the key's own unit."""
        return self.over(self.key, low, high, step, self.least, self.most)

    def around(self, steps: int) -> "Axis":
        """Return the same key over a third of the range, centred on this position in steps."""
        reach = max((self.last - self.first) // 6, 4)
        first = max(steps - reach, self.least / self.step)
        return replace(self, first=round(first), last=steps + reach)

    def reaching(self, value: float | None) -> "Axis":
        """Return the same key over a range that includes this value, if there is one."""
        if value is None:
            return self
        low, high = self.ends
        return self.within(max(min(low, value), self.least), max(high, value), self.step)

    def clip(self, steps: int) -> int:
        """Return the position within the range that is nearest to this one, in steps."""
        return min(max(steps, self.first), self.last)

    def widened(self, best: int) -> "Axis":
        """Three times as long if `best` lies at an edge, as far as the key allows."""
        span = self.last - self.first
        if best >= self.last - _EDGE * span and self.value(self.last) < self.most:
            return replace(self, last=self.last + 2 * span)
        if best <= self.first + _EDGE * span and self.value(self.first) > self.least:
            return replace(self, first=round(max(self.first - 2 * span, self.least / self.step)))
        return self
