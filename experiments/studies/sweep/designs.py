"""Where to put a sweep's points, and whether it can do without those that cannot run."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from experiments.studies.sweep.factors import Factor, spelt
from sim import limits
from sim.errors import InputError
from sim.values import is_number

# With each design's default `samples`.
DESIGNS = {"grid": 11, "lhs": 100, "sobol": 256}


def points(
    design: str, factors: Sequence[Factor], samples: int, seed: int
) -> list[tuple[Any, ...]]:
    """Return the factors' values at each point of a "grid", "lhs" or "sobol" design.

    `samples` is as for `sweep`. A Sobol design lists the matrix A, then B, then A with each column
    in turn taken from B.
    """
    count = len(factors)
    if design == "grid":
        _check_size(math.prod(samples if f.ranged else len(f.values) for f in factors))
        return list(product(*(factor.stepped(samples).values for factor in factors)))

    from scipy.stats import qmc

    rng = np.random.default_rng(seed)
    if design == "lhs":
        _check_size(samples)
        shares = qmc.LatinHypercube(count, rng=rng).random(samples)
    else:
        if count < 2:
            raise InputError("Sobol indices share the variance out between keys. Vary two or more.")
        if samples & (samples - 1) or samples < 8:
            raise InputError(
                f"samples = {samples} does not suit the Sobol design. Give a power of 2 from 8 "
                f"up, such as {max(1 << samples.bit_length(), 8)}."
            )
        _check_size(samples * (count + 2))
        a, b = np.hsplit(qmc.Sobol(2 * count, rng=rng).random(samples), 2)
        shares = np.concatenate([a, b, *(np.where(mask, b, a) for mask in np.eye(count))])
    return list(zip(*(f.at(shares[:, index]) for index, f in enumerate(factors)), strict=True))


def _check_size(count: int) -> None:
    if count > limits.SWEEP_POINTS:
        raise InputError(
            f"The sweep has {count:,} points, past the limit of {limits.SWEEP_POINTS:,}. Give "
            "fewer values or samples, or cover the ranges with --design lhs."
        )


def refuse_mistakes(
    design: str,
    keys: Sequence[str],
    rows: Sequence[tuple[Any, ...]],
    problems: Mapping[int, InputError],
) -> None:
    """Raise `InputError` unless the sweep makes sense without the points that cannot run.

    `rows` holds the values of the `keys` at each point, and `problems` holds the error of each
    impossible point (such as s > S), by its index in `rows`.
    """

    def refusal(row_index: int, ending: str = "") -> InputError:
        values = zip(keys, rows[row_index], strict=True)
        point = ", ".join(f"{key} = {spelt(value)}" for key, value in values)
        error = InputError(f"At {point}: {problems[row_index]}{ending}")
        error.__cause__ = problems[row_index].__cause__
        return error

    if not problems:
        return
    if len(problems) == len(rows):
        raise refusal(0, " No point of the sweep can run." * (len(rows) > 1))
    possible = [row for row_index, row in enumerate(rows) if row_index not in problems]
    # A number may lie beyond a bound. A name or a table that works nowhere is a slip of the pen.
    for index in range(len(keys)):
        working = {spelt(row[index]) for row in possible}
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
