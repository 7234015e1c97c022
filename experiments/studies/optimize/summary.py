"""The summary of an optimization."""

import math
from dataclasses import replace
from functools import partial

from experiments.report.grid import NOTHING, Grid, counted, digits_for, interval, number
from experiments.report.grid_builder import GridBuilder
from experiments.report.page import Block, Page, Section
from experiments.studies.optimize import figures
from experiments.studies.optimize.result import BEST, FOUND, START, Optimization
from experiments.studies.optimize.trials import MARGIN

_NAMES = {START: "As it stands", FOUND: "Best found"}
_FILL_RATES = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999)


def summarize(result: Optimization) -> Page:
    """Describe an optimization: the decision, profit along each key, and what service costs."""
    decision = [_settings_table(result), _gain_table(result), *_requirement_tables(result)]
    decision += _form_tables(result)
    service: list[Block] = ["No setting that was tried serves more than the most profitable one."]
    if not result.found:
        service = []
    elif len(figures.frontier(result)) > 1:
        service = [figures.service_chart(result), *_service_tables(result)]
    sections = [
        Section("The decision", decision),
        Section("Profit along each key", [partial(figures.key_charts, result)]),
        Section("What service costs", service),
    ]
    title = f"Optimization of {result.manifest['name']}"
    return Page(title, [result.finding], result.notes, sections, [_method(result)])


def _method(result: Optimization) -> str:
    counts, trials = result.manifest["replications"], result.trials
    settings = trials[
        [key for key in trials if key in result.found or key == "form" or "ordering." in key]
    ]
    text = (
        f"The search tried {counted(len(settings.drop_duplicates()), 'setting')} on common random "
        f"numbers, with up to {counted(counts['refine'], 'replication')} each. The gain is from "
        f"{counts['confirm']:,} fresh ones. Money is a mean per cycle, with the closing value."
        f"{result.manifest['measures']}"
    )
    if result.requirements is not None:
        text += (
            f" The search aims to clear a requirement by {MARGIN} standard errors, and it counts "
            "as met only if its whole interval does on the fresh replications."
        )
    if "versions" in result.manifest:  # only results that are saved have that file
        held = "the setting found" if result.changed else "the scenario as it stands"
        text += f" {BEST} holds {held}."
    return text


def _settings_table(result: Optimization) -> Grid:
    rows = [(key, old, new, NOTHING) for key, (old, new) in result.manifest["policies"].items()]
    for key, (low, high, _) in result.manifest["ranges"].items():
        now, level = _value(result.comparison[key].iloc[0]), result.manifest["own_levels"].get(key)
        if now == NOTHING and level is not None:
            now = f"about {number(level, 0 if level >= 100 else 1)}"
        rows.append((key, now, _value(result.found[key]), interval(low, high, _value)))
    return Grid(("Key", *_NAMES.values(), "Range searched"), rows)


def _gain_table(result: Optimization) -> Grid:
    table = result.comparison.assign(label=result.comparison["variant"].map(_NAMES))
    columns = GridBuilder(table, digits_for(table["profit"].abs().max())).name("", "label")
    columns.number("Profit", "profit").difference("Gain", table["variant"] == START, NOTHING)
    columns.percent("Fill rate", "fill_rate", 2).number("On hand", "on_hand", 1)
    return columns.grid("On fresh random numbers:")


def _form_tables(result: Optimization) -> list[Grid]:
    """Return the best trial of each form of policy, or no table if only one form was tried."""
    table = result.trials[result.trials["stage"] == "refine"]
    if "form" not in table or table["form"].nunique() < 2:
        return []
    table = table.sort_values(["feasible", "profit"], ascending=False, kind="stable")
    table = table.drop_duplicates("form")
    columns = GridBuilder(table, digits_for(table["profit"].abs().max())).name("Form", "form")
    columns.number("Profit", "profit").percent("Fill rate", "fill_rate", 2)
    if result.requirements is not None:
        columns.text("Feasible", ("yes" if feasible else "no" for feasible in table["feasible"]))
    return [columns.grid("The best of each form of policy, on the search's random numbers:")]


def _requirement_tables(result: Optimization) -> list[Grid]:
    if result.requirements is None:
        return []
    rows = []
    for row in result.requirements.sort_values("requirement", kind="stable").itertuples():
        digits = 2 if abs(row.mean) >= 10 else 4
        cells = number(row.mean, digits), interval(row.low, row.high, digits)
        rows.append((row.requirement, _NAMES[row.variant], *cells, row.status))
    return [Grid(("Requirement", "", "Mean", "95% interval", "Is"), rows, left=2)]


def _service_tables(result: Optimization) -> list[Grid]:
    """Return the frontier at the usual fill rates, or no table if only one setting is on it."""
    table = figures.frontier(result)
    reaching = [table.index[table["fill_rate"] >= rate][:1] for rate in (0, *_FILL_RATES)]
    table = table.loc[list(dict.fromkeys(row for rows in reaching for row in rows))]
    if len(table) < 2:
        return []
    top, keys = table["profit"].iloc[0], list(result.found)
    columns = GridBuilder(table.assign(given_up=top - table["profit"]), digits_for(top))
    columns.text(",\n".join(keys), (", ".join(map(_value, row)) for row in table[keys].to_numpy()))
    columns.percent("Fill rate", "fill_rate", 2).number("Profit given up", "given_up")
    caption = "What service costs, among the settings tried, on the search's random numbers:"
    return [replace(columns.grid(caption), left=1)]


def _value(value: float) -> str:
    return NOTHING if math.isnan(value) else f"{value:.12g}"
