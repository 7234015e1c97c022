"""The plan as a scenario that starts from today: `scenario.toml` and the two tables it names."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from experiments.storage import csv_text
from experiments.storage.table_files import describe
from experiments.studies.plan.catalogue import SUPPLIER_COLUMNS, Catalogue
from experiments.studies.plan.demand import divided
from experiments.studies.plan.levels import Decision
from experiments.studies.plan.terms import YEAR_DAYS, Setup
from sim.legible import legible
from sim.scenario.model import Scenario
from sim.scenario.overrides import anchored, override

ITEMS_FILE, ORDERS_FILE = "scenario_items.csv", "scenario_orders.csv"
UNNAMED_SUPPLIER = "supplier"
_HORIZON_DAYS = YEAR_DAYS / 2
_MOST_STEPS = 7  # per cycle
_HEADING = (
    "# A plan's scenario. Day 0 is the day of the plan, and items start with their stock and\n"
    "# open orders. Demand follows the forecast, and the levels stay as they were planned.\n"
)


def top_level(period_days: float, setup: Setup) -> dict[str, Any]:
    """Return the keys that all items share, having checked the user's settings among them."""
    terms = setup.terms
    longest = float(np.quantile(terms.lead + terms.review, 0.95))
    suppliers = setup.items.supplier.replace("", UNNAMED_SUPPLIER).unique()
    keys: dict[str, Any] = {
        "cycle_days": period_days,
        "cycles": math.ceil(max(_HORIZON_DAYS / period_days, 3 * longest)),
        "replications": 100,
        "inventory": {"carry_over": True, "backorders": terms.backorders},
    }
    if (terms.lead % 1 > 0).any() and period_days >= 2:
        # Without steps, a lead time would count only its whole cycles.
        keys["step_days"] = period_days / min(round(period_days), _MOST_STEPS)
    settings: dict[str, Any] = {}
    for key, value in setup.scenario_keys.items():
        field = key.removeprefix("suppliers.*.")
        names = [f"suppliers.{name}.{field}" for name in suppliers] if field != key else [key]
        settings |= dict.fromkeys(names, value)
    if any(key.startswith("suppliers.") or "disruptions" in key for key in settings):
        keys["suppliers"] = [{"name": name} for name in suppliers]
    keys = anchored(override(keys, settings), Path())
    # One stand-in item is enough to refuse a wrong key now, and not when the scenario is run.
    stand_in = {
        "demand": {"distribution": "poisson", "mean": 1} | keys.get("demand", {}),
        "market": {"price": 1e9} | keys.get("market", {}),
        "ordering": {"level": 1} | keys.get("ordering", {}),
        "suppliers": [
            {"base_cost": 1e8} | {key: entry[key] for key in entry if key != "joint_order_cost"}
            for entry in keys.get("suppliers", [{"name": UNNAMED_SUPPLIER}])
        ],
    }
    Scenario(**keys | stand_in)
    return keys


def scenario_files(
    keys: dict[str, Any],
    catalogue: Catalogue,
    setup: Setup,
    decision: Decision,
    open_orders: pd.DataFrame,
) -> dict[str, bytes]:
    """Return the content of each file by its name. `keys` are those that `top_level` returned."""
    items = _items(catalogue, setup, decision)
    keys, files = {"items": ITEMS_FILE, **keys}, {ITEMS_FILE: _csv(items)}
    if len(open_orders):
        known = pd.MultiIndex.from_frame(open_orders[["item", "supplier"]]).isin(
            pd.MultiIndex.from_frame(items[["item", "supplier"]])
        )
        usual = setup.items.supplier.replace("", UNNAMED_SUPPLIER).to_numpy()[open_orders.row]
        supplier = np.where(known, open_orders.supplier, usual)
        orders = open_orders.assign(supplier=supplier, due_day=open_orders.day)
        files[ORDERS_FILE] = _csv(orders[["item", "supplier", "units", "due_day"]])
        keys["open_orders"] = ORDERS_FILE
    return {"scenario.toml": legible(_HEADING + tomli_w.dumps(keys)).encode(), **files}


def _items(catalogue: Catalogue, setup: Setup, decision: Decision) -> pd.DataFrame:
    items, terms, demand = setup.items, setup.terms, decision.demand
    reorder_point, level = decision.policy
    mean = demand.path.mean(axis=1)
    variance = mean * demand.dispersion
    counted = demand.counted(mean)
    family = np.where(demand.dispersion > 1.01, "negative-binomial", "poisson")
    family = np.where(counted & (mean > 0), family, np.where(mean > 0, "gamma", "poisson"))
    on_hand = items.on_hand.fillna(0.0) if items.on_hand.notna().any() else level
    table = pd.DataFrame(
        {
            "item": items.index,
            "supplier": items.supplier.replace("", UNNAMED_SUPPLIER),
            "cost": terms.cost,
            "price": items.price.fillna(pd.Series(terms.cost, items.index)),
            "lead_days": (terms.lead * catalogue.period_days).round(6),
            "minimum_order": items.minimum_order,
            "pack": items.pack.where(items.pack > 0),
            "order_cost": items.order_cost,
            "holding_cost": terms.holding,
            "on_hand": np.maximum(on_hand, 0.0),
            "backlog": items.backlog.where((items.backlog > 0) & terms.backorders),
            "reorder_point": np.where(reorder_point < level - demand.whole, reorder_point, np.nan),
            "level": level,
            "demand.distribution": family,
            "demand_mean": mean,
            "demand_sd": np.where(family == "poisson", np.nan, np.sqrt(variance)),
        },
        index=items.index,
    )
    factors = divided(demand.path, mean[:, None], 1.0).round(3)
    seasonal = np.ptp(factors, axis=1) > 0.02
    if seasonal.any():
        table["demand.season"] = np.where(seasonal, list(map(str, factors.tolist())), "")
    for key in items:
        if "." in key and key != "inventory.holding_rate" and not key.startswith("demand."):
            table[key] = items[key]
    review = "ordering.review_cycles"
    table[review] = table[review].round().clip(lower=1).astype("Int64")
    others = catalogue.other_suppliers[["item", *SUPPLIER_COLUMNS]].reset_index(drop=True)
    if len(others):
        main = table.loc[others["item"], ["cost", "lead_days"]].reset_index(drop=True)
        others = others.assign(
            cost=others.cost.where(others.cost > 0).fillna(main.cost),
            lead_days=others.lead_days.fillna(main.lead_days),
            pack=others.pack.where(others.pack > 0),
        )
        table = pd.concat([table, others], ignore_index=True)
    return table.dropna(axis=1, how="all")


def _csv(table: pd.DataFrame) -> bytes:
    import pyarrow as pa

    texts = [name for name, kind in describe(table).items() if kind == "text"]
    rows = pa.Table.from_pandas(table.astype(dict.fromkeys(texts, "string")), preserve_index=False)
    return csv_text.header(table.columns) + b"".join(map(csv_text.lines, rows.to_batches()))
