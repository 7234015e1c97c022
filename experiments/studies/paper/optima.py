"""Exact sweeps in the paper's symbols, and their rows as values for the audit."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from experiments.report.grid import number
from experiments.studies.paper.outcome import Value
from experiments.studies.paper.sampling import errors_at
from experiments.studies.sweep.sweeping import sweep
from sim import InputError, Scenario

KEYS = {
    "mu": "demand.mu",
    "sigma": "demand.sigma",
    "b": "demand.high",
    "A1": "adoption.unit_saving",
    "A3": "adoption.full_cost",
    "nu": "adoption.exponent",
}


def optima(scenario: Scenario, vary: Mapping[str, Any], **options: Any) -> pd.DataFrame:
    """Solve the one-cycle model at each point of a sweep, and return one row per point.

    Args:
        scenario: The inputs that are not varied.
        vary: The values or range of each input, by its symbol in `KEYS` or by dotted key.
        **options: Passed to `sweep`. A range is covered by a grid unless `design` says otherwise.
    """
    keys = {KEYS.get(name, name): values for name, values in vary.items()}
    result = sweep(scenario, keys, exact=True, **{"design": "grid", **options})
    for point in result.skipped.head(1).to_dict("records"):  # the audit needs every point
        reason = point.pop("reason")
        raise InputError(f"At {case(**point)}: {reason}")
    return result.table.rename(columns={key: name for name, key in KEYS.items()})


def audited(scenario: Scenario, vary: Mapping[str, Any], **options: Any) -> pd.DataFrame:
    """Return `optima`, with each point's name and the standard errors of the paper's
    sample there.
    """
    table = optima(scenario, vary, **options)
    points = table[list(vary)].to_dict("records")
    errors = [
        errors_at(scenario.replace({KEYS[name]: point[name] for name in point}), quantity)
        for point, quantity in zip(points, table["quantity"], strict=True)
    ]
    table.insert(0, "case", [case(**point) for point in points])
    return table.join(pd.DataFrame(errors).add_suffix("_error"))


def case(**point: float) -> str:
    """Name a point as printed.toml does, such as "sigma=5, A3=500"."""
    return ", ".join(f"{name}={value:g}" for name, value in point.items())


def values(table: pd.DataFrame, names: Sequence[str]) -> list[Value]:
    """Turn the columns `names` into values for the audit, with any matching `_error` columns."""
    results = []
    for name in names:
        quantity, scale = ("fill_rate_percent", 100) if name == "fill_rate" else (name, 1)
        results += [
            Value(row["case"], quantity, scale * row[name], scale * row.get(f"{name}_error", 0.0))
            for row in table.to_dict("records")
        ]
    return results


def every_supplier(scenario: Scenario, key: str, value: Any) -> dict[str, Any]:
    """Return the dotted keys that set `key` to `value` for every supplier."""
    return {f"suppliers.{supplier.name}.{key}": value for supplier in scenario.suppliers}


def span(column: Any, digits: int = 2) -> str:
    """Write the range of some numbers as "least to greatest", to `digits` decimals."""
    return " to ".join(dict.fromkeys(number(end(column), digits) for end in (min, max)))
