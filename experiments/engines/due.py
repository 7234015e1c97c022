"""Amounts that fall due in future slots, for many replications at once."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np

from sim.numeric import Indices, Real, plus, present
from sim.ring import Ring

Slots: TypeAlias = int | Indices


class Due:
    """Named amounts that fall due in numbered time slots, for `width` replications.

    Slots must be taken in order. Amounts are summed in the order in which they were added, so that
    rounding does not depend on the width.
    """

    def __init__(self, width: int) -> None:
        self._all = np.arange(width)
        self._now = 0
        # Where every replication has the same slot: by slot, and then by name.
        self._shared: defaultdict[int, defaultdict[str, Real]] = defaultdict(_no_amounts)
        # The rest: by name, as slot × replication, in a ring of rows that are reused.
        self._rings: dict[str, Ring] = {}
        self._rows = 1  # a power of two

    def add(self, slot: Slots, chosen: Indices | None, **amounts: Real) -> None:
        """Add named amounts to a slot, which may differ between replications.

        Only the `chosen` replications are affected, or all of them if it is None.
        """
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
        self._grow_to(int(slot.max()))
        cells = (slot & (self._rows - 1)) * width + (self._all if chosen is None else chosen)
        for name, amount in amounts.items():
            if name not in self._rings:
                self._rings[name] = Ring(self._rows, (width,))
            self._rings[name].add(cells, amount)

    def take(self, slot: int) -> defaultdict[str, Real]:
        """Remove and return a slot's amounts, by name. A name that was never added gives 0."""
        self._now = slot
        due = self._shared.pop(slot, None) or _no_amounts()
        for name, ring in self._rings.items():
            due[name] = plus(ring.take(slot), due[name])
        return due

    def pending(self, name: str) -> Real:
        """Return the total of one named amount over all the slots not yet taken."""
        total: Real = self._rings[name].total() if name in self._rings else 0.0
        return sum((amounts.get(name, 0.0) for amounts in self._shared.values()), total)

    def _grow_to(self, slot: int) -> None:
        if slot - self._now < self._rows:
            return
        self._rows = 1 << (slot - self._now).bit_length()
        for ring in self._rings.values():
            ring.grow(self._rows, self._now)


def _no_amounts() -> defaultdict[str, Real]:
    return defaultdict(float)
