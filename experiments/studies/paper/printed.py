"""The paper's printed numbers. Nothing is computed from them but comparisons."""

import tomllib
from functools import cache
from importlib import resources
from typing import NamedTuple


class Printed(NamedTuple):
    """A number as the paper prints it, and the `step` to which it is rounded, such as 0.01."""

    value: float
    step: float


@cache
def _tables() -> dict[str, dict[tuple[str, str], Printed]]:
    file = resources.files("experiments.studies.paper") / "printed.toml"
    return {
        part: {
            (case, quantity): Printed(float(row[index]), step)
            for table in tables
            for index, (quantity, step) in enumerate(table["columns"].items())
            for case, row in table["rows"].items()
        }
        for part, tables in tomllib.loads(file.read_text(encoding="utf-8")).items()
    }


def numbers(part: str) -> dict[tuple[str, str], Printed]:
    """Return the printed numbers of the part with this name, by case and quantity."""
    return _tables().get(part, {})


def column(part: str, quantity: str) -> dict[str, float]:
    """Return the printed values of one quantity in a part, by case."""
    return {
        case: number.value for (case, name), number in numbers(part).items() if name == quantity
    }
