"""The ages of stock that has a shelf life."""

import math
from typing import TypeAlias

import numpy as np

from sim.numeric import Array, Real, maximum, minimum, only_if, plus, some, where
from sim.scenario.tables import Inventory

#: Amounts by expiry date, which is the cycle at whose close they expire, or infinity for never.
Lots: TypeAlias = dict[float, Real]
_ROUNDING_ERROR = 1e-12  # as a share of a lot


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


class DatedShelf:
    """Tracks the units on hand by expiry date, where those dates pass from one site to another.

    It is used as `Shelf` is, but every arrival must be reported to `add`.

    Args:
        life: The most cycles that a unit keeps, counting the cycle of arrival; None for no limit.
        oldest_first: Whether the units that expire soonest are issued first, or last.
        initial: The units on hand at the start, which count as new.
    """

    def __init__(self, life: int | None, oldest_first: bool, initial: Real) -> None:
        self._life, self._oldest_first = life or math.inf, oldest_first
        self._cycle = 1
        self._lots: Lots = {}
        self.add(initial, None)

    def add(self, units: Real, lots: Lots | None) -> Real:
        """Put a delivery on the shelf, and return the units that have not already expired.

        Args:
            units: The units that arrived.
            lots: The same units by expiry date, or None if they have no date.
        """
        latest = self._cycle + self._life - 1
        expired: Real = 0.0
        for date, lot in (lots or {math.inf: units}).items():
            if date < self._cycle:
                expired = plus(expired, lot)
            else:
                capped = min(date, latest)
                self._lots[capped] = plus(self._lots.get(capped, 0.0), lot)
        return _remainder(units, expired)

    def withdraw(self, units: Real, left_on_hand: Real) -> Lots:
        """Take `units` from the shelf, leaving `left_on_hand`. Return them by expiry date."""
        # Units that have served the backlog since the last withdrawal leave first. Taking them out
        # only now makes the result independent of the order of deliveries within a step.
        self._take(_remainder(self._total(), left_on_hand + units))
        return self._take(units)

    def expire(self, on_hand: Real) -> Real:
        """End the cycle. Return the expired units, which the caller must remove."""
        self.withdraw(0.0, on_hand)
        expired = self._lots.pop(self._cycle, 0.0)
        self._cycle += 1
        return where(self._total() > 0, minimum(expired, on_hand), on_hand)

    def _total(self) -> Real:
        return sum((self._lots[date] for date in sorted(self._lots)), 0.0)

    def _take(self, units: Real) -> Lots:
        taken: Lots = {}
        for date in sorted(self._lots, reverse=not self._oldest_first):
            if not some(units):
                break
            lot = self._lots.pop(date)
            taken[date] = minimum(lot, units)
            if some(left := _remainder(lot, units)):
                self._lots[date] = left
            units = _remainder(units, lot)
        return taken


def lots_of(units: Real, dates: Lots) -> Lots:
    """Divide `units` by expiry date, given the share of them that has each date."""
    return {date: units * share for date, share in dates.items()}


def _remainder(units: Real, taken: Real) -> Real:
    """Return what is left of `units`, or exactly zero if that is only rounding error."""
    left = maximum(units - taken, 0.0)
    return only_if(left > _ROUNDING_ERROR * units, left)
