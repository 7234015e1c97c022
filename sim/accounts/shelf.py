"""The ages of stock that has a shelf life."""

import numpy as np

from sim.numeric import Array, Real, minimum
from sim.scenario.tables import Inventory


class Shelf:
    """Knows how old the units on hand are, in floats or arrays.

    Its owner keeps the stock itself, tells it of each withdrawal, and asks at each close what
    expires. Arrivals need no word: any unit that was not there at the last close is new.
    """

    def __init__(self, life: int, oldest_first: bool) -> None:
        self._life, self._oldest_first = life, oldest_first
        # Row k holds the units that have been through more than k closes, a column a replication.
        self._aged: Array = np.zeros((0, 1))
        # Since the last close: the units withdrawn, and the lowest stock on hand.
        self._withdrawn: Real = 0.0
        self._lowest: Real = 0.0

    @classmethod
    def of(cls, inventory: Inventory) -> "Shelf | None":
        """None for goods that keep for ever."""
        life = inventory.shelf_life
        return cls(life, inventory.issue == "oldest") if life else None

    def withdraw(self, units: Real, left_on_hand: Real) -> None:
        """Units have just been taken from stock."""
        self._withdrawn = self._withdrawn + units
        self._lowest = minimum(self._lowest, left_on_hand)

    def expire(self, on_hand: Real) -> Real:
        """Age the stock by a cycle, and return the units that the owner must now take off it."""
        stock, older = np.ravel(on_hand), self._aged
        if self._oldest_first:
            older = np.maximum(older - np.ravel(self._withdrawn), 0.0)
        aged = np.empty((len(older) + 1, len(stock)))
        aged[0] = stock
        # Newest first, an old unit leaves only when the stock falls that low.
        aged[1:] = np.minimum(older, np.ravel(self._lowest))
        expired = np.zeros(len(stock))
        if len(aged) == self._life:
            expired = aged[-1]
            aged = aged - expired
        # Keep no row for an age that no unit has, so that a long life costs little.
        while len(aged) and not aged[-1].any():
            aged = aged[:-1]
        units = expired.reshape(on_hand.shape) if type(on_hand) is np.ndarray else expired.item()
        self._aged, self._withdrawn, self._lowest = aged, 0.0, on_hand - units
        return units
