"""What a learning rule is shown."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sim.accounts.books import Tally
from sim.accounts.record import COLUMNS, Record
from sim.distributions import Distribution
from sim.errors import suggest
from sim.numeric import Indices, Real
from sim.theory.optimum import Prices, Problem

_KIND_FIELDS = tuple(Tally.__annotations__)


class ReadOnly:
    """A base for objects shown to users' code, whose attributes cannot be set or deleted."""

    __slots__ = ()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"'{name}' is read-only. Return your decision instead")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _unknown(self, name: str) -> AttributeError:
        known = "" if name.startswith("_") else suggest(name, dir(self)).removesuffix(".")
        return AttributeError(f"there is no '{name}'. {known}")


def _shown(value: Real, width: int | None) -> Real:
    """A float for one replication; for many, always an array, and one that cannot be changed."""
    return value if width is None else np.broadcast_to(value, (width,))


class KindSeen(ReadOnly):
    """One kind of contract's part in the cycle. docs/rules.md lists the attributes."""

    __slots__ = ("_tally", "_width")
    _tally: Tally
    _width: int | None

    def __init__(self, tally: Tally, width: int | None) -> None:
        object.__setattr__(self, "_tally", tally)
        object.__setattr__(self, "_width", width)

    def __dir__(self) -> list[str]:
        return list(_KIND_FIELDS)

    def __getattr__(self, name: str) -> Real:
        if name not in _KIND_FIELDS:
            raise self._unknown(name)
        return _shown(getattr(self._tally, name), self._width)


class Closed(NamedTuple):
    """All that a site knows of a cycle once it is closed."""

    record: Record
    tallies: tuple[Tally, Tally]
    next_full_cost: Real
    problem: Problem
    scale: Real  # see `Seen.scale`
    draw: Callable[[str, int], Real]  # the rule's uniform draw, given a name and a cycle
    replication: int | Indices


class Seen(ReadOnly):
    """The cycle just closed, read-only, with the columns of cycles.csv as attributes."""

    __slots__ = ("_closed",)
    _closed: Closed

    def __init__(self, closed: Closed) -> None:
        object.__setattr__(self, "_closed", closed)

    def __dir__(self) -> list[str]:
        return [*COLUMNS, *(name for name in vars(Seen) if not name.startswith("_"))]

    def __repr__(self) -> str:
        return f"Seen({', '.join(f'{name}={getattr(self, name)}' for name in ('cycle', *COLUMNS))})"

    def __getattr__(self, name: str) -> Real:
        if name not in COLUMNS:
            raise self._unknown(name)
        return _shown(self._closed.record.column(name), self._width)

    @property
    def _width(self) -> int | None:
        replication = self._closed.replication
        return None if isinstance(replication, int) else len(replication)

    @property
    def replication(self) -> int | Indices:
        """The number of the replication, counted from 1, or an array of them in a batch."""
        return self._closed.replication

    @property
    def cycle(self) -> int:
        """The number of the cycle just closed, counted from 1."""
        return int(self._closed.record.cycle)

    @property
    def smart(self) -> KindSeen:
        """The cycle's totals for smart contracts."""
        return KindSeen(self._closed.tallies[0], self._width)

    @property
    def conventional(self) -> KindSeen:
        """The cycle's totals for conventional contracts."""
        return KindSeen(self._closed.tallies[1], self._width)

    @property
    def next_full_adoption_cost(self) -> Real:
        """A₃ for the coming cycle: the adoption cost per cycle at α = 1."""
        return _shown(self._closed.next_full_cost, self._width)

    @property
    def problem(self) -> Problem:
        """The frictionless cycle that `prices` and `demand_distribution` define."""
        return self._closed.problem

    @property
    def prices(self) -> Prices:
        """The prices and costs that were in force in the cycle."""
        return self.problem.prices

    @property
    def demand_distribution(self) -> Distribution:
        """The distribution of one cycle's demand, as the site now knows it."""
        return self.problem.demand

    @property
    def scale(self) -> Real:
        """The demand expected in the coming cycle, as a multiple of `demand_distribution`."""
        return self._closed.scale

    def draw(self, name: str = "") -> Real:
        """A uniform draw on (0, 1) from the rule's own stream: one for each cycle and name."""
        return _shown(self._closed.draw(str(name), self.cycle), self._width)


def closed_of(seen: Seen) -> Closed:
    """Return the data behind a `Seen`."""
    return seen._closed
