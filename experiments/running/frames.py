"""Moments and logs as DataFrames."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.running.meters import TOTALS
from experiments.running.moments import estimate
from sim.accounts.ledger import COSTS, GAINS
from sim.accounts.trace import arrow_schema
from sim.numeric import Array


def estimates(name: str, stack: Array) -> dict[str, Any]:
    """mean, low, high and sd, with the interval of a share kept from 0 to 1."""
    found = estimate(stack)
    if "_rate" in name or name in ("alpha", "unrecovered", "cycle_service_level"):
        found |= {end: np.clip(found[end], 0.0, 1.0) for end in ("low", "high")}
    elif name in ("bullwhip", "turns"):
        found["low"] = np.maximum(found["low"], 0.0)
    return {key: np.asarray(value)[()] for key, value in found.items()}


def suffixed(
    name: str, found: dict[str, Any], ends: Sequence[str] = ("low", "high")
) -> dict[str, Any]:
    """Name an estimate's parts as columns: `name` for the mean, then `name_low` and so on."""
    return {name: found["mean"], **{f"{name}_{end}": found[end] for end in ends}}


def outcomes(stack: Array, cycles: int) -> dict[str, float]:
    """A row of results from the moments of `TOTALS`. Its profit counts the closing value."""
    found = {name: estimates(name, stack[:, at]) for at, name in enumerate(TOTALS)}
    found["profit"] = found["profit_with_closing_value"]
    row: dict[str, float] = {}
    for name in ("profit", "alpha", "fill_rate", "penalty_rate"):
        row |= suffixed(name, found[name], ("low", "high"))
    plain = ("late_rate", "ordered", "on_hand", "backlog", *GAINS, *COSTS)
    row |= {name: found[name]["mean"] for name in plain}
    row["closing_value"] = found["closing_value"]["mean"] / cycles
    return row | {"salvaged": found["salvaged"]["mean"]}


def pooled(stack: Array) -> Array:
    """The moments of `TOTALS`, with the bullwhip's variances taken about the overall means.

    About each replication's own mean they are biased in a short run, since one cycle's order
    makes up for another's. The interval still rests on the variances within replications.
    """
    ordered, demand, bullwhip = map(TOTALS.index, ("ordered", "demand", "bullwhip"))
    stack = stack.copy()
    if stack[2, bullwhip]:
        stack[1:3, bullwhip] += stack[3, [ordered, demand]] / stack[0, bullwhip]
    return stack


def measures_frame(names: Sequence[str], stack: Array) -> pd.DataFrame:
    if names == TOTALS:
        stack = pooled(stack)
    return pd.DataFrame(
        [{"measure": name, **estimates(name, stack[:, at])} for at, name in enumerate(names)]
    )


def by_cycle_frame(names: Sequence[str], stack: Array) -> pd.DataFrame:
    columns = {"cycle": np.arange(1, stack.shape[-1] + 1)}
    for at, name in enumerate(names):
        columns |= suffixed(name, estimates(name, stack[:, at]), ("low", "high", "sd"))
    return pd.DataFrame(columns, copy=False)


def log_frame(batches: Iterable[Any], columns: Mapping[str, str]) -> pd.DataFrame:
    """From the Arrow record batches of a trace."""
    import pyarrow as pa

    frame: pd.DataFrame = pa.Table.from_batches(batches, arrow_schema(columns)).to_pandas()
    return frame.astype(columns)
