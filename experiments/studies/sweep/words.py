"""A sweep in words and tables."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.report.grid import Grid, counted, digits_for, interval, number, percent
from experiments.report.terms import extent
from experiments.studies.sweep.result import Sweep

_DESIGNS = {"grid": "a grid", "lhs": "a Latin hypercube", "sobol": "a Sobol design"}


def shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value).lower() if pd.api.types.is_bool(value) else str(value)


def finding(result: Sweep) -> list[str]:
    sentences = list(_sentences(result))
    sentences[0] = result.manifest.get("whose", "") + sentences[0]
    sentences[-1] += result.manifest.get("measures", "")
    return sentences


def _sentences(result: Sweep) -> Iterator[str]:
    table, keys = result.table, result.manifest["keys"]
    profit = table["profit"]
    digits = digits_for(profit.abs().max())

    def at(row: int) -> str:
        where = ", ".join(f"{key} = {shown(table[key][row])}" for key in keys)
        return f"{number(profit[row], digits)} at {where}"

    if result.indices is not None:
        own = result.indices.query("outcome == 'profit'").dropna(subset="total")
        for top in own.nlargest(1, "total").itertuples():
            clear = (own["total_high"].drop(top.Index) < top.total_low).all()
            yield (
                f"Profit {'depends' if clear else 'seems to depend'} most on {top.key}: its total "
                f"Sobol index is {number(top.total)} "
                f"(95% interval {interval(top.total_low, top.total_high)})"
                + ("." if clear else ", but another key's interval overlaps that.")
            )
    if profit.max() - profit.min() <= 1e-9 * profit.abs().max():
        yield f"Profit is {number(profit[0], digits)} a cycle at every point."
    else:
        yield f"The highest profit a cycle is {at(profit.idxmax())}."
        yield f"The lowest is {at(profit.idxmin())}."
    scenario = result.outline
    how = "each solved exactly"
    if result.engine:
        how = "each simulated"
        cycles = result.manifest.get("cycles", [])  # which older folders lack
        if len(cycles) > 1:
            how += f" for {cycles[0]:,} to {cycles[-1]:,} cycles"
        elif cycles == [scenario.cycles] and not {"replications", "seed", "warmup"} & {*keys}:
            how = f"each with {extent(scenario, scenario.replications)}"
        how += ". Profit counts the closing value"
    design = _DESIGNS[result.manifest["design"]]
    yield f"{result.manifest['name']}: {counted(len(table), 'point')} on {design}, {how}."


def points(result: Sweep, most: int) -> Grid:
    table, keys, caption = result.table, result.manifest["keys"], ""
    digits = digits_for(table["profit"].abs().max())
    if len(table) > most:
        caption = f"The {most} most profitable of the {len(table):,} points."
        table = table.nlargest(most, "profit")
    columns = {key: [shown(value) for value in table[key]] for key in keys}
    columns["Profit"] = [number(value, digits) for value in table["profit"]]
    if result.engine:
        ends = zip(table["profit_low"], table["profit_high"], strict=True)
        columns["95% interval"] = [interval(*pair, digits) for pair in ends]
    if "alpha" not in keys:
        columns["Mean α" if result.engine else "α"] = [number(a, 3) for a in table["alpha"]]
    if not result.engine and "quantity" not in keys:
        columns["Q"] = [number(value) for value in table["quantity"]]
    columns["Fill\nrate"] = [percent(value) for value in table["fill_rate"]]
    header = [name.replace(".", ".\n") for name in columns]
    return Grid(header, list(zip(*columns.values(), strict=True)), caption, left=len(keys))


def skipped(result: Sweep, most: int) -> Grid:
    table, keys = result.skipped, result.manifest["keys"]
    caption = f"Passed over: {counted(len(table), 'point')} that could not run."
    caption += f" These are the first {most}." * (len(table) > most)
    rows = [list(map(shown, row)) for row in table.head(most).itertuples(index=False)]
    header = [*(key.replace(".", ".\n") for key in keys), "Reason"]
    return Grid(header, rows, caption, left=len(header))


def varying(indices: pd.DataFrame) -> pd.DataFrame:
    """The rows of the outcomes that vary. One that is all noise has intervals and no estimate."""
    return indices.dropna(subset="total_high")


def indices(result: Sweep) -> Grid:
    assert result.indices is not None
    table = varying(result.indices)
    header = ["Outcome", "Key", "First\norder", "95% interval", "Total", "95% interval"]
    rows = [
        [
            row.outcome,
            row.key,
            number(row.first_order),
            interval(row.first_order_low, row.first_order_high),
            number(row.total),
            interval(row.total_low, row.total_high),
        ]
        for row in table.itertuples()
    ]
    caption = "Sobol indices, for the outcomes that vary."
    if "noise" in table and table["noise"].notna().any():
        caption += " Simulation noise is taken out."
    return Grid(header, rows, caption, left=2)
