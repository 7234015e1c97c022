"""The page of a run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report.marks import band, legend_below, panels
from experiments.report.page import Chart, Page, Section
from experiments.report.style import COLOURS, GREY, label, whole_ticks
from experiments.studies.run import site_words, words
from experiments.studies.run.contract_figure import SHADES, spans, timeline
from experiments.studies.run.network_figure import network
from experiments.studies.run.result import Run
from experiments.studies.run.shortage_figure import shortage

# Each column's title, unit and scale.
_PANELS = {
    "alpha": ("Smart share α", "share of the order", 1),
    "full_adoption_cost": ("Cost of full adoption A₃", "money a cycle", 1),
    "penalty_rate": ("Penalty rate", "% of units missing", 100),
    "profit": ("Profit", "money a cycle", 1),
    "accrued_profit": ("Accrued profit: goods are a cost when sold", "money a cycle", 1),
    "fill_rate": ("Fill rate", "% of demand", 100),
    "stockout_penalty": ("Stockout penalty paid", "money a cycle", 1),
    "supplier_fines": ("Fines received from suppliers", "money a cycle", 1),
    "on_hand": ("Stock at the close", "units", 1),
    "backlog": ("Backlog at the close", "units", 1),
    "late_rate": ("Late rate", "% of units late", 100),
}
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
_MAIN = 4


def page(run: Run) -> Page:
    hidden = {"profit", "accrued_profit"} - {words.shown_profit(run)}
    names, table = [name for name in _PANELS if name not in hidden], run.by_cycle
    # A run that was given `columns`, and no folder, has only those.
    main, service = (
        [name for name in some if name in table] for some in (names[:_MAIN], names[_MAIN:])
    )
    service = [name for name in service if name == "fill_rate" or table[name].any()]
    whole = {*names, "profit", "ordered"} <= set(table)
    caption = "Means over the replications, in their 95% intervals."
    if run.outline.replications == 1:
        caption = "One replication, so there are no intervals."
    elif run.outline.disruptions or run.outline.processes:
        caption += " Disruptions at fixed times are shaded; random ones show in the timeline."
    charts = [
        Chart(name, caption, partial(_panels, run, some), 0.9 + 1.7 * len(some))
        for name, some in (("cycles", main), ("service", service))
        if some
    ]
    sections = [
        *_by_site(run),
        Section("Cycle by cycle", charts),
        *(Section("One replication", [chart]) for chart in timeline(run)),
        Section("Tables", [*words.totals(run), *([words.cycles(run, 100)] if whole else [])]),
    ]
    return replace(head(run), sections=sections)


def head(run: Run) -> Page:
    """Without the figures, which need the event log, and that may be long."""
    tables = Section("Tables", [*site_words.tables(run, 25), *words.totals(run)])
    return Page(f"Run of {run.manifest['name']}", list(words.finding(run)), run.notes, [tables])


def _by_site(run: Run) -> Iterator[Section]:
    if run.sites is not None:
        shade = partial(_shade, run=run, struck=list(_common_disruptions(run)))
        flows = run["flows"]
        charts = network(run.sites, flows), shortage(run["sites_by_cycle"], flows, shade)
        yield Section("Site by site", [*charts, *site_words.tables(run)])


def _panels(run: Run, names: Sequence[str], figure: Figure) -> None:
    table, scenario = run.by_cycle, run.outline
    struck = list(_common_disruptions(run))
    titles = _CHAIN_TITLES if scenario.sites else {}
    measures = _PANELS | {name: (title, *_PANELS[name][1:]) for name, title in titles.items()}
    for axes, name, scale in panels(figure, names, measures):
        band(axes, table["cycle"], table, name, scale, color=COLOURS[0])
        if table[name].isna().all():
            axes.text(0.5, 0.5, "no units to count", ha="center", transform=axes.transAxes)
        _shade(axes, run, struck)
    figure.axes[-1].set_xlabel(f"cycle of {scenario.cycle_days:g} days")
    figure.axes[-1].set_xlim(0.5, scenario.cycles + 0.5)
    whole_ticks(figure.axes[-1].xaxis)
    legend_below(figure)


def _shade(axes: Axes, run: Run, struck: Sequence[tuple[str, float, float]]) -> None:
    scenario = run.outline
    if scenario.warmup:
        axes.axvspan(0.5, scenario.warmup + 0.5, color=GREY, alpha=0.12, lw=0, label="warm-up")
    for kind, start, end in struck:
        edges = (day / scenario.cycle_days + 0.5 for day in (start, end))
        axes.axvspan(*edges, color=SHADES[kind], alpha=0.3, lw=0, label=label(f"{kind} disruption"))


def _common_disruptions(run: Run) -> Iterator[tuple[str, float, float]]:
    """Those that strike every replication at the same time."""
    scenario = run.outline
    if scenario.replications == 1 and len(run.events):
        struck = spans(run.events, scenario.cycles * scenario.cycle_days)
        yield from ((each.kind, each.start, each.end) for each in struck[:200])
        return
    for each in scenario.disruptions:
        if isinstance(each.start_day, float) and isinstance(each.days, float):
            yield each.kind, each.start_day, each.start_day + each.days
