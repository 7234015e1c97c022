"""Rows as CSV text, spelt as pandas spells them, but a column at a time and so far quicker."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe leads it.
# The apostrophe is in the list so that reading can undo the guard.
_RISKY = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_END = "\r\n"


def header(names: Iterable[str]) -> bytes:
    """Return the line of column names."""
    return (",".join(map(_cell, names)) + _END).encode()


def lines(batch: Any) -> bytes:
    """Return the lines for the rows of an Arrow record batch. NaN is an empty cell."""
    import pyarrow as pa
    import pyarrow.compute as pc

    rows = pc.binary_join_element_wise(*map(_cells, batch.columns), ",", null_handling="replace")
    whole = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), _END)
    return bytes(whole[0].as_buffer()) + _END.encode() if len(rows) else b""


def guarded(column: Any) -> Any:
    """Return an Arrow column of text, marked so that no spreadsheet takes a cell for a formula."""
    return _each_text(column, _guard)


def _guard(text: str) -> str:
    return "'" + text if text.lstrip(" ").startswith(_RISKY) else text


def _cell(text: str) -> str:
    text = _guard(text)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\r\n') else text


def _cells(column: Any) -> Any:
    import pyarrow as pa

    if pa.types.is_floating(column.type):
        return _decimals(column.to_numpy(zero_copy_only=False))
    if pa.types.is_integer(column.type):
        return column.cast("string")
    return _each_text(column, _cell)


def _each_text(column: Any, change: Callable[[str], str]) -> Any:
    import pyarrow as pa

    coded = column.dictionary_encode()
    if isinstance(coded, pa.ChunkedArray):
        coded = coded.combine_chunks()
    distinct = [change(str(value)) for value in coded.dictionary.to_pylist()]
    return pa.array(distinct, pa.string()).take(coded.indices)


def _decimals(values: Any) -> Any:
    """Format floats as Python does. Arrow has the same digits, but no ".0", and other exponents."""
    import pyarrow as pa
    import pyarrow.compute as pc

    digits = pa.array(values, from_pandas=True).cast("string")
    text = pc.binary_join_element_wise(digits, pc.if_else(values == np.floor(values), ".0", ""), "")
    size = np.abs(values)
    extreme = (size >= 1e9) | ((size > 0) & (size < 1e-3))
    spelt = pa.array(map(repr, values[extreme].tolist()), pa.string())
    return pc.replace_with_mask(text, extreme, spelt) if len(spelt) else text
