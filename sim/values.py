"""Single values from NumPy and pandas, as Python's own."""

import math
import numbers
from datetime import date, timedelta
from typing import Any

import numpy as np

from sim.errors import InputError

_EXACT_FLOATS = 2**53  # past this, a float has lost the last digits of a whole number


def scalar(value: Any, name: str) -> Any:
    """A NumPy scalar or 0-d array as a Python value; all else as it is. `name` is for errors."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = math.nan if np.ma.is_masked(value) else value[()]
    if isinstance(value, np.timedelta64 | np.datetime64):
        return _time(value, name)
    return value.item() if isinstance(value, np.generic) else value


def _time(value: np.timedelta64 | np.datetime64, name: str) -> timedelta | date:
    """NumPy's own `item` gives a bare count for nanoseconds and months, and None for NaT."""
    if np.isnat(value):
        raise InputError(f"{name} = NaT is missing. Give it a value.")
    if np.datetime_data(value.dtype)[0] in ("ns", "ps", "fs", "as"):
        value = value.astype(f"{value.dtype.char}8[us]")
    found = value.item()
    if not isinstance(found, timedelta | date):
        raise InputError(
            f"{name} = {value!r} has no sure length in days. Give a number of days, or a "
            "timedelta in weeks or a shorter unit."
        )
    return found


def is_number(value: object) -> bool:
    """A real number that is not NaN. True and False are refused, as a likely slip."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


def whole(value: Any) -> Any:
    """A float such as 20.0 as an integer; anything else as it is."""
    exact = isinstance(value, float) and value.is_integer() and abs(value) <= _EXACT_FLOATS
    return int(value) if exact else value
