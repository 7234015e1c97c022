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
    """The optimum at each point. A range is covered by a grid unless `design` says otherwise."""
    keys = {KEYS.get(name, name): values for name, values in vary.items()}
    result = sweep(scenario, keys, exact=True, **{"design": "grid", **options})
    for point in result.skipped.head(1).to_dict("records"):  # the audit needs every point
        reason = point.pop("reason")
        raise InputError(f"At {case(**point)}: {reason}")
    return result.table.rename(columns={key: name for name, key in KEYS.items()})


def audited(scenario: Scenario, vary: Mapping[str, Any], **options: Any) -> pd.DataFrame:
    """`optima`, with each point's name and the standard errors of the paper's sample there."""
    table = optima(scenario, vary, **options)
    points = table[list(vary)].to_dict("records")
    errors = [
        errors_at(scenario.replace({KEYS[name]: point[name] for name in point}), quantity)
        for point, quantity in zip(points, table["quantity"], strict=True)
    ]
    table.insert(0, "case", [case(**point) for point in points])
    return table.join(pd.DataFrame(errors).add_suffix("_error"))


def case(**point: float) -> str:
    return ", ".join(f"{name}={value:g}" for name, value in point.items())


def values(table: pd.DataFrame, names: Sequence[str]) -> list[Value]:
    """These columns by case, each with its `_error` column if it has one."""
    found = []
    for name in names:
        quantity, scale = ("fill_rate_percent", 100) if name == "fill_rate" else (name, 1)
        found += [
            Value(row["case"], quantity, scale * row[name], scale * row.get(f"{name}_error", 0.0))
            for row in table.to_dict("records")
        ]
    return found


def every_supplier(scenario: Scenario, key: str, value: Any) -> dict[str, Any]:
    return {f"suppliers.{each.name}.{key}": value for each in scenario.suppliers}


def span(column: Any, digits: int = 2) -> str:
    """From the least to the greatest, in words."""
    return " to ".join(dict.fromkeys(number(end(column), digits) for end in (min, max)))
