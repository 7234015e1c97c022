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
    """Return the mean, low, high and sd of the measure `name`, kept within its possible range."""
    estimated = estimate(stack)
    if "_rate" in name or name in ("alpha", "unrecovered", "cycle_service_level"):
        estimated |= {end: np.clip(estimated[end], 0.0, 1.0) for end in ("low", "high")}
    elif name in ("bullwhip", "turns"):
        estimated["low"] = np.maximum(estimated["low"], 0.0)
    return {key: np.asarray(value)[()] for key, value in estimated.items()}


def suffixed(
    name: str, estimated: dict[str, Any], ends: Sequence[str] = ("low", "high")
) -> dict[str, Any]:
    """Name an estimate's parts as columns: `name` for the mean, then `name_low` and so on."""
    return {name: estimated["mean"], **{f"{name}_{end}": estimated[end] for end in ends}}


def outcomes(stack: Array, cycles: int) -> dict[str, float]:
    """Return a variant's row of results, given the moments of its `TOTALS` as moment × total.

    Profit includes the closing value, which is spread over the `cycles` after warm-up.
    """
    estimated = {name: estimates(name, stack[:, column]) for column, name in enumerate(TOTALS)}
    estimated["profit"] = estimated["profit_with_closing_value"]
    row: dict[str, float] = {}
    for name in ("profit", "alpha", "fill_rate", "penalty_rate"):
        row |= suffixed(name, estimated[name])
    plain = ("late_rate", "ordered", "on_hand", "backlog", *GAINS, *COSTS)
    row |= {name: estimated[name]["mean"] for name in plain}
    row["closing_value"] = estimated["closing_value"]["mean"] / cycles
    return row | {"salvaged": estimated["salvaged"]["mean"]}


def pooled(stack: Array) -> Array:
    """Return the moments of `TOTALS`, with the bullwhip's variances taken about overall means.

    About each replication's own mean they are biased in a short run, since one cycle's order
    makes up for another's. The interval still rests on the variances within replications.
    """
    ordered, demand, bullwhip = map(TOTALS.index, ("ordered", "demand", "bullwhip"))
    stack = stack.copy()
    if stack[2, bullwhip]:
        stack[1:3, bullwhip] += stack[3, [ordered, demand]] / stack[0, bullwhip]
    return stack


def measures_frame(names: Sequence[str], stack: Array) -> pd.DataFrame:
    """Tabulate moments given as moment × measure: one row per measure, with its interval."""
    if names == TOTALS:
        stack = pooled(stack)
    rows = ({"measure": name, **estimates(name, stack[:, i])} for i, name in enumerate(names))
    return pd.DataFrame(rows)


def by_cycle_frame(names: Sequence[str], stack: Array) -> pd.DataFrame:
    """Tabulate moments given as moment × column × cycle: one row per cycle, with intervals."""
    columns = {"cycle": np.arange(1, stack.shape[-1] + 1)}
    for column, name in enumerate(names):
        columns |= suffixed(name, estimates(name, stack[:, column]), ("low", "high", "sd"))
    return pd.DataFrame(columns, copy=False)


def log_frame(batches: Iterable[Any], columns: Mapping[str, str]) -> pd.DataFrame:
    """Build an event log or a journal with these typed `columns` from Arrow record batches."""
    import pyarrow as pa

    frame: pd.DataFrame = pa.Table.from_batches(batches, arrow_schema(columns)).to_pandas()
    return frame.astype(columns)
