"""The keys of each ordering policy, with ranges that follow from demand, delays and costs.

A range is only where the search begins: it is widened if the best lies at its edge.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from agents.ordering.policies.base import carries
from experiments.studies.optimize.axes import Axis, power_of_ten
from sim.distributions import distribution_of
from sim.scenario.checks import buyers_first
from sim.scenario.model import Scenario
from sim.scenario.network import customers_demand, role, sites_of
from sim.scenario.overrides import key_prefix
from sim.time.delays import longest_delay

_DEVIATIONS = 4  # of demand, that a range reaches above its mean


@dataclass(frozen=True)
class _Site:
    """A site's tables, with the demand that passes through it in a cycle."""

    tables: Scenario
    mean: float
    variance: float
    whole: bool  # whether it comes in whole units


def tuned_policy(site: Scenario) -> str | None:
    """The policy whose keys are searched; None for a user's own.

    One that works out its own orders has no number to tune, so a given level or quantity is tried
    in its place.
    """
    policy = site.ordering.policy
    if policy in ("safety-stock", "newsvendor"):
        return "base-stock" if carries(site) else "fixed"
    return policy if isinstance(policy, str) else None


def policy_axes(scenario: Scenario) -> dict[str, list[Axis]]:
    """For each site that has a `tuned_policy`, the dotted keys of that."""
    sites = dict(_with_demand(scenario))
    return {
        name: _AXES[policy](sites[name], f"{key_prefix(name)}ordering.")
        for name, site in sites_of(scenario).items()
        if (policy := tuned_policy(site))
    }


def throughput(site: Scenario) -> float:
    """The mean units a cycle that its customers and its buyers ask for, over a whole replay too."""
    return customers_demand(site) + role(site).orders


def _with_demand(scenario: Scenario) -> Iterator[tuple[str, _Site]]:
    """A seller's demand is taken to be its share of that of all the customers below it."""
    sites, below = sites_of(scenario), dict[str, set[str]]()
    for name in buyers_first(scenario):
        site, place = sites[name], role(sites[name])
        below[name] = {name}.union(*(below[buyer] for buyer in place.buyers))
        demands = [each.demand for other, each in sites.items() if other in below[name]]
        total = sum(each.expectation() for each in demands)
        mean = throughput(site) or total  # a backup may have to carry it all
        variance = sum(each.variance() for each in demands) * (mean / total if total else 1) ** 2
        yield name, _Site(site, mean, variance, all(each._whole() for each in demands))


def _fixed(site: _Site, prefix: str) -> list[Axis]:
    most = _ample(site, site.tables.ordering.review_period)
    # Where stock carries, any gap from mean demand adds up, so a fraction of a unit matters.
    step = power_of_ten(most / 1_000) if carries(site.tables) else _step(site)
    return [Axis.over(f"{prefix}quantity", 0, most, step, least=0)]


def _base_stock(site: _Site, prefix: str) -> list[Axis]:
    ordering, moving = site.tables.ordering, site.tables.season or site.tables.growth
    keys = ordering.parameters
    following = keys.get("level") is None and (moving or ordering.general.forecast != "none")
    if site.mean and (following or keys.get("cover") is not None):
        most = _cover(site) / site.mean
        return [Axis.over(f"{prefix}cover", 0, most, power_of_ten(most / 100), least=0)]
    return [Axis.over(f"{prefix}level", 0, _cover(site), _step(site), least=0)]


def _reorder_point(site: _Site, prefix: str) -> list[Axis]:
    cover, step = _cover(site), _step(site)
    return [
        Axis.over(f"{prefix}reorder_point", 0, cover, step, least=-math.inf),
        Axis.over(f"{prefix}level", 0, cover + 2 * _batch(site), step, least=0),
    ]


def _reorder_quantity(site: _Site, prefix: str) -> list[Axis]:
    step = _step(site)
    return [
        Axis.over(f"{prefix}reorder_point", 0, _cover(site), step, least=-math.inf),
        Axis.over(f"{prefix}quantity", step, 3 * _batch(site), step, least=step),
    ]


def _dual_index(site: _Site, prefix: str) -> list[Axis]:
    cover, step = _cover(site), _step(site)
    return [
        Axis.over(f"{prefix}fast_level", 0, cover, step, least=-math.inf),
        Axis.over(f"{prefix}slow_level", 0, cover, step, least=0),
    ]


_AXES: dict[str, Callable[[_Site, str], list[Axis]]] = {
    "fixed": _fixed,
    "base-stock": _base_stock,
    "s-S": _reorder_point,
    "r-Q": _reorder_quantity,
    "dual-index": _dual_index,
}


def _ample(site: _Site, cycles: float) -> float:
    """Units that demand over so many cycles seldom passes, and at least twice its mean."""
    mean = site.mean * cycles
    return mean + max(mean, _DEVIATIONS * math.sqrt(site.variance * cycles)) or 1.0


def _exposure(site: _Site) -> float:
    """The cycles that an order must cover: the longest delay and a review period."""
    delay, review = longest_delay(site.tables), site.tables.ordering.review_period
    if role(site.tables).has_customers:
        return delay + review
    # A seller has seen this cycle's orders when it orders, and uses goods only on a boundary.
    return max(math.ceil(delay) + review - 1, 1)


def _cover(site: _Site) -> float:
    """A seller's range also spans an outage of its suppliers, as widening repeats a long search."""
    tables = site.tables
    outages = [
        distribution_of(each.days).expectation() / tables.cycle_days
        for each in tables.disruptions
        if each.kind in ("outage", "transit") and each.supplier != role(tables).name
    ]
    longest = min(max(outages, default=0.0), tables.cycles) * bool(role(tables).buyers)
    return _ample(site, _exposure(site)) + longest * site.mean


def _batch(site: _Site) -> float:
    """Units: the economic order quantity, or else the least that is ordered at a time."""
    tables = site.tables
    holding, suppliers = tables.inventory.holding_cost, tables.suppliers
    fixed = max(each.order_cost for each in suppliers)
    fixed += sum(terms.fee for terms in tables.contracts.kinds)
    economic = math.sqrt(2 * fixed * site.mean / holding) if holding else 0.0
    smallest = max(max(each.minimum_order, each.pack or 0.0) for each in suppliers)
    return max(economic, smallest, site.mean * tables.ordering.review_period)


def _step(site: _Site) -> float:
    """Whole units if demand comes in them, and otherwise a small part of its spread."""
    if site.whole:
        return 1
    spread = math.sqrt(site.variance * _exposure(site))
    return power_of_ten(spread / 10 or site.mean / 1_000)
