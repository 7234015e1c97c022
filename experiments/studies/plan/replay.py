"""Replaying past sales against ordering policies, for all items at once."""

from typing import NamedTuple

import numpy as np

from experiments.studies.plan.demand import Values, divided
from experiments.studies.plan.service import Policy
from experiments.studies.plan.terms import Terms


class Period(NamedTuple):
    """One period's demand, unmet demand and mean stock, in units, or 0 where not counted."""

    demand: Values
    unmet: Values
    stock: Values
    counted: Values


class Replay:
    """The stock of every item, period by period.

    An order is placed as a period begins, and a period's sales are spread evenly through it, so an
    order with a lead time of 1.5 periods serves the second half of the next period. An item starts
    with its first level on hand. Its periods count once an order has had time to arrive.

    Args:
        terms: The items' terms.
        periods: The most periods that will be replayed.
    """

    def __init__(self, terms: Terms, periods: int) -> None:
        self._terms, self._now = terms, 0
        self._delay = np.minimum(np.floor(terms.lead), periods).astype(int)
        self._before_delivery = terms.lead % 1
        self._items = np.arange(len(terms.lead))
        self._age = np.zeros(len(terms.lead))  # periods since the item began

    def step(self, policy: Policy, sales: Values, known: Values) -> Period:
        """Order, and meet one period's sales.

        Args:
            policy: Its arrays may have a leading axis, to replay several policies side by side.
            sales: Units per item, or NaN if the period was not observed.
            known: Which items have had an observed period before this one.
        """
        terms = self._terms
        if not self._now:
            self._net, self._on_order = np.zeros((2, *policy.level.shape))
            self._due = np.zeros((self._delay.max() + 1, *policy.level.shape[::-1]))
        self._net = np.where(self._age == 0, policy.level * known, self._net)
        reviews = known & (self._age % terms.review == 0)
        order = terms.order(self._net + self._on_order, *policy) * reviews
        self._due[(self._now + self._delay) % len(self._due), self._items] = order.T
        arriving = self._due[self._now % len(self._due)].T.copy()
        self._due[self._now % len(self._due)] = 0.0
        self._on_order += order - arriving

        demand = np.maximum(np.nan_to_num(sales), 0.0) * known
        early_unmet, early_stock = self._sell(demand, self._before_delivery)
        self._net += arriving
        late_unmet, late_stock = self._sell(demand, 1 - self._before_delivery)
        counted = known & np.isfinite(sales) & (self._age >= np.ceil(terms.lead))
        self._now += 1
        self._age += known
        unmet, stock = early_unmet + late_unmet, early_stock + late_stock
        return Period(demand * counted, unmet * counted, stock * counted, counted)

    def _sell(self, rate: Values, duration: Values) -> tuple[Values, Values]:
        """Sell for part of a period, and return the units unmet and the unit-periods of stock."""
        demand, on_hand = rate * duration, np.maximum(self._net, 0.0)
        sold = np.minimum(on_hand, demand)
        self._net -= demand if self._terms.backorders else sold
        return demand - sold, (on_hand - sold / 2) * duration * divided(sold, demand, 1.0)
