"""The table of the policy that each site followed, and its part of a run's summary."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from experiments.report.grid import Grid, abridged, counted, listed, number
from experiments.running.diagnostics import Diagnose
from experiments.running.evaluation import Evaluation
from experiments.running.forms import MOVING, forms_in_force
from experiments.running.item_totals import ItemTotals
from experiments.running.measures import SiteTotals, Totals
from experiments.running.meters import TOTALS
from experiments.studies.run.result import Run
from sim.network import Network
from sim.scenario.overrides import RETAILER

_TEXT = ("site", "item", "policy", "supplier", "fast_supplier", "follows", "chosen_by")
_MOST_SPELT_OUT = 8  # sites whose numbers the finding gives
_WORDS = {
    "reorder_point": "reorder point",
    "level": "level",
    "quantity": "quantity",
    "fast_level": "fast level",
    "cap": "orders capped at",
}


def policies_table(network: Network, evaluation: Evaluation) -> pd.DataFrame:
    """Build `policies.csv` for a planned network, from an evaluation with the `NOTE_MEASURES`."""
    rows = []
    totals = evaluation[SiteTotals][0].moments if network.is_chain else [evaluation[Totals][0]]
    items: list[tuple[str | None, Any]] = [(n, item.points) for n, item in network.items.items()]
    items = items or [(None, network.points)]
    for (position, (item, points)), (index, name) in product(
        enumerate(items), enumerate(network.points)
    ):
        point, levels = (
            points[name],
            evaluation[Diagnose].of(0, index if network.is_chain else None).level,
        )
        if item:
            levels = np.full(len(levels), evaluation[ItemTotals][0].levels[position, index])
        total, count = totals[index][1:3, TOTALS.index("alpha")]
        for cycle, mean, least, greatest in forms_in_force(point, total / count, levels):
            row = {"site": name, "item": item, **mean._asdict()}
            moves = any(getattr(greatest, key) > getattr(least, key) for key in MOVING)
            follows = mean.follows or ("the conditions in each cycle",) * moves
            if point.buyers and point.ordering.general.position == "echelon":
                follows += ("the echelon position",)
            row["follows"] = listed(follows) if follows else None
            row["chosen_by"] = "auto" if point.regimes[cycle].chosen else "scenario"
            row["from_cycle"] = cycle
            row["review_cycles"] = point.ordering.review_period
            for key in MOVING:
                row |= {f"{key}_min": getattr(least, key), f"{key}_max": getattr(greatest, key)}
            rows.append(row)
    return pd.DataFrame(rows).astype(dict.fromkeys(_TEXT, "string"))


def finding(run: Run) -> Iterator[str]:
    """Yield a sentence on what `auto` chose, if it chose anything."""
    if run.policies is None:
        return
    chosen = run.policies[run.policies["chosen_by"] == "auto"]
    if len(run.policies) == len(chosen) == 1:
        row = chosen.iloc[0]
        suppliers = f", from {_suppliers(row)}" * (len(run.outline.suppliers) > 1)
        yield f"The policy auto chose {row['policy']}{suppliers}: {_numbers(row)}."
    elif chosen["item"].notna().any():
        counts = chosen.groupby("policy", sort=False)["item"].nunique().items()
        forms = [f"{form} for {counted(count, 'item')}" for form, count in counts]
        yield f"The policy auto chose {listed(forms)}."
    elif 0 < len(chosen) <= _MOST_SPELT_OUT:  # a notebook shows the finding, but not the table
        forms = [
            f"{row['policy']} at {_site(row)} ({_numbers(row)})" for _, row in chosen.iterrows()
        ]
        yield f"The policy auto chose {listed(forms)}."
    elif len(chosen):
        forms = [
            f"{form} at {listed(list(sites)) if len(sites) <= 3 else f'{len(sites)} sites'}"
            for form, sites in chosen.groupby("policy", sort=False)["site"].unique().items()
        ]
        yield f"The policy auto chose {'; '.join(forms)}."


def tables(run: Run) -> list[Grid]:
    """Return the table of policies. An older folder has none."""
    if run.policies is None:
        return []
    return [abridged(partial(_grid, run.policies), 24 if run.items is None else 12, 600)]


def _grid(policies: pd.DataFrame, most: int) -> Grid:
    rows = [
        (
            _site(row),
            row["policy"] + " (auto)" * (row["chosen_by"] == "auto"),
            _suppliers(row),
            _numbers(row),
        )
        for _, row in policies.head(most).iterrows()
    ]
    caption = "Ordering policies" + f", the first {most} of {len(policies)}" * (
        len(rows) < len(policies)
    )
    caption += (
        ". A number that moves is given as its mean, with its range over the cycles."
        if policies["follows"].notna().any()
        else "."
    )
    place = "Item" if policies["item"].notna().any() else "Site"
    return Grid((place, "Policy", "First choice", "Numbers, in units"), rows, caption, left=4)


def _site(row: "pd.Series[Any]") -> str:
    place = row["site"]
    if not pd.isna(row["item"]):
        place = row["item"] if place == RETAILER else f"{row['item']} at {place}"
    return f"{place}" + f" from cycle {row['from_cycle']}" * int(row["from_cycle"] > 1)


def _suppliers(row: "pd.Series[Any]") -> str:
    first = "" if pd.isna(row["supplier"]) else str(row["supplier"])
    return first if pd.isna(row["fast_supplier"]) else f"{first} (fast: {row['fast_supplier']})"


def _numbers(row: "pd.Series[Any]") -> str:
    """Return a policy's numbers in words, such as "level 80 (52 to 121), following the season"."""
    parts = []
    for key, words in _WORDS.items():
        if not math.isnan(row[key]):
            digits = 0 if abs(row[key]) >= 100 else 1 if abs(row[key]) >= 1 else 2
            mean, least, greatest = (
                number(row.get(key + end, row[key]), digits).removesuffix(".0")
                for end in ("", "_min", "_max")
            )
            parts.append(f"{words} {mean}" + f" ({least} to {greatest})" * (least != greatest))
    if row.get("review_cycles", 1) > 1:
        parts.append(f"every {row['review_cycles']} cycles")
    if not pd.isna(row["follows"]):
        parts.append(f"following {row['follows']}")
    return ", ".join(parts) or "worked out for each order"
