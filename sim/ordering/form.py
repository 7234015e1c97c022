"""A policy described in the field's words, whether a scenario named it or `auto` chose it."""

import math
from typing import NamedTuple


class Form(NamedTuple):
    """The form of a stock point's policy, and its numbers in units. NaN marks one that it lacks.

    Attributes:
        policy: The name of the form, such as "base-stock" or "s-S".
        reorder_point: The position at or below which it orders.
        level: The position that it orders up to; under a dual index, the slow supplier's level.
        quantity: The size of a fixed order, or the multiple in which it orders.
        supplier: The supplier that it tries first.
        fast_supplier, fast_level: The second supplier of a dual index, and that supplier's level.
        cap: The largest order.
        follows: What moves the numbers from cycle to cycle, such as "the season".
    """

    policy: str
    reorder_point: float = math.nan
    level: float = math.nan
    quantity: float = math.nan
    supplier: str | None = None
    fast_supplier: str | None = None
    fast_level: float = math.nan
    cap: float = math.nan
    follows: tuple[str, ...] = ()
