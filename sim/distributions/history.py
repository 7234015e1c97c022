"""A sales history as a distribution: replayed in order, or resampled."""

import hashlib
from collections.abc import Collection, Mapping, Set
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, Self, TypeGuard

import numpy as np
from pydantic import model_validator

from sim import limits
from sim.distributions.base import Distribution
from sim.distributions.discrete import Constant, Listed
from sim.history import SalesHistory, read_history
from sim.history.options import ReadOptions
from sim.numeric import Array, sealed
from sim.schema import Count, KeyProblem, refuse_unknown
from sim.values import is_number


class Empirical(Listed):
    """Each of the observed values, equally likely."""

    name = "empirical"
    values: Any

    def _points(self) -> tuple[Array, Array]:
        return np.sort(self.values), np.ones(len(self.values))


class History(ReadOptions, Listed):
    """The empirical distribution of a whole sales history, from a file or a list of values.

    With `mode` "replay" the values after the first `training` are used in order, and a policy may
    use only what `known` returns. With "resample" they are drawn at random.
    """

    name = "history"
    file: str | None = None
    values: tuple[float, ...] | None = None  # in place of a file
    mode: Literal["replay", "resample", "forecast"] = "replay"
    training: Count | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_source(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        refuse_unknown(data, cls.model_fields)  # report a misspelt `file` as such
        if data.get("values") is None:
            if data.get("file") is None:
                raise KeyProblem("file", "is missing. Name a file, or give a list as values.")
            return data
        for key in ("file", *ReadOptions.model_fields):
            if data.get(key) not in (None, {}):
                raise KeyProblem(key, "is for reading a file, but values are given. Remove one.")
        return {**data, "values": _checked(data["values"])}

    @model_validator(mode="after")
    def _readable(self) -> Self:
        count = len(self.sales.values)
        if self.training is not None and self.mode != "replay":
            raise KeyProblem("training", 'belongs to mode = "replay". Remove one of the two.')
        if self.training is not None and self.training >= count:
            raise KeyProblem(
                "training",
                f"= {self.training} leaves none of the {count} values in {self.source} to "
                f"simulate. Use at most {count - 1}.",
            )
        return self

    @property
    def source(self) -> str:
        """Where the values come from, for a message."""
        return "the list" if self.file is None else self.file

    @cached_property
    def sales(self) -> SalesHistory:
        """The history's values, with what was learnt in reading them."""
        if self.file is None:
            return _listed(self.values)
        options = ReadOptions(**{key: getattr(self, key) for key in ReadOptions.model_fields})
        try:
            state = Path(self.file).stat()
        except (OSError, ValueError):
            return read_history(self.file, options)  # which says what is wrong
        stamp = (state.st_ino, state.st_mtime_ns, state.st_ctime_ns, state.st_size)
        return _read(self.file, options.model_dump_json(), stamp)

    @property
    def skipped(self) -> int:
        """How many values come before the first simulated cycle of a replay."""
        return len(self.sales.values) // 5 if self.training is None else self.training

    def replayed(self) -> Array:
        """Return the values that a replay simulates, one per cycle."""
        return self.sales.values[self.skipped :]

    def known(self, cycles_closed: int) -> Distribution:
        """Return the distribution of the training values and the first `cycles_closed` replayed."""
        count = self.skipped + cycles_closed
        if not count:
            return Constant(value=0.0)
        # A copy, since a slice would keep the future within reach. Replications share it.
        return Empirical.model_construct(values=sealed(self.sales.values[:count]))

    def _points(self) -> tuple[Array, Array]:
        return np.sort(self.sales.values), np.ones(len(self.sales.values))


@lru_cache(maxsize=8)
def _read(file: str, options: str, stamp: tuple[int, ...]) -> SalesHistory:
    """Read a history file, with a cache, since a sweep validates its scenario at every point."""
    return read_history(file, ReadOptions.model_validate_json(options))


@lru_cache(maxsize=8)
def _listed(given: tuple[float, ...]) -> SalesHistory:
    values = np.asarray(sealed(np.array(given)), dtype=np.float64)
    digest = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
    return SalesHistory(values, "values", digest, Path("values"), period_days=None, notes=())


def _checked(values: Any) -> tuple[float, ...]:
    ordered = isinstance(values, Collection) and not isinstance(values, str | bytes | Mapping | Set)
    if not ordered or not len(values):
        raise KeyProblem("values", "must be a list of numbers in time order, such as [12, 9, 15].")
    for position, value in enumerate(values, 1):
        if not (is_number(value) and 0 <= value <= limits.HISTORY_VALUE):
            raise KeyProblem(
                "values",
                f"has {value!r:.40} at position {position:,}, but each must be a number from 0 to "
                f"{limits.HISTORY_VALUE:g}. Fix it or leave it out.",
            )
    return tuple(map(float, values))


def is_replay(distribution: object) -> TypeGuard[History]:
    """Return whether this is a history that is replayed in order."""
    return isinstance(distribution, History) and distribution.mode == "replay"
