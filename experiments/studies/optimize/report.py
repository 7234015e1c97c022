"""The page of an optimization."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report.marks import band, legend_below, panels
from experiments.report.page import Block, Chart, Page, Section
from experiments.report.style import COLOURS, GREY, label, whole_ticks
from experiments.studies.optimize import words
from experiments.studies.optimize.requirements import Requirement
from experiments.studies.optimize.result import Optimization

_MEASURES = {
    "profit": ("Profit", "money a cycle", 1),
    "fill_rate": ("Fill rate", "% of demand", 100),
}


def page(result: Optimization) -> Page:
    decision: list[Block] = [words.settings(result), words.comparison(result)]
    decision += [*words.requirements(result), words.method(result)]
    profiles: list[Block] = [
        Chart(
            f"along-{at}",
            f"Along {key}{', with the other keys at their best' * (len(result.found) > 1)}. Bands "
            "are 95% intervals, on the search's random numbers.",
            partial(along, result, key),
            1.3 + 1.8 * len(_shown(result)),
        )
        for at, key in enumerate(result.found, 1)
    ]
    service: list[Block] = ["No setting that was tried serves more than the most profitable one."]
    if len(words.frontier(result)) > 1:
        caption = (
            "The least profit given up for each fill rate, among the settings tried. A search that "
            "requires a fill rate may reach it for less."
        )
        service = [Chart("service", caption, partial(service_cost, result)), *words.service(result)]
    sections = [
        Section("The decision", decision),
        Section("Profit along each key", profiles),
        Section("What service costs", service),
    ]
    title = f"Optimization of {result.manifest['name']}"
    return Page(title, [result.finding], result.notes, sections)


def along(result: Optimization, key: str, figure: Figure) -> None:
    """Profit, service and each required measure, as one key moves from its best."""
    table, best = _line(result, key).sort_values(key), result.found[key]
    if ends := result.manifest.get("narrowed", {}).get(key):  # which older folders lack
        table = table[table[key].between(min(ends[0], best), max(ends[1], best))]
    table = _near_best(table, key, best)
    shown, now = _shown(result), result.comparison[key].iloc[0]
    step = result.manifest["ranges"][key][2]
    for axes, name, scale in panels(figure, list(shown), shown):
        band(axes, table[key], table, name, scale)
        axes.axvline(result.found[key], color=COLOURS[1], label="best found")
        if table[key].min() <= now <= table[key].max():
            axes.axvline(now, color=GREY, linestyle="--", label="as it stands")
        for bound in _bounds(result, name):
            axes.axhline(scale * bound, color=COLOURS[2], linestyle=":", label="required")
        axes.set_xlabel(label(key, 48))
        if isinstance(step, int):
            whole_ticks(axes.xaxis)
    legend_below(figure)


def service_cost(result: Optimization, figure: Figure) -> None:
    """Profit given up against the fill rate, from the most profitable setting upwards."""
    axes: Axes = figure.subplots()
    table, best = words.frontier(result), _line(result, None)
    top = table["profit"].iloc[0]
    # Past this, more stock buys next to no service, and its cost would dwarf the rest.
    gained = table["fill_rate"] - table["fill_rate"].iloc[0]
    enough = (gained > 0.98 * gained.max()) & (table["fill_rate"] >= best["fill_rate"].iloc[0])
    table = table[~enough.shift(fill_value=False)]
    axes.plot(100 * table["fill_rate"], top - table["profit"], "o-", markersize=3.5)
    if best["fill_rate"].iloc[0] >= table["fill_rate"].iloc[0]:
        axes.plot(100 * best["fill_rate"], top - best["profit"], "D", label="best found")
    for bound in _bounds(result, "fill_rate"):
        axes.axvline(100 * bound, color=COLOURS[2], linestyle=":", label="required")
    axes.set(title="Profit given up", xlabel="fill rate, % of demand", ylabel="money a cycle")
    legend_below(figure)


def _line(result: Optimization, free: str | None) -> pd.DataFrame:
    """The trials that differ from the best in no key but the free one."""
    table = words.refined(result)
    for key, value in result.found.items():
        table = table if key == free else table[table[key] == value]
    return table


def _near_best(table: pd.DataFrame, key: str, best: float) -> pd.DataFrame:
    """Without the far end of a steep side, beside which the peak would look flat."""
    loss = table["profit"].max() - table["profit"]
    at = int(table[key].searchsorted(best))
    gentler = min(loss.iloc[: at + 1].max(), loss.iloc[at:].max())
    if min(at, len(table) - 1 - at) < 3:  # the peak is at an end
        return table
    kept = loss <= max(2 * gentler, loss.max() / 10)
    kept.iloc[max(at - 3, 0) : at + 4] = True
    return table[kept]


def _required(result: Optimization) -> list[Requirement]:
    table = result.requirements
    return [] if table is None else [Requirement.of(t) for t in table["requirement"].unique()]


def _bounds(result: Optimization, measure: str) -> list[float]:
    """Less any fill rate above 1, which would leave the curve no room."""
    bounds = [each.bound for each in _required(result) if each.measure == measure]
    return [bound for bound in bounds if measure != "fill_rate" or bound <= 1]


def _shown(result: Optimization) -> dict[str, tuple[str, str, float]]:
    names = dict.fromkeys([*_MEASURES, *(each.measure for each in _required(result))])
    return {name: _MEASURES.get(name, (name, "", 1)) for name in names}
