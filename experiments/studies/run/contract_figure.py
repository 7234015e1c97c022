"""One replication's contracts on the clock, a lane for each supplier."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report.marks import legend_below
from experiments.report.page import Chart
from experiments.report.style import COLOURS, GREY, labels
from experiments.running.frames import log_frame
from experiments.studies.run.result import Run
from sim.accounts.trace import EVENT_COLUMNS, Packed, unpack
from sim.scenario.model import Scenario

SHADES = {
    "outage": COLOURS[4],
    "transit": COLOURS[3],
    "capacity": COLOURS[2],
    "price": COLOURS[5],
    "demand": "#F0E442",
    "network": "#882255",
}
_KINDS = {"smart": COLOURS[0], "conventional": COLOURS[1]}
_MARKERS = {"delivered": "o", "disputed": "^", "settled": "|", "cancelled": "x"}
_MOST_CYCLES, _MOST_SUPPLIERS = 24, 6


class Span(NamedTuple):
    kind: str
    supplier: str | None
    start: float
    end: float


def spans(events: pd.DataFrame, horizon: float) -> list[Span]:
    """The first replication's disruptions, in order of their starts."""
    own = events[(events["replication"] == 1) & events["event"].str.startswith("disruption")]
    found, begun = [], defaultdict[tuple[str, str | None], list[float]](list)
    for row in own.itertuples():
        key = row.kind, None if pd.isna(row.supplier) else row.supplier
        if row.event == "disruption_start":
            begun[key].append(row.day)
        else:
            found.append(Span(*key, begun[key].pop(), row.day))
    found += [Span(*key, start, horizon) for key, starts in begun.items() for start in starts]
    return sorted(found, key=lambda span: span.start)


def _window(struck: list[Span], scenario: Scenario) -> tuple[int, int]:
    """The cycles passed over, and the last one shown: of a long run, its first disruption's."""
    start = int(struck[0].start // scenario.cycle_days) - 3 if struck else 0
    first = max(min(start, scenario.cycles - _MOST_CYCLES), 0)
    return first, min(first + _MOST_CYCLES, scenario.cycles)


def excerpt(events: Packed, scenario: Scenario) -> pd.DataFrame:
    """All that a report draws of the first piece's event log, which may be too long to unpack."""

    def rows(column: str, wanted: Callable[[Any], Any]) -> pd.DataFrame:
        found = []
        for batch in unpack(events):
            own = batch["replication"].to_numpy() == 1
            if not own.any():
                break
            found.append(batch.filter(own & wanted(batch[column].to_numpy(zero_copy_only=False))))
        return log_frame(found, EVENT_COLUMNS)

    struck = rows("contract", np.isnan)
    first, last = _window(spans(struck, scenario.cycles * scenario.cycle_days), scenario)
    during = rows("cycle", lambda cycle: (first < cycle) & (cycle <= last))
    placed = during.loc[during["event"] == "placed", "contract"].to_numpy("int64")
    contracts = rows("contract", lambda contract: np.isin(contract, placed))
    return pd.concat([struck, contracts], ignore_index=True)


def timeline(run: Run) -> Iterator[Chart]:
    """Nothing, if no contract was traced."""
    scenario, events = run.scenario, run.events
    days = scenario.cycle_days
    struck = spans(events, scenario.cycles * days)
    first, last = _window(struck, scenario)
    events = events[(events["replication"] == 1) & events["contract"].notna()]
    placed = events[(events["event"] == "placed") & events["cycle"].between(first + 1, last)]
    if placed.empty:
        return
    busiest = placed.groupby("supplier")["units"].sum().nlargest(_MOST_SUPPLIERS).index
    shown = events[events["contract"].isin(placed["contract"])]
    lanes = {
        each.name: _packed(shown[shown["supplier"] == each.name], last * days, days / 3)
        for each in scenario.suppliers
        if each.name in busiest
    }
    caption = (
        f"The contracts placed in cycles {first + 1} to {last} of replication 1"
        + f", with the {_MOST_SUPPLIERS} largest suppliers"
        * (placed["supplier"].nunique() > len(lanes))
        + ". A line is dotted until the goods ship, thick while they travel, and thin until "
        "they are paid for."
    )
    height = min(2.2 + 0.16 * sum(len(rows) + 1 for rows in lanes.values()), 10)
    yield Chart(
        "timeline", caption, partial(_draw, lanes, struck, (first * days, last * days)), height
    )


class _Contract(NamedTuple):
    kind: str
    days: dict[str, float]  # by event
    end: float


def _packed(events: pd.DataFrame, until: float, gap: float) -> list[list[_Contract]]:
    """Contracts in as few rows as keep them apart, with each row of one kind."""
    rows: list[list[_Contract]] = []
    for _, steps in events.groupby("contract"):
        days: dict[str, float] = dict(zip(steps["event"], steps["day"], strict=True))
        each = _Contract(
            steps["kind"].iloc[0], days, days.get("settled", days.get("cancelled", until))
        )
        free = (
            row for row in rows if row[-1].kind == each.kind and row[-1].end + gap < days["placed"]
        )
        if (row := next(free, None)) is None:
            rows.append(row := [])
        row.append(each)
    return sorted(rows, key=lambda row: row[0].kind != "smart")


def _draw(
    lanes: dict[str, list[list[_Contract]]],
    struck: list[Span],
    window: tuple[float, float],
    figure: Figure,
) -> None:
    axes, top, middles = figure.subplots(), 0, []
    for kind, colour in _KINDS.items():
        axes.plot([], [], color=colour, linewidth=3.5, label=kind)
    for supplier, rows in lanes.items():
        bottom = top + len(rows) + 1
        for y, row in enumerate(rows, top + 1):
            _draw_row(axes, row, y)
        for span in struck:
            if (
                span.supplier in (None, supplier)
                and span.end > window[0]
                and span.start < window[1]
            ):
                shade: dict[str, Any] = {
                    "color": SHADES[span.kind],
                    "label": f"{span.kind} disruption",
                }
                axes.fill_betweenx(
                    (top, bottom), span.start, span.end, alpha=0.3, lw=0, zorder=0.8, **shade
                )
        axes.axhline(bottom, color=GREY, linewidth=0.6)
        middles.append((top + bottom) / 2)
        top = bottom
    happened = {
        event for rows in lanes.values() for row in rows for each in row for event in each.days
    }
    for event, marker in _MARKERS.items():
        if event in happened:
            axes.plot([], [], marker, color="black", markersize=6, label=event)
    margin = (window[1] - window[0]) / 60
    axes.set(xlim=(window[0] - margin, window[1]), ylim=(top, 0), xlabel="day", ylabel="supplier")
    axes.set_yticks(middles, labels(lanes, 12))
    axes.grid(False, axis="y")
    axes.set_title("Contracts, from order to settlement")
    legend_below(figure)


def _draw_row(axes: Axes, row: list[_Contract], y: int) -> None:
    colour, level = _KINDS[row[0].kind], [y] * len(row)
    placed, shipped, delivered = (
        [each.days.get(event, each.end) for each in row]
        for event in ("placed", "shipped", "delivered")
    )
    axes.hlines(level, placed, shipped, colour, linestyles=":", linewidth=1.2)
    axes.hlines(level, shipped, delivered, colour, linewidth=3.5)
    axes.hlines(level, delivered, [each.end for each in row], colour, linewidth=1)
    for event, marker in _MARKERS.items():
        days = [each.days[event] for each in row if event in each.days]
        own, size = (colour, 4.5) if event == "delivered" else ("black", 5.5)
        axes.plot(days, [y] * len(days), marker, color=own, markersize=size)
