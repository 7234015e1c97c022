"""The table of totals by item, and its part of a run's summary."""

from functools import partial

import numpy as np
import pandas as pd

from experiments.report.grid import Grid, abridged, digits_for, number
from experiments.running.frames import estimates, suffixed
from experiments.running.item_totals import ItemResults
from experiments.running.meters import TOTALS
from experiments.studies.run.result import Run
from sim.accounts.ledger import COSTS, GAINS
from sim.accounts.record import UNITS
from sim.network import Network

_WITH_INTERVALS = (
    *("profit_with_closing_value", "profit", "fill_rate", "cycle_service_level"),
    *("on_hand", "backlog", "turns"),
)


def items_table(network: Network, results: ItemResults) -> pd.DataFrame:
    """Build `items.csv`: each item's means per cycle after warm-up, some with intervals."""
    stack = results.moments.swapaxes(0, 1)
    columns = {"item": pd.array(list(network.items), "string")}
    for name in (*_WITH_INTERVALS, *UNITS, *GAINS, *COSTS, "closing_value"):
        estimated = estimates(name, stack[:, :, TOTALS.index(name)])
        columns |= suffixed(name, estimated, ("low", "high") if name in _WITH_INTERVALS else ())
    return pd.DataFrame(columns)


def tables(run: Run) -> list[Grid]:
    """Return the table of items, with those that leave the most demand unmet first."""
    if run.items is None:
        return []
    ranked = run.items.sort_values("unmet", ascending=False, kind="stable")
    return [abridged(partial(_grid, ranked), 12, 200)]


def _grid(items: pd.DataFrame, most: int) -> Grid:
    shown = items.head(most)
    amounts = "demand", "on_hand", "profit_with_closing_value"
    digits = {name: digits_for(float(shown[name].abs().median())) for name in amounts}
    rows = [
        (
            str(item),
            *(number(row[name], digits[name]) for name in amounts),
            "–" if np.isnan(row["fill_rate"]) else f"{row['fill_rate']:.1%}",
        )
        for item, row in shown.iterrows()
    ]
    some = f"The {most} of {len(items):,} items" if len(rows) < len(items) else "The items"
    caption = f"{some}, with the most unmet demand first. Demand and profit are per cycle."
    return Grid(("Item", "Demand", "On hand", "Profit", "Fill rate"), rows, caption, left=1)
