"""A timeline of one replication's contracts, with a lane for each supplier of each site."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.report.labels import labels
from experiments.report.marks import COLOURS, GREY, Axes, Figure, legend_below
from experiments.report.page import Chart
from experiments.running.frames import log_frame
from experiments.running.meters import ROUNDING
from experiments.studies.run.result import Run
from experiments.studies.run.site_tables import far_end_first
from sim.accounts.trace import Packed, logs_of, unpack
from sim.scenario.model import Scenario
from sim.scenario.overrides import RETAILER

SHADES = {
    "outage": COLOURS[4],
    "transit": COLOURS[3],
    "capacity": COLOURS[2],
    "price": COLOURS[5],
    "demand": "#F0E442",
    "network": "#882255",
}
_KINDS = {"smart": COLOURS[0], "conventional": COLOURS[1]}
_MARKERS = {"committed": "d", "delivered": "o", "disputed": "^", "settled": "|", "cancelled": "x"}
_MOST_CYCLES, _MOST_SUPPLIERS, _MOST_ITEMS = 24, 6, 4
_MOST_LINKS = 4  # of a chain, whose parts take more rows


class Span(NamedTuple):
    """One spell of a disruption, from the day `start` to the day `end`."""

    kind: str
    target: str | None  # the supplier that it strikes, or for demand the site
    start: float
    end: float


def spans(events: pd.DataFrame, horizon: float) -> list[Span]:
    """Return the first replication's disruptions, in the order of their starts.

    Args:
        events: The event log of a run.
        horizon: The last day of the run, at which a disruption that is still going on is cut.
    """
    logged = events[(events["replication"] == 1) & events["event"].str.startswith("disruption")]
    ended, begun = [], defaultdict[tuple[str, str | None], list[float]](list)
    for row in logged.itertuples():
        target = getattr(row, "site", None) if row.kind == "demand" else row.supplier
        key = row.kind, None if pd.isna(target) else target
        if row.event == "disruption_start":
            begun[key].append(row.day)
        else:
            ended.append(Span(*key, begun[key].pop(), row.day))
    ended += [Span(*key, start, horizon) for key, starts in begun.items() for start in starts]
    return sorted(ended, key=lambda span: span.start)


def _window(disruptions: list[Span], scenario: Scenario) -> tuple[int, int]:
    """Return the cycles to skip and the last cycle to show, around the first disruption."""
    start = int(disruptions[0].start // scenario.cycle_days) - 3 if disruptions else 0
    first = max(min(start, scenario.cycles - _MOST_CYCLES), 0)
    return first, min(first + _MOST_CYCLES, scenario.cycles)


def excerpt(events: Packed, scenario: Scenario) -> pd.DataFrame:
    """Return the rows of a packed event log that the timeline draws, without unpacking it all."""

    def rows(column: str, wanted: Callable[[Any], Any]) -> pd.DataFrame:
        batches = []
        for batch in unpack(events):
            in_first = batch["replication"].to_numpy() == 1
            if not in_first.any():
                break
            batches.append(
                batch.filter(in_first & wanted(batch[column].to_numpy(zero_copy_only=False)))
            )
        return log_frame(batches, logs_of(bool(scenario.sites), bool(scenario.items))["events"])

    disruptions = rows("contract", np.isnan)
    first, last = _window(spans(disruptions, scenario.cycles * scenario.cycle_days), scenario)
    during = rows("cycle", lambda cycle: (first < cycle) & (cycle <= last))
    placed = during.loc[during["event"] == "placed", "contract"].to_numpy("int64")
    contracts = rows("contract", lambda contract: np.isin(contract, placed))
    return pd.concat([disruptions, contracts], ignore_index=True)


def timeline(run: Run) -> Iterator[Chart]:
    """Yield the timeline of the first replication, unless no contract was traced."""
    scenario, events = run.outline, run.events
    days = scenario.cycle_days
    disruptions = spans(events, scenario.cycles * days)
    first, last = _window(disruptions, scenario)
    events = events[(events["replication"] == 1) & events["contract"].notna()]
    if not scenario.sites:
        events = events.assign(site=RETAILER, part=np.nan)
    placed = events[(events["event"] == "placed") & events["cycle"].between(first + 1, last)]
    if placed.empty:
        return
    items = placed.groupby("item")["units"].sum() if "item" in placed else pd.Series()
    if has_more_items := len(items) > _MOST_ITEMS:
        placed = placed[placed["item"].isin(items.nlargest(_MOST_ITEMS).index)]
    ordered = placed.groupby(["supplier", "site"])["units"].sum()
    chain = bool(scenario.sites)
    busiest = ordered.nlargest(_MOST_LINKS if chain else _MOST_SUPPLIERS).index
    shown = events[events["contract"].isin(placed["contract"])].groupby(["supplier", "site"])
    lanes = {
        link: _pack_rows(shown.get_group(link), last * days, days / 3)
        for link in dict.fromkeys([*_links(run), *busiest])
        if link in busiest
    }
    caption = (
        f"The contracts placed in cycles {first + 1} to {last} of replication 1"
        + f", for the {_MOST_ITEMS} items with the most units" * has_more_items
        + f", with the {len(lanes)} largest {'flows' if chain else 'suppliers'}"
        * (len(ordered) > len(lanes))
        + ". A line is dotted until the goods ship, thick while they travel, and thin until "
        "they are paid for."
        + " Each part that a site commits from its stock has a line of its own."
        * chain
    )
    height = min(2.2 + 0.16 * sum(len(rows) + 1 for rows in lanes.values()), 10)
    draw = partial(_draw, lanes, chain, disruptions, (first * days, last * days))
    yield Chart("timeline", caption, draw, height)


def _links(run: Run) -> list[tuple[str, str]]:
    """Return the (supplier, site) pairs, from the far end of the chain down."""
    if run.flows is None:
        return [(supplier.name, RETAILER) for supplier in run.outline.suppliers]
    flows = run.flows.set_index("site").loc[far_end_first(run.flows)]
    return list(zip(flows["supplier"], flows.index, strict=True))


class _Contract(NamedTuple):
    kind: str
    days: dict[str, float]  # by event
    end: float


def lives(events: pd.DataFrame) -> Iterator[tuple[str, dict[str, float]]]:
    """Yield the kind of each contract in an event log, and the day of each of its events.

    A contract with a site that sells is yielded once for each part that the site committed, and
    once more if some units were never committed.
    """
    for _, steps in events.groupby("contract"):
        days = defaultdict[int, dict[str, float]](dict)
        for part, event, day in zip(
            steps["part"].fillna(0), steps["event"], steps["day"], strict=True
        ):
            days[part][event] = day
        kind, units = steps["kind"].iloc[0], steps["units"].iloc[0]
        whole = days.pop(0)
        yield from ((kind, {"placed": whole["placed"], **part_days}) for part_days in days.values())
        if steps["units"][steps["event"] == "committed"].sum() < units * (1 - ROUNDING):
            yield kind, whole


def _pack_rows(events: pd.DataFrame, until: float, gap: float) -> list[list[_Contract]]:
    """Arrange contracts in as few rows as keep them `gap` days apart, with one kind in each row."""
    rows: list[list[_Contract]] = []
    for kind, days in lives(events):
        contract = _Contract(kind, days, days.get("settled", days.get("cancelled", until)))
        free = (
            row
            for row in rows
            if row[-1].kind == contract.kind and row[-1].end + gap < days["placed"]
        )
        if (row := next(free, None)) is None:
            rows.append(row := [])
        row.append(contract)
    return sorted(rows, key=lambda row: row[0].kind != "smart")


def _draw(
    lanes: dict[tuple[str, str], list[list[_Contract]]],
    chain: bool,
    disruptions: list[Span],
    window: tuple[float, float],
    figure: Figure,
) -> None:
    axes, top, middles = figure.subplots(), 0, []
    for kind, colour in _KINDS.items():
        axes.plot([], [], color=colour, linewidth=3.5, label=kind)
    for (supplier, site), rows in lanes.items():
        bottom = top + len(rows) + 1
        for y, row in enumerate(rows, top + 1):
            _draw_row(axes, row, y)
        for span in disruptions:
            applies = span.target in (None, site if span.kind == "demand" else supplier)
            if applies and span.end > window[0] and span.start < window[1]:
                shade = axes.fill_betweenx((top, bottom), span.start, span.end, lw=0, zorder=0.8)
                shade.set(color=SHADES[span.kind], alpha=0.3, label=f"{span.kind} disruption")
        axes.axhline(bottom, color=GREY, linewidth=0.6)
        middles.append((top + bottom) / 2)
        top = bottom
    happened = {
        event
        for rows in lanes.values()
        for row in rows
        for contract in row
        for event in contract.days
    }
    for event, marker in _MARKERS.items():
        if event in happened:
            axes.plot([], [], marker, color="black", markersize=6, label=event)
    margin = (window[1] - window[0]) / 60
    axes.set(xlim=(window[0] - margin, window[1]), ylim=(top, 0), xlabel="day")
    if chain:
        names = list(dict.fromkeys(name for link in lanes for name in link))
        shown = dict(zip(names, labels(names, 12), strict=True))
        axes.set_yticks(middles, [f"{shown[seller]}\n→ {shown[site]}" for seller, site in lanes])
    else:
        axes.set_yticks(middles, labels((supplier for supplier, _ in lanes), 12))
        axes.set_ylabel("supplier")
    axes.grid(False, axis="y")
    axes.set_title("Contracts, from order to settlement")
    legend_below(figure)


def _draw_row(axes: Axes, row: list[_Contract], y: int) -> None:
    colour, level = _KINDS[row[0].kind], [y] * len(row)
    placed, shipped, delivered = (
        [contract.days.get(event, contract.end) for contract in row]
        for event in ("placed", "shipped", "delivered")
    )
    axes.hlines(level, placed, shipped, colour, linestyles=":", linewidth=1.2)
    axes.hlines(level, shipped, delivered, colour, linewidth=3.5)
    axes.hlines(level, delivered, [contract.end for contract in row], colour, linewidth=1)
    for event, marker in _MARKERS.items():
        days = [contract.days[event] for contract in row if event in contract.days]
        marker_colour, size = {"delivered": (colour, 4.5), "committed": (GREY, 3)}.get(
            event, ("black", 5.5)
        )
        axes.plot(days, [y] * len(days), marker, color=marker_colour, markersize=size)
