"""Where to put a sweep's points."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from experiments.studies.sweep.factors import Factor
from sim import limits
from sim.errors import InputError

# With each design's default `samples`.
DESIGNS = {"grid": 11, "lhs": 100, "sobol": 256}


def points(
    design: str, factors: Sequence[Factor], samples: int, seed: int
) -> list[tuple[Any, ...]]:
    """For Sobol's design, the matrix A, then B, then A with each column in turn from B."""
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
