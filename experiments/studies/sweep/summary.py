"""The summary of a sweep."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from experiments.report.grid import Grid, abridged, counted, digits_for, interval_remark, number
from experiments.report.grid_builder import GridBuilder
from experiments.report.page import Page, Section
from experiments.report.terms import extent
from experiments.studies.sweep.figures import charts, value_text, varying
from experiments.studies.sweep.result import Sweep

_DESIGNS = {"grid": "a grid", "lhs": "a Latin hypercube", "sobol": "a Sobol design"}


def summarize(result: Sweep) -> Page:
    """Describe a sweep: its figures, any Sobol indices, its points, and any that could not run."""
    manifest = result.manifest
    report_rows = 200 if manifest["design"] == "grid" else 25
    tables = [abridged(partial(_points_table, result), 25, report_rows)]
    if result.indices is not None:
        tables = [_indices_table(result.indices), replace(tables[0], detail=True)]
    if len(result.skipped):
        tables.append(abridged(partial(_skipped_table, result), 10, 200))
    sections = [Section("Figures", [partial(charts, result)]), Section("Tables", tables)]
    finding = manifest.get("whose", "") + " ".join(_finding_sentences(result))
    method = _method(result) + manifest.get("measures", "")
    return Page(f"Sweep of {manifest['name']}", [finding], result.notes, sections, [method])


def _finding_sentences(result: Sweep) -> Iterator[str]:
    table, keys = result.table, result.manifest["keys"]
    profit = table["profit"]
    digits = digits_for(profit.abs().max())

    def profit_at(row: int) -> str:
        where = ", ".join(f"{key} = {value_text(table[key][row])}" for key in keys)
        return f"{number(profit[row], digits)} at {where}"

    if result.indices is not None:
        indices = result.indices.query("outcome == 'profit'").dropna(subset="total")
        for top in indices.nlargest(1, "total").itertuples():
            clear = (indices["total_high"].drop(top.Index) < top.total_low).all()
            yield (
                f"Profit {'depends' if clear else 'seems to depend'} most on {top.key}: its total "
                f"Sobol index is {number(top.total)}"
                + interval_remark(top.total_low, top.total_high)
                + ("." if clear else ", but another key's interval overlaps that.")
            )
    if profit.max() - profit.min() <= 1e-9 * profit.abs().max():
        yield f"Profit is {number(profit[0], digits)} per cycle at every point."
    else:
        yield f"The highest profit per cycle is {profit_at(profit.idxmax())}."
        yield f"The lowest is {profit_at(profit.idxmin())}."


def _method(result: Sweep) -> str:
    scenario, table, keys = result.outline, result.table, result.manifest["keys"]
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
    return f"{result.manifest['name']}: {counted(len(table), 'point')} on {design}, {how}."


def _points_table(result: Sweep, most: int) -> Grid:
    table, keys, caption = result.table, result.manifest["keys"], ""
    digits = digits_for(table["profit"].abs().max())
    if len(table) > most:
        caption = f"The {most} most profitable of the {len(table):,} points."
        table = table.nlargest(most, "profit")
    columns = GridBuilder(table, digits)
    for key in keys:
        columns.text(key.replace(".", ".\n"), map(value_text, table[key]))
    columns.number("Profit", "profit")
    if result.engine:
        columns.interval("profit")
    if "alpha" not in keys:
        columns.number("Mean α" if result.engine else "α", "alpha", 3)
    if not result.engine and "quantity" not in keys:
        columns.number("Q", "quantity", 2)
    return replace(columns.percent("Fill\nrate", "fill_rate").grid(caption), left=len(keys))


def _skipped_table(result: Sweep, most: int) -> Grid:
    table, keys = result.skipped, result.manifest["keys"]
    caption = f"Passed over: {counted(len(table), 'point')} that could not run."
    caption += f" These are the first {most}." * (len(table) > most)
    rows = [list(map(value_text, row)) for row in table.head(most).itertuples(index=False)]
    header = [*(key.replace(".", ".\n") for key in keys), "Reason"]
    return Grid(header, rows, caption, left=len(header))


def _indices_table(indices: pd.DataFrame) -> Grid:
    table = varying(indices)
    columns = GridBuilder(table).name("Outcome", "outcome").name("Key", "key")
    columns.estimate("First\norder", "first_order").estimate("Total", "total")
    caption = "Sobol indices, for the outcomes that vary."
    if "noise" in table and table["noise"].notna().any():
        caption += " Simulation noise is taken out."
    return columns.grid(caption)
