"""The ranges in which to search for a policy's numbers, from demand, delays and costs.

A range is only where a search begins. It is widened if the best value lies at its edge.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sim.distributions import distribution_of
from sim.distributions.estimate import typical_variance
from sim.network import Network, StockPoint
from sim.scenario.costs import quantity_discount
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
        below: Ample stock for the sites that it supplies, if its position is the echelon's.
    """

    point: StockPoint
    mean: float
    variance: float
    whole: bool
    below: float = 0.0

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
        return self.ample(self.protection_interval) + longest * self.mean + self.below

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
    def usual_order(self) -> float:
        """The mean demand of one review period, in units."""
        return self.mean * self.point.ordering.review_period

    @property
    def lot(self) -> float:
        """The order size in units, if it might pay to skip reviews and order more; otherwise 0."""
        lot, saving, _ = lot_savings(self.point, self.mean, self.point.learning.alpha)
        supplier = self.point.suppliers[self.point.preference[0]]
        least = max(supplier.minimum_order, supplier.pack or 0.0)
        return lot if saving > 0 else least * (least > self.usual_order)

    @property
    def step(self) -> float:
        """One unit if demand comes in whole units, and otherwise a small part of its spread."""
        if self.whole:
            return 1
        spread = math.sqrt(self.variance * self.protection_interval)
        return power_of_ten(spread / 10 or self.mean / 1_000)


def lot_savings(point: StockPoint, rate: float, alpha: float) -> tuple[float, float, bool]:
    """Compare the economic order quantity with an order at every review, under steady demand.

    Args:
        point: The stock point, which orders from its first choice of supplier.
        rate: The units that it orders per cycle.
        alpha: Its smart share, which decides the contracts' fees that it pays.

    Returns:
        The best order size in units, the money that it saves per cycle, and whether most of that
        saving comes from price breaks.
    """
    supplier = point.suppliers[point.preference[0]]
    kinds = zip(point.contracts.kinds, (alpha, 1 - alpha), strict=True)
    fixed = supplier.order_cost + sum(terms.fee for terms, share in kinds if share)
    usual = max(rate * point.ordering.review_period, supplier.minimum_order, supplier.pack or 0.0)
    if point.has_customers and not point.buyers and (idle := float(point.demand.cdf(0.0))) < 1:
        # A slow mover needs no order after a review period without demand.
        usual = max(
            usual, rate * point.ordering.review_period / (1 - idle**point.ordering.review_period)
        )
    most = min(supplier.capacity, rate * min(point.inventory.shelf_life or math.inf, point.cycles))
    if not 0 < usual < most:
        return usual, 0.0, False
    breaks = [tier.units for tier in supplier.price_breaks if usual < tier.units <= most]
    sizes = np.array([*np.geomspace(usual, most, 200), *breaks])
    # A discount between two sites only moves money within the network.
    is_outside = supplier.name not in point.sellers
    discounts = np.zeros(len(sizes)) + rate * quantity_discount(supplier, sizes) * is_outside
    costs = rate * fixed / sizes + point.inventory.holding_cost * sizes / 2 - discounts
    best = int(costs.argmin())
    saving = float(costs[0] - costs[best])
    return (
        float(sizes[best]),
        saving,
        bool(discounts[best] - discounts[0] > rate * fixed * (1 / usual - 1 / sizes[best])),
    )


def demand_scales(network: Network) -> dict[str, DemandScale]:
    """Return each stock point's scale. A seller's demand is its share of the demand below it."""
    scales: dict[str, DemandScale] = {}
    for name in network.buyers_first:
        point = network.points[name]
        below = network.downstream_of(name)
        reached = {name, *below}
        demands = [shop.demand for shop in network.points.values() if shop.name in reached]
        total = sum(demand.expectation() for demand in demands)
        # A backup supplier has no orders of its own, but may have to carry it all.
        mean = point.customers_demand + point.buyers_orders or total
        variance = sum(
            demand.variance() if demand.variance() < math.inf else typical_variance(demand)
            for demand in demands
        )
        variance *= (mean / total if total else 1) ** 2
        counted = below if point.ordering.general.position == "echelon" else []
        stock = sum(scales[other].highest_level - scales[other].below for other in sorted(counted))
        scales[name] = DemandScale(point, mean, variance, all(d._whole() for d in demands), stock)
    return scales
