"""Joint replenishment: how often to order each of the items that share a supplier's order cost.

The site orders every T cycles, and item i at every k_i-th order. T is searched in whole cycles,
and for each T every k_i is the best whole number, as in Goyal's (1974) method. Safety stock, which
grows with the review period, counts as well as cycle stock.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sim import limits
from sim.distributions.estimate import typical_variance
from sim.network import Network, StockPoint
from sim.ordering.policies.auto import Auto
from sim.time.delays import longest_delay

_SAFETY_FACTOR = 1.6  # standard deviations, as a typical policy holds
_LONGEST, _MOST_SKIPPED = 120, 12  # the largest T, and the largest k


def with_review_periods(items: Mapping[str, Network]) -> dict[str, Network]:
    """Return the items, with a review period for each under `auto` that shares an order cost."""
    groups: dict[tuple[str, str], dict[str, StockPoint]] = {}
    for item, network in items.items():
        for point in network.points.values():
            supplier = point.suppliers[point.preference[0]]
            if supplier.joint_order_cost and point.mean_throughput:
                groups.setdefault((point.name, supplier.name), {})[item] = point
    result = dict(items)
    for (site, _), points in groups.items():
        free = {item: point for item, point in points.items() if _is_free(point)}
        # Items that keep their own review period already decide when the supplier gets an order.
        fixed = [points[item].ordering.review_period for item in points.keys() - free.keys()]
        periods = _best_periods(list(free.values()), math.gcd(*fixed)) if free else []
        for (item, point), period in zip(free.items(), periods, strict=True):
            ordering = point.ordering.model_copy(update={"review_cycles": period})
            changed = {**result[item].points, site: replace(point, ordering=ordering)}
            result[item] = replace(result[item], points=changed)
    return result


def _is_free(point: StockPoint) -> bool:
    named = "review_cycles" in point.ordering.general.model_fields_set
    return isinstance(point.policy, Auto) and point.inventory.keeps and not named


def _best_periods(points: list[StockPoint], given: int) -> list[int]:
    """Return each item's review period, as a multiple of `given` cycles unless that is 0."""
    base = np.array([given] if given else range(1, _LONGEST + 1))
    periods = base[:, None] * np.arange(1, _MOST_SKIPPED + 1)  # as T × k
    suppliers = [point.suppliers[point.preference[0]] for point in points]
    total, choices = max(supplier.joint_order_cost for supplier in suppliers) / base, []
    for point, supplier in zip(points, suppliers, strict=True):
        rate, span = point.mean_throughput, periods + longest_delay(point)
        safety = _SAFETY_FACTOR * np.sqrt(typical_variance(point.known_demand) * span)
        cost = supplier.order_cost / periods + point.inventory.holding_cost * (
            rate * periods / 2 + safety
        )
        longest = min(
            point.inventory.shelf_life or math.inf, supplier.capacity / rate, limits.REVIEW_CYCLES
        )
        cost = np.where(periods <= max(longest, base[0]), cost, math.inf)
        choices.append(cost.argmin(axis=1))
        total = total + cost.min(axis=1)
    best = int(total.argmin())
    return [int(periods[best, multiples[best]]) for multiples in choices]
