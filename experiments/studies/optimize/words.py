"""An optimization in words and tables."""

import math

import pandas as pd

from experiments.report.grid import (
    NOTHING,
    Grid,
    counted,
    digits_for,
    interval,
    number,
    percent,
)
from experiments.studies.optimize.result import FOUND, START, Optimization
from experiments.studies.optimize.trials import MARGIN

NAMES = {START: "As it stands", FOUND: "Best found"}
_FILL_RATES = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999)


def refined(result: Optimization) -> pd.DataFrame:
    """The trials that had the most replications, and so can be compared with each other."""
    return result.trials[result.trials["stage"] == "refine"]


def frontier(result: Optimization) -> pd.DataFrame:
    """The most profitable trial, and then each that serves more than all that earn more."""
    table = refined(result).sort_values(["profit", "fill_rate"], ascending=False, kind="stable")
    served = table["fill_rate"].round(9)
    return table[served > served.cummax().shift(fill_value=-1.0)]


def method(result: Optimization) -> str:
    counts, settings = result.manifest["replications"], result.trials[list(result.found)]
    text = (
        f"The search tried {counted(len(settings.drop_duplicates()), 'setting')} on common random "
        f"numbers, with up to {counted(counts['refine'], 'replication')} each. The gain is from "
        f"{counts['confirm']:,} fresh ones. Money is a mean a cycle, with the closing value."
        f"{result.manifest['measures']}"
    )
    if result.requirements is not None:
        text += (
            f" The search aims to clear a requirement by {MARGIN} standard errors, and it counts "
            "as met only if its whole interval does on the fresh replications."
        )
    return text


def settings(result: Optimization) -> Grid:
    rows = [(key, old, new, NOTHING) for key, (old, new) in result.manifest["policies"].items()]
    for key, (low, high, _) in result.manifest["ranges"].items():
        now, level = _value(result.comparison[key].iloc[0]), result.manifest["own_levels"].get(key)
        if now == NOTHING and level is not None:
            now = f"about {number(level, 0 if level >= 100 else 1)}"
        rows.append((key, now, _value(result.found[key]), f"{_value(low)} to {_value(high)}"))
    return Grid(("Key", *NAMES.values(), "Range searched"), rows)


def comparison(result: Optimization) -> Grid:
    table = result.comparison
    digits = digits_for(table["profit"].abs().max())
    rows = [
        (
            NAMES[row.variant],
            number(row.profit, digits),
            number(row.difference, digits, signed=True) if at else NOTHING,
            interval(row.difference_low, row.difference_high, digits) if at else NOTHING,
            percent(row.fill_rate, 2),
            number(row.on_hand, 1),
        )
        for at, row in enumerate(table.itertuples())
    ]
    header = ("", "Profit", "Gain", "95% interval", "Fill rate", "On hand")
    return Grid(header, rows, "On fresh random numbers:")


def requirements(result: Optimization) -> list[Grid]:
    if result.requirements is None:
        return []
    rows = []
    for row in result.requirements.sort_values("requirement", kind="stable").itertuples():
        digits = 2 if abs(row.mean) >= 10 else 4
        found = number(row.mean, digits), interval(row.low, row.high, digits)
        rows.append((row.requirement, NAMES[row.variant], *found, row.status))
    return [Grid(("Requirement", "", "Mean", "95% interval", "Is"), rows, left=2)]


def service(result: Optimization) -> list[Grid]:
    """The frontier at the usual fill rates; nothing if no setting serves more than the best."""
    table = frontier(result)
    reaching = [table.index[table["fill_rate"] >= each][:1] for each in (0, *_FILL_RATES)]
    table = table.loc[list(dict.fromkeys(at for each in reaching for at in each))]
    if len(table) < 2:
        return []
    top, keys = table["profit"].iloc[0], list(result.found)
    rows = [
        (
            ", ".join(_value(row[key]) for key in keys),
            percent(row["fill_rate"], 2),
            number(top - row["profit"], digits_for(top)),
        )
        for _, row in table.iterrows()
    ]
    caption = "What service costs, among the settings tried, on the search's random numbers:"
    return [Grid((",\n".join(keys), "Fill rate", "Profit given up"), rows, caption)]


def _value(value: float) -> str:
    return NOTHING if math.isnan(value) else f"{value:.12g}"
