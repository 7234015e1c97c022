"""Amounts that fall due in future slots, for many replications at once."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np

from sim.numeric import Indices, Real, plus, present
from sim.ring import Ring

Slots: TypeAlias = int | Indices


class Due:
    """Slots are taken in order. Amounts are summed in the order added, whatever the width."""

    def __init__(self, width: int) -> None:
        self._all = np.arange(width)
        self._now = 0
        # Where every replication has the same slot: by slot, and then by name.
        self._shared: defaultdict[int, defaultdict[str, Real]] = defaultdict(_nothing)
        # The rest: by name, as slot × replication, in a ring of rows that are reused.
        self._rings: dict[str, Ring] = {}
        self._rows = 1  # a power of two

    def add(self, slot: Slots, chosen: Indices | None, **amounts: Real) -> None:
        """Add named amounts, for the `chosen` replications or else for all."""
        amounts = {name: amount for name, amount in amounts.items() if present(amount)}
        width = len(self._all)
        if isinstance(slot, int):
            shared = self._shared[slot]
            for name, amount in amounts.items():
                if chosen is not None:
                    widened = np.zeros(width)
                    widened[chosen] = amount
                    amount = widened
                shared[name] = plus(shared[name], amount)
            return
        self._reach(int(slot.max()))
        cells = (slot & (self._rows - 1)) * width + (self._all if chosen is None else chosen)
        for name, amount in amounts.items():
            if name not in self._rings:
                self._rings[name] = Ring(self._rows, (width,))
            self._rings[name].add(cells, amount)

    def take(self, slot: int) -> defaultdict[str, Real]:
        """Remove a slot's amounts. Those that were never added are 0."""
        self._now = slot
        due = self._shared.pop(slot, None) or _nothing()
        for name, ring in self._rings.items():
            due[name] = plus(ring.take(slot), due[name])
        return due

    def pending(self, name: str) -> Real:
        total: Real = self._rings[name].total() if name in self._rings else 0.0
        return sum((each.get(name, 0.0) for each in self._shared.values()), total)

    def _reach(self, slot: int) -> None:
        if slot - self._now < self._rows:
            return
        self._rows = 1 << (slot - self._now).bit_length()
        for ring in self._rings.values():
            ring.grow(self._rows, self._now)


def _nothing() -> defaultdict[str, Real]:
    return defaultdict(float)
