"""What the orders of `forecast = "auto"` cost on real sales, against a tuned moving average.

python tests/benchmarks/forecasts.py FOLDER [ITEMS]

FOLDER holds the three public files that docs/forecasts.md names. ITEMS evenly spaced items of each
are replayed. The rival orders up to the multiple of a 13-period mean that is best in hindsight.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import simulate
from sim import Scenario

TRAINING, HOLDING, SHORTAGE = 13, 0.1, 1.0


def histories(folder):
    """Each file's sales, with one row per item."""
    parts = pd.read_csv(folder / "carparts_intermittent.csv", index_col=0).dropna()
    weekly = pd.read_csv(folder / "weekly_across_with_extras.csv").filter(regex=r"^W\d+$")
    gadgets = pd.read_csv(folder / "tech_gadgets_weekly_long.csv").groupby("sku").weekly_sales
    tables = parts, weekly, [sales for _, sales in gadgets]
    names = "Car parts", "Weekly products", "Gadgets"
    return {name: np.array(table, float) for name, table in zip(names, tables, strict=True)}


def cost_of_auto(sales, lead, backorders):
    scenario = Scenario(
        cycle_days=1,
        replications=1,
        warmup=lead,
        demand={"distribution": "history", "values": sales, "training": TRAINING},
        market={
            "price": 1 + SHORTAGE * (not backorders),
            "stockout_penalty": SHORTAGE * backorders,
        },
        inventory={"carry_over": True, "backorders": backorders, "holding_cost": HOLDING},
        ordering={"policy": "safety-stock", "forecast": "auto"},
        suppliers=[{"name": "A", "base_cost": 1, "lead_days": lead}],
    )
    rows = simulate(scenario, twin=False, engine="batch", trace=0).cycles[lead:]
    return (HOLDING * rows.on_hand + SHORTAGE * (rows.backlog if backorders else rows.unmet)).sum()


def cost_of_multiple(sales, lead, backorders, multiple):
    stock, on_the_way, cost = np.zeros(len(sales)), [0.0] * lead, 0.0
    for period in range(TRAINING, sales.shape[1]):
        level = multiple * sales[:, period - 13 : period].mean(axis=1)
        on_the_way.append(np.maximum(level - stock - sum(on_the_way), 0))
        stock = stock + on_the_way.pop(0) - sales[:, period]
        if period >= TRAINING + lead:
            cost += np.maximum(HOLDING * stock, -SHORTAGE * stock).sum()
        stock = stock if backorders else np.maximum(stock, 0)
    return cost


if __name__ == "__main__":
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 200
    for name, sales in histories(Path(sys.argv[1])).items():
        sample = sales[np.unique(np.linspace(0, len(sales) - 1, count).astype(int))]
        for backorders, lead in product((False, True), (0, 2)):
            ours = sum(cost_of_auto(item, lead, backorders) for item in sample)
            best = min(cost_of_multiple(sample, lead, backorders, k) for k in np.arange(0, 12, 0.1))
            print(f"{name} ({len(sample)}), {backorders=}, {lead=}: {ours / best:.3f}", flush=True)
