"""Where to put a sweep's points, and the Sobol indices that one design gives."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from experiments.running.moments import LEVEL
from experiments.sweeps.factors import Factor
from sim import limits
from sim.errors import InputError
from sim.numeric import Array

# With each design's default `samples`.
DESIGNS = {"grid": 11, "lhs": 100, "sobol": 256}
_RESAMPLES = 999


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
    return list(zip(*(f.at(shares[:, at]) for at, f in enumerate(factors)), strict=True))


def _check_size(count: int) -> None:
    if count > limits.SWEEP_POINTS:
        raise InputError(
            f"The sweep has {count:,} points, past the limit of {limits.SWEEP_POINTS:,}. Give "
            "fewer values or samples, or cover the ranges with --design lhs."
        )


def sobol_table(keys: Sequence[str], outcomes: Mapping[str, Array], seed: int) -> pd.DataFrame:
    """First-order and total indices with bootstrap intervals; NaN for an outcome that is flat."""
    rows = []
    for name, values in outcomes.items():
        blocks = values.reshape(len(keys) + 2, -1)
        found = np.full((3, 2, len(keys)), math.nan)
        if np.ptp(values) > 1e-9 * np.abs(values).max():
            size = blocks.shape[1]
            # SciPy's own bootstrap takes no seed. It does take many outputs at once.
            picks = np.random.default_rng(seed).integers(size, size=(_RESAMPLES, size))
            again = [_indices(blocks[:, some]) for some in np.array_split(picks, 10)]
            ends = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
            found[0] = _indices(blocks[:, None])[0]
            found[1:] = np.quantile(np.concatenate(again), ends, axis=0)
        for at, key in enumerate(keys):
            rows.append([name, key, *found[:, 0, at], *found[:, 1, at]])
    columns = [kind + end for kind in ("first_order", "total") for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["outcome", "key", *columns])


def _indices(blocks: Array) -> Array:
    """From block × output × sample to output × (first order, total) × key."""
    from scipy.stats import sobol_indices

    outputs = {"f_A": blocks[0].copy(), "f_B": blocks[1].copy(), "f_AB": blocks[2:].copy()}
    with np.errstate(divide="ignore", invalid="ignore"):  # a resample may be flat
        found = sobol_indices(func=outputs, n=blocks.shape[-1])
    shape = (blocks.shape[1], len(blocks) - 2)
    return np.stack([np.reshape(each, shape) for each in (found.first_order, found.total_order)], 1)
