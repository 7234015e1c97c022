"""Sobol indices of an expected outcome, from simulated means that share their random numbers.

Shared random numbers do not cancel: a key that scales the noise seems to move the mean. An index
is a ratio of quadratic forms of the outcome, and noise adds its own form to each on average.
Independent groups of replications measure that part, which is then subtracted.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from experiments.running.moments import LEVEL
from sim.notes import Note
from sim.numeric import Array

_RESAMPLES = 999
_NOISY = 0.05  # the share of an outcome's variance from which noise earns a note
_KINDS = [kind + end for kind in ("first_order", "total") for end in ("", "_low", "_high")]


def sobol_table(
    keys: Sequence[str], outcomes: Mapping[str, Array], errors: Mapping[str, Array], seed: int
) -> pd.DataFrame:
    """Return first-order and total indices with bootstrap intervals; NaN for a flat outcome.

    `outcomes` are in the order of `designs.points`. `errors` are their `group_errors`, as group ×
    point; an outcome without any is taken as exact. The column `noise` is the share of the
    variance between the points that was simulation noise.
    """
    rows = []
    for name, values in outcomes.items():
        blocks = values.reshape(len(keys) + 2, -1)
        indices, noise = np.full((3, 2, len(keys)), math.nan), math.nan
        if np.ptp(values) > 1e-9 * np.abs(values).max():
            outcome_errors = errors.get(name, np.empty(0)).reshape(-1, *blocks.shape)
            indices, noise = _estimate(blocks, outcome_errors, np.random.default_rng(seed))
        for column, key in enumerate(keys):
            rows.append([name, key, *indices[:, 0, column], *indices[:, 1, column], noise])
    return pd.DataFrame(rows, columns=["outcome", "key", *_KINDS, "noise"])


def noise_notes(indices: pd.DataFrame, replications: int) -> Iterator[Note]:
    """Yield a note if simulation noise is large in a `sobol_table`, or could not be measured."""
    if replications == 1:
        yield Note(
            "sobol-noise",
            "One replication cannot tell simulation noise from a key's effect, so the Sobol "
            "indices include the noise and their intervals do not cover it. Ask for more with "
            "--replications.",
        )
    noisy = indices[indices["noise"] >= _NOISY].drop_duplicates("outcome")
    if len(noisy):
        shares = " and ".join(f"{row.noise:.0%} in {row.outcome}" for row in noisy.itertuples())
        yield Note(
            "sobol-noise",
            f"Part of the variance between the points is simulation noise: about {shares}. It is "
            "taken out of the Sobol indices, and widens their intervals. Narrow them with more "
            f"--replications than {replications:,}.",
        )


def group_errors(tops: Array, bottoms: Array, sizes: Array) -> Array:
    """Return each group's part in the error of Σ tops / Σ bottoms; groups are the last axis.

    Their squares sum to the ratio's variance (by the delta method). `sizes` counts replications.
    """
    top, bottom = (terms.sum(axis=-1, keepdims=True) for terms in (tops, bottoms))
    with np.errstate(divide="ignore", invalid="ignore"):  # a rate may have nothing to count
        errors: Array = (tops - bottoms * top / bottom) / bottom / np.sqrt(1 - sizes / sizes.sum())
    return errors


def _estimate(blocks: Array, errors: Array, rng: np.random.Generator) -> tuple[Array, float]:
    """Return indices as (estimate, low, high) × (first order, total) × key, and the noise share."""
    groups, size = len(errors), blocks.shape[1]
    raw = _terms(blocks)
    noise = _terms(errors).sum(axis=0)
    resamples = []
    for picks in np.array_split(rng.integers(size, size=(_RESAMPLES, size)), 20):
        # A resample draws the design's rows again, and gives the means a fresh error: a random
        # mix of the groups' errors, with Student's tails since few groups measure it roughly.
        means, spread = blocks[None], np.zeros((len(picks), 1))
        if groups:
            spread = (groups - 1) / rng.chisquare(groups - 1, spread.shape)
            mix = np.sqrt(spread) * rng.standard_normal((len(picks), groups))
            means = blocks + np.tensordot(mix, errors, 1)
        forms = _terms(np.take_along_axis(means, picks[:, None], axis=-1)).mean(axis=-1)
        resamples.append(forms - (1 + spread) * noise[:, picks].mean(axis=-1).T)
    corrected = (raw - noise).mean(axis=-1)
    estimate = _shares(corrected, bounded=bool(groups))
    again = _shares(np.concatenate(resamples), bounded=bool(groups))
    # A resample with no variance left to share out could have any index.
    low = np.quantile(np.nan_to_num(again, nan=0.0), (1 - LEVEL) / 2, axis=0)
    high = np.quantile(np.nan_to_num(again, nan=1.0), (1 + LEVEL) / 2, axis=0)
    share = math.nan
    if groups and raw[0].any():
        share = max(1 - _variance(corrected).item() / raw[0].mean(), 0.0)
    return np.array([estimate, low, high]), share


def _terms(blocks: Array) -> Array:
    """Return each row's terms of the variance, the first-order parts and the total parts.

    These are the estimators of Saltelli et al. (2010), as in SciPy's `sobol_indices`, which gives
    only their ratios. The last two axes go from block × row to quadratic form × row.
    """
    centred = blocks - blocks[..., :2, :].mean(axis=(-2, -1), keepdims=True)
    a, b, mixed = np.split(centred, [1, 2], axis=-2)
    return np.concatenate([(a**2 + b**2) / 2, b * (mixed - a), (mixed - a) ** 2 / 2], axis=-2)


def _shares(forms: Array, bounded: bool) -> Array:
    """Turn the quadratic forms on the last axis into indices, as (first order, total) × key."""
    variance, parts = forms[..., :1, None], forms[..., 1:].reshape(*forms.shape[:-1], 2, -1)
    if bounded:
        variance = _variance(forms)[..., None]
        parts = np.clip(parts, 0.0, variance)
    shares: Array = parts / np.where(variance > 0, variance, math.nan)
    return shares


def _variance(forms: Array) -> Array:
    """Return the variance, at least 0 and every total part, since removing noise can overshoot."""
    totals = forms[..., 1 + forms.shape[-1] // 2 :]
    variance: Array = np.maximum(forms[..., :1], totals.max(axis=-1, keepdims=True, initial=0.0))
    return variance
