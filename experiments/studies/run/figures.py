"""The figures of a run."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import pandas as pd

from experiments.report.labels import label, labels
from experiments.report.marks import (
    COLOURS,
    GREY,
    PANELS,
    Axes,
    Figure,
    band,
    legend_below,
    panels,
    whole_ticks,
)
from experiments.report.page import Chart
from experiments.studies.run.contract_figure import SHADES, spans
from experiments.studies.run.network_figure import network
from experiments.studies.run.result import Run
from experiments.studies.run.shortage_figure import shortage
from sim.scenario.model import item_tables
from sim.scenario.overrides import RETAILER

_SERVICE = "fill_rate", "stockout_penalty", "supplier_fines", "on_hand", "backlog", "late_rate"
_CHAIN_TITLES = {
    "alpha": "The retailer's smart share α",
    "full_adoption_cost": "The retailer's cost of full adoption A₃",
    "penalty_rate": "Outside suppliers' penalty rate",
    "accrued_profit": "The chain's accrued profit",
    "fill_rate": "Customers' fill rate",
    "stockout_penalty": "Stockout penalty paid, by all sites",
    "supplier_fines": "Fines received from outside suppliers",
    "on_hand": "Stock at the close, at all sites",
    "backlog": "Backlog owed to customers",
    "late_rate": "Outside suppliers' late rate",
}


def profit_column(run: Run) -> str:
    """Return the column of `by_cycle` that shows how well each cycle went.

    Where stock is carried, that is the accrued profit, unless the folder is too old to have it.
    """
    inventory = run.outline.inventory
    carries = inventory.carry_over or inventory.backorders or run.outline.sites
    return "accrued_profit" if carries and "accrued_profit" in run.by_cycle else "profit"


def cycle_charts(run: Run) -> Iterator[Chart]:
    """Yield a figure of α and profit over the cycles, and a figure of service and stock."""
    table, scenario = run.by_cycle, run.outline
    caption = "Means over the replications, in their 95% intervals."
    if scenario.replications == 1:
        caption = "One replication, so there are no intervals."
    elif scenario.disruptions or scenario.processes:
        caption += " Disruptions at fixed times are shaded; random ones show in the timeline."
    main = "alpha", "full_adoption_cost", "penalty_rate", profit_column(run)
    for chart, wanted in (("cycles", main), ("service", _SERVICE)):
        # A run that was given `columns`, and no folder, has only those columns.
        names = [name for name in wanted if name in table]
        if names := [name for name in names if name in (*main, "fill_rate") or table[name].any()]:
            yield Chart(chart, caption, partial(_draw_cycles, run, names), 0.9 + 1.7 * len(names))


def site_charts(run: Run) -> Iterator[Chart]:
    """Yield a chain's diagram, its shortages and, if it is small, its orders. A shop has none."""
    if run.sites is not None:
        shade = partial(_shade, run=run, disruptions=list(_common_disruptions(run)))
        scenario = run.outline
        items = item_tables(scenario).values() or [scenario]
        shops = {site.name for item in items for site in item.sites if site.demand is not None}
        yield network(run["flows"], {RETAILER, *shops})
        yield shortage(run["sites_by_cycle"], run["flows"], shade)
        if len(run.sites) <= len(COLOURS):
            caption = "The mean units that each site orders. Watch for swings that grow upstream."
            yield Chart("orders", caption, partial(_draw_orders, run["sites_by_cycle"], shade), 3.6)


def _draw_orders(by_cycle: pd.DataFrame, shade: Callable[[Axes], None], figure: Figure) -> None:
    axes = figure.subplots()
    shade(axes)
    sites = by_cycle.groupby("site", sort=False)
    names = labels([str(name) for name, _ in sites], 16, 1)
    for (_, rows), name, colour in zip(sites, names, COLOURS, strict=False):
        band(axes, rows["cycle"], rows, "ordered", color=colour, label=name)
    axes.set(title="Orders, site by site", xlabel="cycle", ylabel="units")
    whole_ticks(axes.xaxis)
    legend_below(figure)


def _draw_cycles(run: Run, names: Sequence[str], figure: Figure) -> None:
    table, scenario = run.by_cycle, run.outline
    disruptions = list(_common_disruptions(run))
    titles = _CHAIN_TITLES if scenario.sites else {}
    measures = PANELS | {name: PANELS[name]._replace(title=title) for name, title in titles.items()}
    for axes, name, scale in panels(figure, names, measures):
        band(axes, table["cycle"], table, name, scale, color=COLOURS[0])
        if table[name].isna().all():
            axes.text(0.5, 0.5, "no units to count", ha="center", transform=axes.transAxes)
        _shade(axes, run, disruptions)
    figure.axes[-1].set_xlabel(f"cycle of {scenario.cycle_days:g} days")
    figure.axes[-1].set_xlim(0.5, scenario.cycles + 0.5)
    whole_ticks(figure.axes[-1].xaxis)
    legend_below(figure)


def _shade(axes: Axes, run: Run, disruptions: Sequence[tuple[str, float, float]]) -> None:
    scenario = run.outline
    if scenario.warmup:
        axes.axvspan(0.5, scenario.warmup + 0.5, color=GREY, alpha=0.12, lw=0, label="warm-up")
    for kind, start, end in disruptions:
        edges = (day / scenario.cycle_days + 0.5 for day in (start, end))
        axes.axvspan(*edges, color=SHADES[kind], alpha=0.3, lw=0, label=label(f"{kind} disruption"))


def _common_disruptions(run: Run) -> Iterator[tuple[str, float, float]]:
    """Yield the kind, first day and last day of each disruption that all replications share."""
    scenario = run.outline
    if scenario.replications == 1 and len(run.events):
        disruptions = spans(run.events, scenario.cycles * scenario.cycle_days)
        yield from ((spell.kind, spell.start, spell.end) for spell in disruptions[:200])
        return
    for spell in scenario.disruptions:
        if isinstance(spell.start_day, float) and isinstance(spell.days, float):
            yield spell.kind, spell.start_day, spell.start_day + spell.days
