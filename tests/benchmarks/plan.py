"""The backtest of `plan` on real sales, and its time and memory. The tables are in docs/plan.md.

    python tests/benchmarks/plan.py FOLDER [service|size]

FOLDER holds the three files that `forecasts.py` reads. Costs and lead times are drawn at random.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import plan

SEEDS = (1, 2, 3)


def histories(folder):
    """Yield each file's name, its sales with one row per item, and the days in a period."""
    parts = pd.read_csv(folder / "carparts_intermittent.csv", index_col=0)
    weekly = pd.read_csv(folder / "weekly_across_with_extras.csv").filter(regex=r"^W\d+$")
    gadgets = pd.read_csv(folder / "tech_gadgets_weekly_long.csv")
    gadgets = gadgets.pivot(index="sku", columns="week", values="weekly_sales")
    yield "Car parts", parts.to_numpy(float), 365.25 / 12
    yield "Weekly products", weekly.to_numpy(float), 7
    yield "Gadgets", gadgets.to_numpy(float), 7


def inputs(sales, period_days, seed):
    """Return sales and items, with lognormal costs and lead times from half a period to four."""
    random, codes = np.random.default_rng(seed), [f"P{row}" for row in range(len(sales))]
    step = "7D" if period_days == 7 else "MS"
    dates = pd.date_range("2018-01-01", periods=sales.shape[1], freq=step).strftime("%Y-%m-%d")
    items = {
        "item": codes,
        "cost": random.lognormal(2, 1, len(sales)).round(2),
        "lead_days": (period_days * random.uniform(0.5, 4, len(sales))).round(),
        "on_hand": 0,
    }
    table = pd.DataFrame(sales, pd.Index(codes, name="item"), dates).reset_index()
    return table, pd.DataFrame(items)


def service(folder):
    print("| Sales | Items | Periods scored | Fill rate | Stock, against the tuned textbook rule |")
    print("|---|---|---|---|---|")
    for name, sales, period_days in histories(folder):
        fill_rates, ratios = [], []
        for seed in SEEDS:
            result = plan(*inputs(sales, period_days, seed), overall_fill_rate=0.95)
            backtest = result.backtest.set_index("method")
            fill_rates.append(backtest.fill_rate["plan"])
            ratios.append(backtest.stock_value["plan"] / backtest.stock_value["textbook-tuned"])
        cells = (
            ", ".join(f"{fill_rate:.1%}" for fill_rate in fill_rates),
            ", ".join(f"{ratio:.0%}" for ratio in ratios),
        )
        print(f"| {name} | {len(sales):,} | {backtest.periods['plan']} | {' | '.join(cells)} |")


def size(folder):
    _, sales, period_days = next(histories(folder))
    for copies in (1, 10):
        with tempfile.TemporaryDirectory() as work:
            files = Path(work, "sales.csv"), Path(work, "items.csv")
            tables = inputs(np.tile(sales, (copies, 1)), period_days, 1)
            for table, file in zip(tables, files, strict=True):
                table.to_csv(file, index=False)
            start, processor = time.perf_counter(), time.process_time()
            plan(*files, overall_fill_rate=0.95, out=Path(work, "plan"))
            print(
                f"{copies * len(sales):,} items: {time.perf_counter() - start:.1f} s, of which "
                f"{time.process_time() - processor:.1f} s on the processor; at most "
                f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
            )


if __name__ == "__main__":
    for part in sys.argv[2:] or ("service", "size"):
        {"service": service, "size": size}[part](Path(sys.argv[1]))
