"""What the page shows and saves: a comparison with the starting scenario, and the changed one."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from experiments.engines.batch import obstacle
from experiments.interfaces.explore.controls import changed
from experiments.report.grid import Grid, digits_for, number, percent
from experiments.report.terms import chain_measures, extent
from experiments.storage.bundle import Bundle
from experiments.studies.compare.comparison import compare
from experiments.studies.compare.result import Comparison
from experiments.studies.compare.summary import site_tables
from sim import Scenario
from sim.network import network_of
from sim.notes import Note

START, WHAT_IF = "Start", "What-if"
_POINTS = 600  # of a chart, which is about as many pixels wide
_CHARTS = (
    ("accrued_profit", "Profit", "money, with goods a cost when sold", 1),
    ("fill_rate", "Fill rate", "% of demand met from stock", 100),
    ("alpha", "Smart share α", "share of the order", 1),
)


def answer(start: Scenario, values: Mapping[str, object]) -> dict[str, Any]:
    """Compare the starting scenario with the changed one, and return what the page shows.

    Args:
        start: The scenario before any change.
        values: The value of each control, by name. If none has moved, only `start` is shown.
    """
    what_if = changed(start, values)
    # "auto" takes the event engine for a job that lasts a few seconds, which is too long here.
    engine = "auto" if obstacle(network_of(start)) or start.replications == 1 else "batch"
    result = compare(start, variants={START: start, WHAT_IF: what_if}, engine=engine)
    moved, notes = what_if is not start, list(result.notes)
    if moved and start.changes:
        notes.append(
            Note(
                "changes-overrule",
                f"From cycle {min(change.cycle for change in start.changes)}, the scenario's own "
                "changes still apply, and overrule any setting here that they name.",
            )
        )
    tables = [*site_tables(result, start.name), _changes(result)] if moved else []
    stride = math.ceil(start.cycles / _POINTS)
    drawn = result.by_cycle[(result.by_cycle["cycle"] - 1) % stride == 0]
    return {
        "verdict": result.verdict if moved else "Move a setting, or add a disruption.",
        "headlines": list(_headlines(result.table.head(1 + moved))),
        "charts": list(_charts(drawn, [START, WHAT_IF][: 1 + moved])),
        "cycles": start.cycles,
        "spans": list(_spans(what_if, len(start.disruptions))),
        "tables": list(map(asdict, tables)),
        "notes": notes,
        "method": (
            f"{extent(start, start.replications)}. A cycle is {start.cycle_days:g} days. Both "
            "scenarios use the same random numbers. Ranges and bands are 95% intervals of the "
            "mean, and show simulation error alone. Profit counts the stock and orders left at "
            f"the end.{chain_measures(start)}"
            + f" The charts show one cycle in {stride:,}."
            * (stride > 1)
        ),
    }


def _changes(result: Comparison) -> Grid:
    assert result.variants is not None
    rows = [
        (change.key, change.baseline[:200], change.value[:200])
        for change in result.variants.itertuples()
        if not change.key.endswith(".like")  # which only follows from writing the sites out
    ]
    return Grid(("Key", START, WHAT_IF), rows, "What has changed in the scenario's file:", left=3)


def _spans(scenario: Scenario, original_count: int) -> Iterator[tuple[str, float, float]]:
    """Yield the label, start and end, in cycles, of the warm-up and each dated disruption."""
    if scenario.warmup:
        yield "warm-up", 0, scenario.warmup
    for index, disruption in enumerate(scenario.disruptions):
        if isinstance(disruption.start_day, float) and isinstance(disruption.days, float):
            first = disruption.start_day / scenario.cycle_days
            label = disruption.name or disruption.kind if index < original_count else "added"
            if first < scenario.cycles:
                yield label, first, first + disruption.days / scenario.cycle_days


def _headlines(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    money = partial(number, digits=digits_for(table["profit"].abs().max()))
    share = partial(number, digits=3)
    variants = [row for _, row in table.iterrows()]
    first, last = variants[0], variants[-1]

    def span(row: pd.Series, name: str, text: Callable[[float], str]) -> str:
        low, high = row[f"{name}_low"], row[f"{name}_high"]
        return "" if math.isnan(low) else f"{text(low)} to {text(high)}"

    gap = last[["fill_rate", "alpha"]] - first[["fill_rate", "alpha"]]
    measures: tuple[tuple[str, str, Callable[[float], str], str], ...] = (
        ("profit", "Profit per cycle", money, money(last["difference"], signed=True)),
        (
            "fill_rate",
            "Fill rate",
            partial(percent, digits=2),
            f"{number(100 * gap['fill_rate'], signed=True)} points",
        ),
        ("alpha", "Mean smart share α", share, share(gap["alpha"], signed=True)),
    )
    for name, title, text, difference in measures:
        rows = [(row["variant"], text(row[name]), span(row, name, text)) for row in variants]
        paired = span(last, "difference", money) if name == "profit" else ""
        change = [("Change", difference, paired)] * (len(table) > 1)
        yield {"name": name, "title": title, "rows": change + rows}


def _charts(by_cycle: pd.DataFrame, labels: list[str]) -> Iterator[dict[str, Any]]:
    for name, title, unit, scale in _CHARTS:
        columns, lines = ["cycle", name, f"{name}_low", f"{name}_high"], []
        for label in labels:
            rows = by_cycle.loc[by_cycle["variant"] == label, columns] * [1, scale, scale, scale]
            points = rows.astype(object).where(rows.notna(), None).to_numpy().tolist()
            lines.append({"label": label, "points": points})
        yield {"title": title, "unit": unit, "lines": lines}


def download(start: Scenario, values: Mapping[str, object]) -> tuple[str, bytes]:
    """Return the name and content of a file that holds the changed scenario.

    It is TOML, or a ZIP archive if the scenario also needs histories or a user's code.
    """
    bundle = Bundle()
    bundle.add_scenario("what-if.toml", changed(start, values))
    if len(bundle.files) == 1:
        return bundle.files.popitem()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in bundle.files.items():
            archive.writestr(name, content)
    return "what-if.zip", packed.getvalue()
