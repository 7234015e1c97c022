"""A planner's files once they are read and joined: the input of a plan."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sim.notes import Note

ITEM_COLUMNS = (
    "supplier",
    "cost",
    "price",
    "lead_days",
    "minimum_order",
    "pack",
    "holding_cost",
    "on_hand",
    "backlog",
    "fill_rate",
    "reorder_point",
    "level",
    "current_reorder_point",
    "current_level",
    "demand_mean",
    "demand_sd",
    "order_cost",
)
SUPPLIER_COLUMNS = ("supplier", "cost", "lead_days", "minimum_order", "pack", "order_cost")
ORDER_COLUMNS = ("item", "supplier", "units", "due_day")
EXCEPTION_COLUMNS = ("item", "code", "message")


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Every item that any of the files names, with its sales, stock, terms and open orders.

    Attributes:
        items: One row per item, indexed by its code as text. The columns are `ITEM_COLUMNS` and
            then any dotted scenario keys. An unknown value is NaN, or "" for the supplier. An item
            with several suppliers has the terms of the one to order from.
        other_suppliers: The items' further suppliers: `item` and `SUPPLIER_COLUMNS`.
        sales: Units per item and period, in the order of `items` and of time. NaN marks a period
            that was not observed, because its cell is blank or the item was out of stock.
        period_days: The length of a period of sales.
        today: The last day of the last period of sales, or the day that the user gave. It is None
            if the periods have no dates.
        open_orders: `ORDER_COLUMNS`. `units` are those still to come. `due_day` counts days from
            today, and is below 0 if the order is overdue and NaN if it has no date.
        exceptions: `EXCEPTION_COLUMNS`, with one row per problem with an item in the files.
        notes: Notes on the files as a whole, including what each column was taken for.
        choices: The arguments of `read_catalogue` that read the files in the same way again.
    """

    items: pd.DataFrame
    other_suppliers: pd.DataFrame
    sales: NDArray[np.float64]
    period_days: float
    today: datetime.date | None
    open_orders: pd.DataFrame
    exceptions: pd.DataFrame
    notes: list[Note]
    choices: dict[str, Any]
