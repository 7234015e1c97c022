"""The terms on which each item is stocked, with every blank filled in and listed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.studies.plan.catalogue import Catalogue
from experiments.studies.plan.demand import Values
from sim.errors import InputError
from sim.notes import Note
from sim.scenario.tables import in_packs

HOLDING_RATE = 0.25  # of an item's cost, per year, where no holding cost is given
YEAR_DAYS = 365.0
# The scenario keys that the levels use, and the column of the items that each one fills.
_COLUMN_OF = {
    "market.price": "price",
    "market.stockout_penalty": "market.stockout_penalty",
    "inventory.holding_cost": "holding_cost",
    "inventory.holding_rate": "inventory.holding_rate",
    "inventory.initial": "on_hand",
    "inventory.initial_backlog": "backlog",
    "ordering.review_cycles": "ordering.review_cycles",
    "ordering.fill_rate": "fill_rate",
    "ordering.level": "level",
    "ordering.reorder_point": "reorder_point",
    "demand.mean": "demand_mean",
    "demand.sd": "demand_sd",
}
_SUPPLIER_COLUMN_OF = {"base_cost": "cost"} | {
    key: key for key in ("lead_days", "minimum_order", "pack", "order_cost")
}
_COLUMNS = (*_COLUMN_OF.values(), *_SUPPLIER_COLUMN_OF.values())
_FREE_DEMAND_KEYS = ("demand.growth", "demand.correlation", "demand.arrivals_per_cycle")
_RUN_KEYS = ("cycles", "replications", "seed", "warmup")


@dataclass(frozen=True)
class Terms:
    """One value per item in each array. Times are in periods of sales, and amounts in units.

    Attributes:
        cost: Per unit. An unknown cost is the median of the known ones, or 1.
        holding: The holding cost per unit per period.
        margin: The price less the cost, or NaN if either is unknown.
        penalty: The stockout penalty per unit.
        lead: The lead time, which need not be whole.
        review: The whole periods from one order to the next.
        fill_rate: The item's own target, or NaN.
        reorder_point: The reorder point that the user has fixed, or NaN.
        level: The order-up-to level that the user has fixed, or NaN.
        backorders: Whether unmet demand waits, for all items.
    """

    cost: Values
    holding: Values
    margin: Values
    penalty: Values
    lead: Values
    review: Values
    minimum_order: Values
    pack: Values
    order_cost: Values
    fill_rate: Values
    reorder_point: Values
    level: Values
    backorders: bool

    def order(self, position: Values, reorder_point: Values, level: Values) -> Values:
        """Return the units to order: up to `level`, then raised to the minimum and whole packs."""
        needed = level - position
        due = (position <= reorder_point + 1e-9) & (needed > 1e-9 * (1 + np.abs(level)))
        units = np.maximum(needed, self.minimum_order)
        return np.where(due, in_packs(units, self.pack, np.inf) if self.pack.any() else units, 0.0)


@dataclass(frozen=True)
class Setup:
    """A catalogue's items once the settings have been applied.

    Attributes:
        items: The catalogue's table, with the settings filled in. Unknown values are still NaN.
        terms: The numbers that the method uses.
        scenario_keys: The settings that are left for the scenario.
        notes: What was assumed for the catalogue as a whole.
    """

    items: pd.DataFrame
    terms: Terms
    scenario_keys: dict[str, Any]
    notes: list[Note]


def set_up(catalogue: Catalogue, settings: Mapping[str, Any]) -> Setup:
    """Apply the settings to the items, and fill in whatever is still unknown.

    A setting fills the blank cells of its column, as a scenario's top level does for its items.
    Written as `items.*.KEY`, it replaces the whole column.
    """
    items, scenario_keys = catalogue.items.copy(), {}
    notes: list[Note] = []
    for key, column in _COLUMN_OF.items():
        if key != column and key in items:
            items[column] = pd.to_numeric(items.pop(key), errors="coerce").fillna(items[column])
    for column in _COLUMNS:
        items[column] = pd.to_numeric(items.get(column, np.nan), errors="coerce")
    for key, value in settings.items():
        if not _apply(items, key, value, notes):
            scenario_keys[key.removeprefix("items.*.")] = value
    has_backlog = bool((items.backlog > 0).any())
    backorders = scenario_keys.pop("inventory.backorders", has_backlog)
    if not isinstance(backorders, bool):
        raise InputError(f"inventory.backorders = {backorders!r} is not valid. Give true or false.")
    unused = [key for key in scenario_keys if key not in _RUN_KEYS]
    unused += [column for column in items if "." in column and column not in _COLUMNS]
    if unused:
        text = (
            f"The levels do not allow for {', '.join(unused)}. These keys go only into "
            "scenario.toml: run it to see what they do to the plan."
        )
        notes.append(Note("scenario-only", text))
    return Setup(items, _terms(items, catalogue.period_days, backorders), scenario_keys, notes)


def _apply(items: pd.DataFrame, key: str, value: Any, notes: list[Note]) -> bool:
    """Write a setting into the items, and return whether it is one that the levels use."""
    name = key.removeprefix("items.*.")
    rows = pd.Series(True, items.index)
    column = name if name in _COLUMNS else _COLUMN_OF.get(name)
    if name.startswith("suppliers."):
        supplier, _, field = name.removeprefix("suppliers.").rpartition(".")
        column = _SUPPLIER_COLUMN_OF.get(field)
        if column and supplier != "*":
            rows = items.supplier == supplier.strip('"')
            if not rows.any():
                raise InputError(f"{key}: no item is bought from '{supplier}'. Use its name or *.")
    from_files = name.split(".")[0] in ("cycle_days", "demand", "items", "sites", "base")
    if from_files and not column and name not in _FREE_DEMAND_KEYS:
        raise InputError(
            f"{key} cannot be set, because the plan takes it from the files. Change the items "
            "file or --period, or set it when you run the plan's scenario.toml."
        )
    if column is None:
        return False
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < np.inf:
        raise InputError(f"{key} = {value!r} is not valid for a plan. Give a number of 0 or more.")
    if column == "fill_rate" and not 0 < value < 1:
        raise InputError(f"{key} = {value!r} is not valid. Give a share, such as 0.95.")
    if column == "ordering.review_cycles" and (value < 1 or value % 1):
        raise InputError(f"{key} = {value!r} is not valid. Give a whole number of 1 or more.")
    if name == key and (kept := int((rows & items[column].notna()).sum())):
        rows &= items[column].isna()
        text = (
            f"{key} fills blank cells only, and the files give a value for {kept:,} of the items. "
            f"To replace those too, set items.*.{key}."
        )
        notes.append(Note("setting-overruled", text))
    items[column] = items[column].mask(rows, float(value))
    return True


def _terms(items: pd.DataFrame, period_days: float, backorders: bool) -> Terms:
    known_cost = items.cost.where(items.cost > 0)
    cost = known_cost.fillna(known_cost.dropna().median() if known_cost.notna().any() else 1.0)
    lead_days = items.lead_days.fillna(items.groupby("supplier").lead_days.transform("median"))
    lead_days = lead_days.fillna(lead_days.median() if lead_days.notna().any() else period_days)
    rate = items["inventory.holding_rate"].fillna(HOLDING_RATE)
    columns = {
        "cost": cost,
        "holding": items.holding_cost.fillna(rate * cost * period_days / YEAR_DAYS),
        "margin": items.price - known_cost,
        "penalty": items["market.stockout_penalty"].fillna(0.0),
        "lead": (lead_days / period_days).round(9),
        "review": items["ordering.review_cycles"].fillna(1.0).round().clip(lower=1),
        **{name: items[name].fillna(0.0) for name in ("minimum_order", "pack", "order_cost")},
        **{name: items[name] for name in ("fill_rate", "reorder_point", "level")},
    }
    arrays = {name: column.to_numpy(float) for name, column in columns.items()}
    return Terms(**arrays, backorders=backorders)
