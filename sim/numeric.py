"""Arithmetic that takes a float or an array, so that a formula is written once.

The event engine passes floats, where a NumPy call costs ten times the plain operation; the
batch engine passes one value a replication. Both branches give the same bits.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
# A float or an array. The union of the two would need a cast at nearly every operator.
Real: TypeAlias = Any

_array = np.ndarray


def minimum(a: Real, b: Real) -> Real:
    if type(a) is _array or type(b) is _array:
        return np.minimum(a, b)
    return b if b < a else a


def maximum(a: Real, b: Real) -> Real:
    if type(a) is _array or type(b) is _array:
        return np.maximum(a, b)
    return b if b > a else a


def clip(x: Real, low: Real, high: Real) -> Real:
    return minimum(maximum(x, low), high)


def where(condition: Real, a: Real, b: Real) -> Real:
    if type(condition) is _array:
        return np.where(condition, a, b)
    return a if condition else b


def floor(x: Real) -> Real:
    return np.floor(x) if type(x) is _array else x // 1.0


def ratio(top: Real, bottom: Real, empty: Real = math.nan) -> Real:
    """top ÷ bottom, and `empty` where bottom is zero."""
    if type(bottom) is _array:
        if bottom.all():
            return top / bottom
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(bottom == 0, empty, top / bottom)
    return top / bottom if bottom else empty


def some(x: Real) -> bool:
    """Whether any value is other than zero."""
    return bool(x.any() if type(x) is _array else x)


def present(x: Real) -> bool:
    """False only for a plain zero, which stands for a friction that is off."""
    return type(x) is _array or x != 0.0


def unlimited(x: Real) -> bool:
    """True only for a plain infinity."""
    return type(x) is not _array and x == math.inf


def times(factor: Real, x: Real) -> Real:
    """factor × x. A plain zero stays plain, so that a friction that is off costs no array work."""
    return factor * x if type(factor) is _array or factor else 0.0


def less(x: Real, *parts: Real) -> Real:
    """x less each part, with no array work for a plain zero."""
    for part in parts:
        if type(part) is _array or part:
            x = x - part
    return x


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    """A view of the values that cannot be written to."""
    view = values.view()
    view.flags.writeable = False
    return view


def sealed(values: Array) -> Array:
    """A copy that cannot be written to, and that leads back to no other array."""
    return np.frombuffer(values.tobytes(), dtype=values.dtype)
