"""A sales history as a distribution: replayed in order, or resampled."""

from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, Self, TypeGuard

import numpy as np
from pydantic import model_validator

from sim.distributions.base import Distribution
from sim.distributions.discrete import Constant, Listed
from sim.history import SalesHistory, read_history
from sim.history.options import ReadOptions
from sim.numeric import Array, sealed
from sim.schema import Count, KeyProblem


class Empirical(Listed):
    """Each of the observed values, equally likely."""

    name = "empirical"
    values: Any

    def _points(self) -> tuple[Array, Array]:
        return np.sort(self.values), np.ones(len(self.values))


class History(ReadOptions, Listed):
    """The whole history's distribution. `known` gives the part a retailer may use in a replay."""

    name = "history"
    file: str
    mode: Literal["replay", "resample"] = "replay"
    training: Count | None = None

    @model_validator(mode="after")
    def _readable(self) -> Self:
        count = len(self.sales.values)
        if self.training is not None and self.mode == "resample":
            raise KeyProblem("training", 'belongs to mode = "replay". Remove one of the two.')
        if self.training is not None and self.training >= count:
            raise KeyProblem(
                "training",
                f"= {self.training} leaves none of the {count} values in {self.file} to "
                f"simulate. Use at most {count - 1}.",
            )
        return self

    @cached_property
    def sales(self) -> SalesHistory:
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
        return self.sales.values[self.skipped :]

    def known(self, cycles_closed: int) -> Distribution:
        count = self.skipped + cycles_closed
        if not count:
            return Constant(value=0.0)
        # A copy, since a slice would keep the future within reach. Replications share it.
        return Empirical.model_construct(values=sealed(self.sales.values[:count]))

    def _points(self) -> tuple[Array, Array]:
        return np.sort(self.sales.values), np.ones(len(self.sales.values))


@lru_cache(maxsize=8)
def _read(file: str, options: str, stamp: tuple[int, ...]) -> SalesHistory:
    """A sweep validates its scenario once a point, and should read the file once."""
    return read_history(file, ReadOptions.model_validate_json(options))


def is_replay(distribution: object) -> TypeGuard[History]:
    return isinstance(distribution, History) and distribution.mode == "replay"
