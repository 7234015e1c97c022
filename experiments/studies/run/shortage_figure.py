"""A shortage as it travels down a chain: a row for each site, and a column for each cycle."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from experiments.report.labels import labels
from experiments.report.marks import Axes, Figure, legend_below, whole_ticks
from experiments.report.page import Chart
from experiments.studies.run.site_tables import tiers
from sim.numeric import Array

_MOST_COLUMNS = 400
_MOST_ROWS, _TIER_ROWS = 24, 10  # of full height: in all, and for one tier
_LEAST_SCALE = 10  # per cent, so that a healthy chain looks pale


def shortage(by_cycle: pd.DataFrame, flows: pd.DataFrame, shade: Callable[[Axes], None]) -> Chart:
    """Return a heat map of the share of demand that was not met, by site and cycle.

    Args:
        by_cycle: A run's table `sites_by_cycle`.
        flows: The run's table `flows`.
        shade: Marks the warm-up and the disruptions on axes whose x is the cycle.
    """
    sites = set(flows["site"])
    layers = [[name for name in tier if name in sites] for tier in tiers(flows)]
    # Rows of a crowded tier are thin, so that a depot still shows above its hundred stores.
    heights = {name: min(1, _TIER_ROWS / len(tier)) for tier in layers for name in tier}
    cycles = int(by_cycle["cycle"].max())
    step = -(-cycles // _MOST_COLUMNS)
    columns = by_cycle.groupby(["site", (by_cycle["cycle"] - 1) // step])["fill_rate"].min()
    unmet = 100 * (1 - columns.unstack().loc[list(heights)])
    across = np.minimum(np.arange(unmet.shape[1] + 1) * step, cycles) + 0.5
    down = np.cumsum([0, *heights.values()])
    caption = (
        "The share of each site's demand that it could not meet at once, over all replications. "
        "A seller's demand is its buyers' orders. Goods flow from top to bottom, and grey cells "
        "had no demand." + f" A column is the worst of {step:,} cycles." * (step > 1)
    )
    height = 2.4 + 0.24 * min(down[-1], _MOST_ROWS)
    return Chart("shortage", caption, partial(_draw, unmet, across, down, shade), height)


def _draw(
    unmet: pd.DataFrame, across: Array, down: Array, shade: Callable[[Axes], None], figure: Figure
) -> None:
    rows = min(down[-1], _MOST_ROWS)
    strip, axes = figure.subplots(2, sharex=True, height_ratios=[0.6, rows + 1])
    shade(strip)
    strip.set_axis_off()
    strip.set_title("Shortages, site by site")
    values = unmet.to_numpy(float)
    worst = np.nan_to_num(values).max(initial=_LEAST_SCALE)
    cells = axes.pcolormesh(across, down, values, cmap="OrRd", vmin=0, vmax=worst)
    cells.set_cmap(cells.cmap.with_extremes(bad="#CCCCCC"))
    figure.colorbar(cells, ax=axes, label="% unmet")
    middles, named = (down[:-1] + down[1:]) / 2, [0]
    for row, middle in enumerate(middles):
        if middle - middles[named[-1]] >= 0.8 * down[-1] / rows:
            named.append(row)
    axes.set_yticks(middles[named], labels(unmet.index[named], 16, 1), fontsize=10)
    axes.set(xlim=(across[0], across[-1]), ylim=(down[-1], 0), xlabel="cycle")
    axes.grid(False)
    whole_ticks(axes.xaxis)
    legend_below(figure)
