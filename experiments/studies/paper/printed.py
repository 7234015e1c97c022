"""The paper's printed numbers. Nothing is computed from them but comparisons."""

import tomllib
from functools import cache
from importlib import resources
from typing import NamedTuple


class Printed(NamedTuple):
    value: float
    step: float  # to which it is rounded


@cache
def _tables() -> dict[str, dict[tuple[str, str], Printed]]:
    text = (resources.files("experiments.studies.paper") / "printed.toml").read_text(
        encoding="utf-8"
    )
    return {
        part: {
            (case, quantity): Printed(float(row[at]), step)
            for table in tables
            for at, (quantity, step) in enumerate(table["columns"].items())
            for case, row in table["rows"].items()
        }
        for part, tables in tomllib.loads(text).items()
    }


def numbers(part: str) -> dict[tuple[str, str], Printed]:
    """A part's numbers by case and quantity."""
    return _tables().get(part, {})


def column(part: str, quantity: str) -> dict[str, float]:
    """One quantity's numbers by case."""
    return {case: each.value for (case, name), each in numbers(part).items() if name == quantity}
