"""The ages of stock that has a shelf life."""

import numpy as np

from sim.numeric import Array, Real, minimum
from sim.scenario.tables import Inventory


class Shelf:
    """Tracks the ages of the units on hand, to find how many expire.

    The caller keeps the stock itself, reports each withdrawal, and calls `expire` at each close.
    Arrivals need not be reported: any unit that was not there at the last close is new.

    Args:
        life: The shelf life in cycles, counting the cycle of arrival.
        oldest_first: Whether the oldest units are issued first (FIFO), or the newest (LIFO).
    """

    def __init__(self, life: int, oldest_first: bool) -> None:
        self._life, self._oldest_first = life, oldest_first
        # Row k holds the units that have seen more than k closes, with one column per replication.
        self._aged: Array = np.zeros((0, 1))
        # Since the last close: the units withdrawn, and the lowest stock on hand.
        self._withdrawn: Real = 0.0
        self._lowest: Real = 0.0

    @classmethod
    def of(cls, inventory: Inventory) -> "Shelf | None":
        """Return the shelf for these inventory settings, or None if the goods never expire."""
        life = inventory.shelf_life
        return cls(life, inventory.issue == "oldest") if life else None

    def withdraw(self, units: Real, left_on_hand: Real) -> None:
        """Note that `units` have just been taken from stock, leaving `left_on_hand` units."""
        self._withdrawn = self._withdrawn + units
        self._lowest = minimum(self._lowest, left_on_hand)

    def expire(self, on_hand: Real) -> Real:
        """Age the stock by one cycle. Return the expired units, which the caller must remove."""
        stock, older = np.ravel(on_hand), self._aged
        if self._oldest_first:
            older = np.maximum(older - np.ravel(self._withdrawn), 0.0)
        aged = np.empty((len(older) + 1, len(stock)))
        aged[0] = stock
        # When the newest are issued first, an old unit leaves only once the stock falls that low.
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
