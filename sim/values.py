"""Converting single values from NumPy and pandas to Python's types, and checking numbers."""

import math
import numbers
from datetime import date, timedelta
from typing import Any

import numpy as np

from sim.errors import InputError

_EXACT_FLOATS = 2**53  # past this, a float has lost the last digits of a whole number


def scalar(value: Any, name: str) -> Any:
    """Return a NumPy scalar or 0-d array as a Python value, and anything else unchanged.

    `name` is the key or argument that an error message names.
    """
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = math.nan if np.ma.is_masked(value) else value[()]
    if isinstance(value, np.timedelta64 | np.datetime64):
        return _time(value, name)
    return value.item() if isinstance(value, np.generic) else value


def _time(value: np.timedelta64 | np.datetime64, name: str) -> timedelta | date:
    """Convert a NumPy time, whose `item` is a bare count for nanoseconds and months."""
    if np.isnat(value):
        raise InputError(f"{name} = NaT is missing. Give it a value.")
    if np.datetime_data(value.dtype)[0] in ("ns", "ps", "fs", "as"):
        value = value.astype(f"{value.dtype.char}8[us]")
    converted = value.item()
    if not isinstance(converted, timedelta | date):
        raise InputError(
            f"{name} = {value!r} has no sure length in days. Give a number of days, or a "
            "timedelta in weeks or a shorter unit."
        )
    return converted


def is_number(value: object) -> bool:
    """Return whether a value is a real number other than NaN. True and False do not count."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


def whole(value: Any) -> Any:
    """Return a float such as 20.0 as an integer, and anything else unchanged."""
    exact = isinstance(value, float) and value.is_integer() and abs(value) <= _EXACT_FLOATS
    return int(value) if exact else value
