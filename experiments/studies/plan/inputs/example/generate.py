"""Generate the example's tables. Running this module writes them again."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.studies.plan.inputs.example import FOLDER

WEEKS = 130
FIRST_MONDAY = datetime.date(2022, 11, 7)
LEAD_DAYS = {"garden-supply": 21, "tool-works": 14, "fixings-direct": 7, "paint-mill": 28}

# name, supplier, mean sales per week, seasonal swing, cost, pack, minimum order, weeks of stock
_ITEMS = (
    ("Potting soil", "garden-supply", 80, 0.6, 3.1, 24, 48, 2.5),
    ("Lawn seed", "garden-supply", 32, 0.7, 5.4, 12, 0, 1.2),
    ("Garden hose", "garden-supply", 11, 0.6, 14.0, 6, 0, 5),
    ("Watering can", "garden-supply", 9, 0.5, 4.2, 10, 0, 4),
    ("Plant food", "garden-supply", 24, 0.6, 2.8, 12, 0, 9),
    ("Lawn mower", "garden-supply", 0.8, 0.6, 165.0, 1, 0, 4),
    ("Claw hammer", "tool-works", 7, 0.1, 8.5, 6, 0, 3),
    ("Tape measure", "tool-works", 14, 0.1, 3.6, 12, 0, 6),
    ("Cordless drill", "tool-works", 3, 0.0, 58.0, 1, 4, 2),
    ("Tile cutter", "tool-works", 0.25, 0.0, 74.0, 1, 0, 8),
    ("Pipe bender", "tool-works", 0.1, 0.0, 46.0, 1, 0, 140),
    ("Wood screws", "fixings-direct", 120, 0.1, 1.9, 50, 100, 1.5),
    ("Wall plugs", "fixings-direct", 65, 0.1, 0.8, 50, 0, 4),
    ("Door hinge", "fixings-direct", 18, 0.0, 1.6, 20, 0, 45),
    ("Padlock", "fixings-direct", 5, 0.0, 6.3, 6, 0, 0),
    ("White emulsion", "paint-mill", 38, 0.25, 11.5, 4, 40, 4),
    ("Fence stain", "paint-mill", 16, 0.6, 9.2, 4, 20, 5),
    ("Paint roller", "paint-mill", 21, 0.25, 2.4, 10, 0, 7),
    ("Floor varnish", "paint-mill", 0.6, 0.0, 19.0, 2, 0, 6),
    ("Solar lantern", "garden-supply", 12, 0.4, 7.5, 8, 0, 2),
)
_NEW_ITEM_WEEKS = 6  # The last item has been on sale for only this long.
# index of the item, units ordered, units received, days until due
_ORDERS = ((0, 240, 0, 4), (0, 120, 0, 16), (2, 24, 0, 9), (15, 120, 40, -5), (16, 40, 0, 18))


def write_tables(folder: Path) -> None:
    """Write the sales, items, stock and open orders, which are the same every time."""
    random = np.random.default_rng(7)
    mondays = [FIRST_MONDAY + datetime.timedelta(weeks=week) for week in range(WEEKS)]
    today = mondays[-1] + datetime.timedelta(days=6)
    summer = np.cos([2 * np.pi * (day.timetuple().tm_yday - 160) / 365.25 for day in mondays])
    codes = [f"{number:04d}" for number in range(101, 101 + len(_ITEMS))]
    sales, items, stock = [], [], []
    for code, (name, supplier, mean, swing, cost, pack, minimum, cover) in zip(
        codes, _ITEMS, strict=True
    ):
        drift = np.exp(np.cumsum(random.normal(0, 0.015, WEEKS)))
        units = random.poisson(mean * (1 + swing * summer) * drift * random.gamma(25, 0.04, WEEKS))
        first = WEEKS - _NEW_ITEM_WEEKS if code == codes[-1] else 0
        sales += [(code, mondays[week], units[week]) for week in range(first, WEEKS)]
        lead_days = LEAD_DAYS[supplier]
        # The shop's present rule ignores the season: two spare weeks, and orders of four weeks.
        point = round(mean * (lead_days / 7 + 2))
        levels = (point, point + max(1, round(4 * mean)))
        items.append(
            (code, name, supplier, cost, round(1.7 * cost, 2), lead_days, pack, minimum, *levels)
        )
        stock.append((code, round(mean * (1 + swing * summer[-1]) * cover)))
    orders = [
        (codes[index], _ITEMS[index][1], units, received, today + datetime.timedelta(days=days))
        for index, units, received, days in _ORDERS
    ]
    terms = "supplier cost price lead_days pack minimum_order current_reorder_point current_level"
    for file, rows, headings in (
        ("sales.csv", sales, "item date quantity"),
        ("items.csv", items, f"item description {terms}"),
        ("stock.csv", stock, "item on_hand"),
        ("orders.csv", orders, "item supplier quantity received due"),
    ):
        table = pd.DataFrame(rows, columns=headings.split())
        table.to_csv(folder / file, index=False, lineterminator="\n")


if __name__ == "__main__":
    write_tables(FOLDER)
