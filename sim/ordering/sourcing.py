"""The allocation `auto`: weighing each supplier's price against when it could really deliver."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sim.network import Network, StockPoint
from sim.numeric import Real, Truth, maximum, minimum, some, unlimited
from sim.ordering.offers import Offer, Offers, ranked
from sim.scenario.costs import unit_cost
from sim.time.delays import mean_delay


class Stakes(NamedTuple):
    """The demand that depends on a stock point, and what failing it costs.

    Attributes:
        rate, variance: Of the units demanded per cycle.
        waiting_cost: Per unit per cycle, for customers who wait.
        sale_value: The price plus the penalty per unit, for customers who do not.
    """

    rate: float
    variance: float
    waiting_cost: Real
    sale_value: Real


def own_stakes(point: StockPoint) -> Stakes:
    """Return the stakes of a stock point's own customers, and its own penalty on waiting orders."""
    market, demand = point.market, point.known_demand
    variance = min(demand.variance(), (10 * demand.expectation()) ** 2)
    if point.inventory.backorders or not point.has_customers:
        return Stakes(point.mean_throughput, variance, market.stockout_penalty, 0.0)
    return Stakes(point.mean_throughput, variance, 0.0, market.price + market.stockout_penalty)


def network_stakes(network: Network) -> dict[str, Stakes]:
    """Return each stock point's stakes, which include those of all the customers below it."""
    stakes: dict[str, Stakes] = {}
    for name in network.buyers_first:
        point = network.points[name]
        rate, variance, waiting_cost, sale_value = own_stakes(point)
        for buyer in (stakes[buyer] for buyer in point.buyers):
            variance += buyer.variance
            waiting_cost = maximum(waiting_cost, buyer.waiting_cost)
            sale_value = maximum(sale_value, buyer.sale_value)
        # A backup has no orders of its own, but may have to carry all its buyers' demand.
        rate = rate or sum(stakes[buyer].rate for buyer in point.buyers)
        stakes[name] = Stakes(rate, variance, waiting_cost, sale_value)
    return stakes


class Sourcing:
    """Ranks a stock point's suppliers when one that it would usually order from cannot ship."""

    def __init__(self, point: StockPoint, stakes: Stakes) -> None:
        self._preference, days = point.preference, point.cycle_days
        self._delays = [
            [mean_delay(point.contracts, supplier, kind) for kind in (0, 1)]
            for supplier in point.suppliers
        ]
        self._usual_days = max(self._delays[self._preference[0]])
        self._review_days = point.ordering.review_period * days
        self._rate, self._variance = max(stakes.rate, 1e-12) / days, stakes.variance / days
        usual_price = unit_cost(point.adoption, point.suppliers[self._preference[0]], 0.0)
        # A late unit keeps its place in the position, where it would otherwise have made one sale
        # per lead time and review period.
        margin = maximum(stakes.sale_value - usual_price, 0.0)
        self._late = stakes.waiting_cost / days + margin / (self._usual_days + self._review_days)
        # If its own customers do not wait, being late at all loses the sale that the unit was for.
        self._first_sale = maximum(own_stakes(point).sale_value - usual_price, 0.0)
        self._holding = point.inventory.holding_cost / days

    def delay(self, supplier_index: int, alpha: Real) -> Real:
        """Return the mean days that an order takes from a supplier that can ship at once."""
        smart, conventional = self._delays[supplier_index]
        return conventional + alpha * (smart - conventional)

    def rank(
        self,
        offers: Offers,
        quantity: Real,
        alpha: Real,
        waits: Sequence[Real],
        stock: tuple[Real, Real] | None = None,
    ) -> Offers:
        """Return the offers, ranked by price plus the expected cost of arriving late or early.

        The usual ranking is kept wherever the suppliers that it would use can all ship now.

        Args:
            offers: The suppliers' terms now.
            quantity: The units to order.
            alpha: The smart share of the order, which bears on its paperwork.
            waits: For each supplier, the days until it could ship.
            stock: The net stock on hand, and the units on order that no outage is holding.
                Without it, a typical stock.
        """
        if not any(map(some, waits)):
            return offers
        troubled: Truth = False
        rest = quantity
        for index in self._preference:
            troubled = troubled | ((rest > 0) & (waits[index] > 0))
            if unlimited(offers.listed[index].capacity):
                break
            rest = rest - offers.listed[index].capacity
        if not some(troubled):
            return offers
        needed, spread = self._when_needed(quantity, stock)
        keys = []
        for index in self._preference:
            offer = offers.listed[index]
            days = waits[index] + self.delay(index, alpha)
            score = (days - needed) / spread
            late = spread * (score * ndtr(score) + np.exp(-score * score / 2) / math.sqrt(math.tau))
            cost = offer.unit_cost + (self._late + self._holding) * late - self._holding * days
            keys.append(cost + self._first_sale * ndtr(score))
        usual_order = [offers.listed[index] for index in self._preference]
        weighed = ranked(usual_order, keys)
        if np.all(troubled):
            return offers._replace(by_preference=weighed)
        pairs = zip(weighed, offers.by_preference, strict=True)
        mixed = [
            Offer(*(np.where(troubled, *values) for values in zip(new, old, strict=True)))
            for new, old in pairs
        ]
        return offers._replace(by_preference=mixed)

    def _when_needed(self, quantity: Real, stock: tuple[Real, Real] | None) -> tuple[Real, Real]:
        """Return the mean and standard deviation of the days until an order's units are wanted."""
        pipeline = self._rate * self._usual_days
        if stock is None:
            cover: Real = pipeline + math.sqrt(
                self._variance * (self._usual_days + self._review_days)
            )
        else:
            # Orders beyond the usual pipeline are stuck, and cannot be counted on.
            cover = stock[0] + minimum(stock[1], pipeline)
        needed = (cover + quantity / 2) / self._rate
        variance = self._variance * maximum(needed, 0.0) + quantity * quantity / 12
        return needed, np.sqrt(variance) / self._rate + 1e-6
