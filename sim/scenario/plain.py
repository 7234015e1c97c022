"""What users pass from Python, as the dicts, lists and scalars that a scenario file holds."""

import os
import re
import sys
from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from sim.distributions import Distribution
from sim.distributions.discrete import Constant
from sim.scenario.tables import AtLevel, Inventory
from sim.values import scalar

# A key in days, or a parameter of its distribution that is in days too.
_IN_DAYS = re.compile(
    r"(^|\.)(\w+_days|days|days_between|start_day|due_day|seen_day)"
    r"(\.(value|values|mean|sd|mu|sigma|low|high|mode|scale))?$"
)
# A user's code may want its parameters as they were given.
_PARAMETER = re.compile(r"(sites\.(.+\.)?)?(learning|ordering)\.")


def plain(value: Any, key: str = "") -> Any:
    """Return a deep copy of a value, made of dicts, lists and scalars.

    `key` is the value's dotted key. If that key is in days, a timedelta becomes a number of days.
    """
    if isinstance(value, AtLevel):
        return "level"
    if isinstance(value, Constant) and value._written:
        return plain(value._written, key)
    if isinstance(value, BaseModel):
        named = {"distribution": value.name} if isinstance(value, Distribution) else {}
        keys = [*type(value).model_fields, *(value.model_extra or ())]
        if isinstance(value, Inventory) and value.holding_rate is not None:
            keys.remove("holding_cost")  # a table with both keys could not be read back
        return plain({**named, **{name: getattr(value, name) for name in keys}}, key)
    if isinstance(value, Mapping):
        given = {name: item for name, item in value.items() if item is not None}
        return {name: plain(item, f"{key}.{name}".lstrip(".")) for name, item in given.items()}
    if isinstance(value, str | int | float) and not isinstance(value, np.generic):
        return value
    value = scalar(value, key)
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item, key) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value if _PARAMETER.match(key) else _converted(value, key)


def _converted(value: Any, key: str) -> Any:
    if isinstance(value, timedelta) and _IN_DAYS.search(key):
        return value / timedelta(days=1)
    if isinstance(value, Decimal | Fraction | np.floating):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, range):
        return list(value)
    pd = sys.modules.get("pandas")  # slow to import, and not needed unless the user has done so
    if pd is None:
        return value
    if isinstance(value, pd.DataFrame):
        rows = value.reset_index() if value.index.name in ("name", "item") else value
        return plain(rows.to_dict("records"), key)
    if isinstance(value, pd.Series) and not key.endswith(("values", "weights")):
        labelled = all(isinstance(label, str) for label in value.index)
        return plain(dict(value.items()) if labelled else list(value), key)
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return plain(list(value), key)
    return value
