"""One stock point that stands for all the items at a site."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.distributions import Distribution, Uncertain
from sim.distributions.estimate import Moments, typical_variance
from sim.network.points import Link, Site, StockPoint
from sim.scenario.policy_keys import PolicyKeys
from sim.scenario.tables import Disruption


def pooled(
    points: Sequence[StockPoint], site: Site, disruptions: Sequence[Disruption]
) -> StockPoint:
    """Return a stock point with these items' total demand, mean prices and all their suppliers.

    It holds no stock and places no orders. The site's learning rule reasons about it, and studies
    read from it what they need to know of the site, such as its slowest supplier.
    """
    first = points[0]
    rates = np.array([point.mean_throughput for point in points])
    weights = rates + 1e-12

    def mean(values: Sequence[float]) -> float:
        return float(np.average(values, weights=weights))

    means = np.array([point.known_demand.expectation() for point in points])
    variance = sum(typical_variance(p.known_demand) for p in points)
    length = min(math.lcm(*{len(point.season or [1]) for point in points}), 1_000)
    season = None
    if length > 1 and means.any():
        factors = [np.resize(point.season or [1.0], length) for point in points]
        season = tuple(np.average(factors, axis=0, weights=means).tolist())
    saving = mean([point.adoption.unit_saving for point in points])
    prices = {"price": mean([point.market.price for point in points]), "salvage": 0.0}
    nothing = {"initial": 0.0, "initial_backlog": 0.0, "holding_rate": None, "shelf_life": None}
    total = replace(
        first,
        site=site._replace(adoption=site.adoption.model_copy(update={"unit_saving": saving})),
        demand=Moments(float(means.sum()), variance).distribution(),
        has_customers=any(point.has_customers for point in points),
        season=season,
        growth=mean([point.growth or 0.0 for point in points]) or None,
        correlation=None,
        site_correlation=0.0,
        market=first.market.model_copy(update=prices),
        inventory=first.inventory.model_copy(update=nothing),
        ordering=max((point.ordering for point in points), key=lambda table: table.review_period),
        links=_all_links(points),
        buyers=tuple(dict.fromkeys(buyer for point in points for buyer in point.buyers)),
        buyers_orders=sum(point.buyers_orders for point in points),
        chosen=PolicyKeys(),
        open_orders=(),
        in_transit=0.0,
        dated=False,
        pooled=True,
    )
    return replace(total, disruptions=tuple(filter(total.is_struck_by, disruptions)))


def _all_links(points: Sequence[StockPoint]) -> tuple[Link, ...]:
    """Return one link for each supplier: that of its slowest item, with the total capacity."""
    by_name: dict[str, list[Link]] = {}
    for point in points:
        for link in point.links:
            by_name.setdefault(link.supplier.name, []).append(link)
    links = []
    for alike in by_name.values():
        slowest = max(alike, key=lambda link: _mean_days(link.supplier.lead_days))
        totals = {
            "capacity": sum(link.supplier.capacity for link in alike),
            "joint_order_cost": max(link.supplier.joint_order_cost for link in alike),
        }
        links.append(slowest._replace(supplier=slowest.supplier.model_copy(update=totals)))
    return tuple(links)


def _mean_days(days: Uncertain) -> float:
    return days.expectation() if isinstance(days, Distribution) else days
