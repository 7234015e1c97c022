"""Arithmetic that takes a float or an array, so that a formula is written once.

The event engine passes floats, where a NumPy call costs ten times the plain operation; the
batch engine passes one value per replication. Both branches give the same bits. They test the
type itself, since `isinstance` is slow when it fails. A "scalar zero" is the float 0.0, which
stands for a friction that is switched off, and lets the batch engine skip the array work.
"""

import math
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy import ndarray
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.signedinteger[Any]]
Real: TypeAlias = float | Array
Truth: TypeAlias = bool | NDArray[np.bool_]  # what comparing two of them gives
Alike = TypeVar("Alike", float, Array, Real)  # where a float in gives a float out


def minimum(a: Real, b: Real) -> Real:
    """Return the smaller of `a` and `b`, element by element."""
    if type(a) is ndarray or type(b) is ndarray:
        return np.minimum(a, b)
    return b if b < a else a


def maximum(a: Real, b: Real) -> Real:
    """Return the larger of `a` and `b`, element by element."""
    if type(a) is ndarray or type(b) is ndarray:
        return np.maximum(a, b)
    return b if b > a else a


def clip(x: Real, low: Real, high: Real) -> Real:
    """Return `x`, limited to the range from `low` to `high`."""
    return minimum(maximum(x, low), high)


def where(condition: Truth, a: Real, b: Real) -> Real:
    """Return `a` where the condition holds, and `b` elsewhere."""
    if type(condition) is ndarray:
        return np.where(condition, a, b)
    return a if condition else b


def only_if(condition: Truth, x: Real) -> Real:
    """Return `x` where the condition holds, and 0 elsewhere. `x` must be finite."""
    if type(condition) is ndarray:
        return np.multiply(x, condition) if present(x) else 0.0
    return x if condition else 0.0


def absolute(x: Real) -> Real:
    """Return |x|. Unlike the built-in `abs`, this has a type that mypy can follow."""
    return abs(x) if isinstance(x, float) else np.abs(x)


def floor(x: Real) -> Real:
    """Return `x` rounded down to a whole number, as a float or an array."""
    return np.floor(x) if type(x) is ndarray else x // 1.0


def ratio(top: Real | Truth, bottom: Real, empty: Real = math.nan) -> Real:
    """Return `top` ÷ `bottom`, or `empty` where `bottom` is zero."""
    if type(bottom) is ndarray:
        if bottom.all():
            return top / bottom
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(bottom == 0, empty, top / bottom)
    return top / bottom if bottom else empty


def some(x: Real | Truth) -> bool:
    """Return whether any value is nonzero."""
    return bool(x.any() if type(x) is ndarray else x)


def present(x: Real | Truth) -> bool:
    """Return whether `x` is anything but a scalar zero. An array counts even if it is all zero."""
    return type(x) is ndarray or x != 0.0


def unlimited(x: Real) -> bool:
    """Return whether `x` is a scalar infinity. An array never counts as one."""
    return type(x) is not ndarray and x == math.inf


def times(factor: Real, x: Real) -> Real:
    """Return `factor` × `x`, or a scalar zero if `factor` is one."""
    return factor * x if type(factor) is ndarray or factor else 0.0


def plus(x: Real, part: Real) -> Real:
    """Return `x` + `part`, with no array work for a scalar zero. Neither is changed in place."""
    if not (type(part) is ndarray or part):
        return x
    return x + part if type(x) is ndarray or x else part


def less(x: Real, *parts: Real) -> Real:
    """Return `x` minus all the `parts`, with no array work for a scalar zero."""
    for part in parts:
        if type(part) is ndarray or part:
            x = x - part
    return x


def pick(x: Real, chosen: int | Indices | slice) -> Real:
    """Return the values of the `chosen` replications. A float holds for all, and is unchanged."""
    return x[chosen] if type(x) is ndarray and x.ndim else x


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    """Return a read-only view of the values."""
    view = values.view()
    view.flags.writeable = False
    return view


def sealed(values: Array) -> Array:
    """Return a read-only copy, through whose `base` a user's code can reach no other array."""
    return np.frombuffer(values.tobytes(), dtype=values.dtype)
