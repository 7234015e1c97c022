"""Points that cannot run, such as s > S: when a sweep passes over them, and when it is refused."""

from collections.abc import Mapping, Sequence
from typing import Any

from experiments.studies.sweep.factors import spelt
from sim.errors import InputError
from sim.values import is_number


def refuse_mistakes(
    design: str,
    keys: Sequence[str],
    rows: Sequence[tuple[Any, ...]],
    problems: Mapping[int, InputError],
) -> None:
    """Raise unless the sweep makes sense without the rows that have `problems`."""

    def refusal(row_index: int, ending: str = "") -> InputError:
        point = ", ".join(
            f"{k} = {spelt(value)}" for k, value in zip(keys, rows[row_index], strict=True)
        )
        error = InputError(f"At {point}: {problems[row_index]}{ending}")
        error.__cause__ = problems[row_index].__cause__
        return error

    if not problems:
        return
    if len(problems) == len(rows):
        raise refusal(0, " No point of the sweep can run." * (len(rows) > 1))
    # A number may lie beyond a bound. A name or a table that works nowhere is a slip of the pen.
    for index in range(len(keys)):
        working = {
            spelt(row[index]) for row_index, row in enumerate(rows) if row_index not in problems
        }
        for row_index in sorted(problems):
            value = rows[row_index][index]
            if not (is_number(value) or isinstance(value, bool) or spelt(value) in working):
                raise refusal(row_index)
    if design == "sobol":
        raise refusal(
            min(problems),
            f" Sobol indices need every point, and {len(problems):,} of {len(rows):,} cannot run. "
            "Narrow the ranges, or use --design lhs, which passes over such points.",
        )
