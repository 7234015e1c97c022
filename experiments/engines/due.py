"""Amounts that fall due in future slots, for many replications at once."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sim.numeric import Real, present

Slots: TypeAlias = int | NDArray[Any]


class Timeline:
    """Slots are taken in order. Amounts are summed in the order added, whatever the width."""

    def __init__(self, width: int) -> None:
        self._columns = np.arange(width)
        self._now = 0
        self._shared: dict[int, Real] = {}  # where every replication has the same slot
        self._ring = np.zeros((0, width))  # the rest, in row slot % rows

    def add(self, slot: Slots, amount: Real) -> None:
        if not present(amount):
            return
        if isinstance(slot, int):
            self._shared[slot] = self._shared[slot] + amount if slot in self._shared else amount
            return
        self._reach(int(slot.max()))
        rows, width = self._ring.shape
        self._ring.reshape(-1)[(slot & (rows - 1)) * width + self._columns] += amount

    def peek(self, slot: int) -> Real:
        amount = self._shared.get(slot, 0.0)
        return self._ring[slot % len(self._ring)] + amount if len(self._ring) else amount

    def take(self, slot: int) -> Real:
        amount, self._now = self.peek(slot), slot + 1
        self._shared.pop(slot, None)
        if len(self._ring):
            self._ring[slot % len(self._ring)] = 0.0
        return amount

    def pending(self) -> Real:
        return sum(self._shared.values(), self._ring.sum(axis=0) if len(self._ring) else 0.0)

    def _reach(self, slot: int) -> None:
        old = len(self._ring)
        if slot - self._now >= old:
            rows = 1 << (slot - self._now).bit_length()
            ring, held = np.zeros((rows, len(self._columns))), self._now + np.arange(old)
            ring[held % rows] = self._ring[held % max(old, 1)]
            self._ring = ring
