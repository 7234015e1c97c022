"""The ranges in which to search for a policy's numbers, from demand, delays and costs.

A range is only where a search begins. It is widened if the best value lies at its edge.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sim.distributions import distribution_of
from sim.distributions.estimate import typical_variance
from sim.network import Network, StockPoint
from sim.time.delays import longest_delay

_DEVIATIONS = 4  # of demand, that a range reaches above its mean


def power_of_ten(size: float) -> float:
    """Return the greatest power of ten that is not above `size`."""
    return float(f"1e{math.floor(math.log10(size) + 1e-9)}")


class Range(NamedTuple):
    """Multiples of `step` from `low` to `high`. A search never widens it below `least`."""

    low: float
    high: float
    step: float  # the integer 1 for whole numbers
    least: float = 0

    @classmethod
    def around(cls, value: float) -> "Range":
        """Return a range from 0 to twice a value, for a number of which nothing else is known."""
        size = abs(value) or 1.0
        low = min(2 * value, 0)
        return cls(low, low + 2 * size, power_of_ten(size / 50), -math.inf if low else 0)


@dataclass(frozen=True)
class DemandScale:
    """The demand that passes through a stock point, and the amounts of stock that it calls for.

    Attributes:
        mean, variance: Of the units per cycle.
        whole: Whether demand comes in whole units.
    """

    point: StockPoint
    mean: float
    variance: float
    whole: bool

    def ample(self, cycles: float) -> float:
        """Return units that demand over `cycles` seldom exceeds, and at least twice its mean."""
        mean = self.mean * cycles
        return mean + max(mean, _DEVIATIONS * math.sqrt(self.variance * cycles)) or 1.0

    @property
    def protection_interval(self) -> float:
        """The cycles that an order must cover: the longest delay and a review period."""
        delay, review = longest_delay(self.point), self.point.ordering.review_period
        if self.point.has_customers:
            return delay + review
        # A seller has seen this cycle's orders when it orders, and uses goods only on a boundary.
        return max(math.ceil(delay) + review - 1, 1)

    @property
    def highest_level(self) -> float:
        """Units that amply cover the protection interval, and at a seller an outage as well."""
        point = self.point
        outages = [
            distribution_of(disruption.days).expectation() / point.cycle_days
            for disruption in point.disruptions
            if disruption.kind in ("outage", "transit") and disruption.supplier != point.name
        ]
        longest = min(max(outages, default=0.0), point.cycles) * bool(point.buyers)
        return self.ample(self.protection_interval) + longest * self.mean

    @property
    def batch(self) -> float:
        """The economic order quantity in units, or else the least that is ordered at a time."""
        point = self.point
        holding, suppliers = point.inventory.holding_cost, point.suppliers
        fixed = max(supplier.order_cost for supplier in suppliers)
        fixed += sum(terms.fee for terms in point.contracts.kinds)
        economic = math.sqrt(2 * fixed * self.mean / holding) if holding else 0.0
        smallest = max(max(supplier.minimum_order, supplier.pack or 0.0) for supplier in suppliers)
        return max(economic, smallest, self.mean * point.ordering.review_period)

    @property
    def step(self) -> float:
        """One unit if demand comes in whole units, and otherwise a small part of its spread."""
        if self.whole:
            return 1
        spread = math.sqrt(self.variance * self.protection_interval)
        return power_of_ten(spread / 10 or self.mean / 1_000)


def demand_scales(network: Network) -> dict[str, DemandScale]:
    """Return each stock point's scale. A seller's demand is its share of the demand below it."""
    below: dict[str, set[str]] = {}
    scales = {}
    for name in network.buyers_first:
        point = network.points[name]
        below[name] = {name}.union(*(below[buyer] for buyer in point.buyers))
        demands = [shop.demand for shop in network.points.values() if shop.name in below[name]]
        total = sum(demand.expectation() for demand in demands)
        # A backup supplier has no orders of its own, but may have to carry it all.
        mean = point.customers_demand + point.buyers_orders or total
        variance = sum(
            demand.variance() if demand.variance() < math.inf else typical_variance(demand)
            for demand in demands
        )
        variance *= (mean / total if total else 1) ** 2
        scales[name] = DemandScale(point, mean, variance, all(d._whole() for d in demands))
    return scales
