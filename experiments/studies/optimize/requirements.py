"""A bound on a measure of the totals, such as fill_rate>=0.98."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from experiments.running.meters import TOTALS
from sim.errors import InputError, suggest

MET, UNSURE, MISSED = "met", "unsure", "missed"
_FORM = re.compile(r"\s*(\w+)\s*(>=?|≥|<=?|≤)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(%?)")
_UNDEFINED = 1e9  # the shortfall of a measure that has no value, which meets nothing


@dataclass(frozen=True)
class Requirement:
    """A lower bound (if `at_least`) or an upper bound on one of the `TOTALS`."""

    measure: str
    at_least: bool
    bound: float

    @classmethod
    def of(cls, text: Any) -> "Requirement":
        """Parse text such as "fill_rate>=0.98" or "fill_rate>=98%"."""
        match = _FORM.fullmatch(text.strip()) if isinstance(text, str) else None
        if not match or not math.isfinite(float(match[3])):
            raise InputError(
                f'{text!r} is not a requirement. Write "MEASURE>=NUMBER" or "MEASURE<=NUMBER", '
                "in quotes, or the shell will take the sign for its own."
            )
        measure, sign, number, percent = match.groups()
        if measure not in TOTALS:
            shown = sorted(TOTALS, key=lambda name: not name.endswith(("_rate", "_level", "hand")))
            raise InputError(f"'{measure}' is not a measure. {suggest(measure, shown)}")
        bound = float(number) / (100 if percent else 1)
        return cls(measure, sign[0] in ">≥", float(f"{bound:.15g}"))

    def __str__(self) -> str:
        return f"{self.measure}{'>=' if self.at_least else '<='}{self.bound:.15g}"

    def shortfall(self, value: float, margin: float = 0.0) -> float:
        """By how much a value fails to clear the bound by a margin, as a share of the bound."""
        gap = (self.bound - value if self.at_least else value - self.bound) + margin
        if math.isnan(gap):
            return _UNDEFINED
        # Rounding error must neither break a requirement nor rank two settings.
        return max(round(gap / (abs(self.bound) or 1.0), 10), 0.0)

    def status(self, estimate: Mapping[str, float]) -> str:
        """Met only if the whole interval is on the right side; unsure if only the mean is."""
        if self.shortfall(estimate["mean"]):
            return MISSED
        return UNSURE if self.shortfall(estimate["low" if self.at_least else "high"]) else MET


def requirements(given: Any) -> list[Requirement]:
    """Parse None, one requirement or several, and drop any repeats."""
    texts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [] if given is None else list(dict.fromkeys(map(Requirement.of, texts)))
