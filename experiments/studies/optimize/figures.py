"""The figures of an optimization."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from experiments.report.labels import label
from experiments.report.marks import (
    COLOURS,
    GREY,
    PANELS,
    Axes,
    Figure,
    Panel,
    band,
    legend_below,
    panels,
    whole_ticks,
)
from experiments.report.page import Chart
from experiments.studies.optimize.requirements import Requirement
from experiments.studies.optimize.result import Optimization


def _refined_trials(result: Optimization) -> pd.DataFrame:
    """Return the best form's trials that had the most replications, and so can be compared."""
    table = result.trials[result.trials["stage"] == "refine"]
    return table[table["form"] == result.manifest["form"]] if "form" in table else table


def frontier(result: Optimization) -> pd.DataFrame:
    """Return the efficient frontier of profit and fill rate among the trials, by falling profit."""
    table = _refined_trials(result).sort_values(
        ["profit", "fill_rate"], ascending=False, kind="stable"
    )
    served = table["fill_rate"].round(9)
    return table[served > served.cummax().shift(fill_value=-1.0)]


def key_charts(result: Optimization) -> Iterator[Chart]:
    """Yield a figure for each key that was searched, of profit and service as that key moves."""
    others = ", with the other keys at their best" * (len(result.found) > 1)
    height = 1.3 + 1.8 * len(_measures(result))
    for index, key in enumerate(result.found, 1):
        caption = f"Along {key}{others}. Bands are 95% intervals, on the search's random numbers."
        yield Chart(f"along-{index}", caption, partial(_draw_along, result, key), height)


def service_chart(result: Optimization) -> Chart:
    """Return the figure of the profit that is given up to reach each fill rate."""
    caption = (
        "The least profit given up for each fill rate, among the settings tried. A search that "
        "requires a fill rate may reach it for less."
    )
    return Chart("service", caption, partial(_draw_service_cost, result))


def _draw_along(result: Optimization, key: str, figure: Figure) -> None:
    """Profit, service and each required measure, as one key moves from its best."""
    table, best = _trials_along(result, key).sort_values(key), result.found[key]
    if ends := result.manifest.get("narrowed", {}).get(key):  # which older folders lack
        table = table[table[key].between(min(ends[0], best), max(ends[1], best))]
    table = _near_best(table, key, best)
    measures, current = _measures(result), result.comparison[key].iloc[0]
    step = result.manifest["ranges"][key][2]
    for axes, name, scale in panels(figure, list(measures), measures):
        band(axes, table[key], table, name, scale)
        axes.axvline(result.found[key], color=COLOURS[1], label="best found")
        if table[key].min() <= current <= table[key].max():
            axes.axvline(current, color=GREY, linestyle="--", label="as it stands")
        for bound in _bounds(result, name):
            axes.axhline(scale * bound, color=COLOURS[2], linestyle=":", label="required")
        axes.set_xlabel(label(key, 48))
        if isinstance(step, int):
            whole_ticks(axes.xaxis)
    legend_below(figure)


def _draw_service_cost(result: Optimization, figure: Figure) -> None:
    """Profit given up against the fill rate, from the most profitable setting upwards."""
    axes: Axes = figure.subplots()
    table, best = frontier(result), _trials_along(result, None)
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
    axes.set(title="Profit given up", xlabel="fill rate, % of demand", ylabel="money per cycle")
    legend_below(figure)


def _trials_along(result: Optimization, free: str | None) -> pd.DataFrame:
    """The trials that differ from the best in no key but the free one."""
    table = _refined_trials(result)
    for key, value in result.found.items():
        table = table if key == free else table[table[key] == value]
    return table


def _near_best(table: pd.DataFrame, key: str, best: float) -> pd.DataFrame:
    """Drop the far end of a steep side, beside which the peak would look flat."""
    loss = table["profit"].max() - table["profit"]
    peak = int(table[key].searchsorted(best))
    gentler = min(loss.iloc[: peak + 1].max(), loss.iloc[peak:].max())
    if min(peak, len(table) - 1 - peak) < 3:  # the peak is at an end
        return table
    kept = loss <= max(2 * gentler, loss.max() / 10)
    kept.iloc[max(peak - 3, 0) : peak + 4] = True
    return table[kept]


def _required(result: Optimization) -> list[Requirement]:
    table = result.requirements
    return [] if table is None else [Requirement.of(text) for text in table["requirement"].unique()]


def _bounds(result: Optimization, measure: str) -> list[float]:
    """Return the bounds required of a measure, except a fill rate above 1, which is not drawn."""
    bounds = [required.bound for required in _required(result) if required.measure == measure]
    return [bound for bound in bounds if measure != "fill_rate" or bound <= 1]


def _measures(result: Optimization) -> dict[str, Panel]:
    names = dict.fromkeys(
        ["profit", "fill_rate", *(required.measure for required in _required(result))]
    )
    return {name: PANELS.get(name, Panel(name, "")) for name in names}
