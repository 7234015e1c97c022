"""Networks that differ only in numbers, joined into one that the batch engine runs at once.

In the joined network such a number is an array, with a value for each replication of each
candidate. So only numbers that the model takes as arrays may differ, and each candidate must have
been checked alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sim.distributions import History
from sim.network import Network, StockPoint
from sim.network.network import with_changes
from sim.scenario.costs import cheapest_first
from sim.scenario.model import inputs
from sim.scenario.tables import Disruption
from sim.usercode import UserCode

_PRICES = {
    "market": ("price", "salvage", "stockout_penalty", "interest_rate"),
    "adoption": ("unit_saving", "readiness_saving"),
    "inventory": ("holding_cost",),
    "suppliers": ("base_cost", "order_cost"),
}
_RULES_BLIND_TO_PRICES = ("fixed", "proportional", "pi")
_Join = Callable[[list[float]], Any]


def likeness(network: Network) -> object:
    """Return a value that is equal for networks that can run side by side."""
    points = network.points.values()
    if network.items:
        return object()  # its columns are taken by its items
    if any(isinstance(point.learning.rule, UserCode) for point in points):
        return object()  # such a rule is promised arrays of one scenario's replications
    regimes = [
        (cycle, _joined([regime], lambda _: "any"), [*map(cheapest_first, regime.points.values())])
        for cycle, regime in network.regimes.items()
    ]
    tables = tuple((point.demand, point.suppliers, point.contracts) for point in points)
    sources = inputs((tables, network.disruptions))
    return repr((regimes, [file.sales.sha256 for file in sources if isinstance(file, History)]))


def side_by_side(networks: Sequence[Network], replications: int) -> Network:
    """Join networks of the same `likeness` into one, with `replications` columns for each."""

    def column(values: list[float]) -> Any:
        return values[0] if len(set(values)) == 1 else np.repeat(values, replications)

    return with_changes(
        {
            cycle: _joined([network.regimes[cycle] for network in networks], column)
            for cycle in networks[0].regimes
        }
    )


def _free_numbers(point: StockPoint) -> dict[str, tuple[str, ...]]:
    """Return the keys of a stock point, by table, in which candidates may differ."""
    learning, policy = point.learning, point.policy
    free = {
        "learning": ("alpha", *sorted(learning.parameters.keys() - {"arms"})),
        "adoption": ("full_cost", "decline", "floor"),
        "inventory": ("initial",),
        "ordering": () if policy.optimizes else tuple(policy.numbers),
    }
    # A policy that sets a number of its own from the prices does so for one scenario at a time.
    sets_numbers = type(policy).model_fields and not free["ordering"]
    if not sets_numbers and learning.rule in _RULES_BLIND_TO_PRICES:
        free |= {table: (*free.get(table, ()), *keys) for table, keys in _PRICES.items()}
    return free


def _joined(networks: Sequence[Network], join: _Join) -> Network:
    disruptions = tuple(
        joined_table(versions, ("days",) * _is_certain(versions[0]), join)
        for versions in zip(*(network.disruptions for network in networks), strict=True)
    )
    points = {
        name: _joined_point([network.points[name] for network in networks], disruptions, join)
        for name in networks[0].points
    }
    return replace(networks[0], points=points, disruptions=disruptions, later={})


def _joined_point(
    points: Sequence[StockPoint], disruptions: Sequence[Disruption], join: _Join
) -> StockPoint:
    first = points[0]
    tables = {
        name: joined_table([getattr(point, name) for point in points], keys, join)
        for name, keys in _free_numbers(first).items()
    }
    site = first.site._replace(adoption=tables.pop("adoption"), learning=tables.pop("learning"))
    suppliers = zip(first.links, tables.pop("suppliers", first.suppliers), strict=True)
    links = tuple(link._replace(supplier=supplier) for link, supplier in suppliers)
    striking = tuple(filter(first.is_struck_by, disruptions))
    return replace(first, site=site, links=links, disruptions=striking, later={}, **tables)


def joined_table(tables: Sequence[Any], keys: tuple[str, ...], join: _Join) -> Any:
    """Return the first table, with each of `keys` set to the `join` of its values in them all."""
    """Copy the first table, with each of `keys` replaced by `join` of its values in all tables."""
    if isinstance(tables[0], tuple):
        return tuple(joined_table(entries, keys, join) for entries in zip(*tables, strict=True))
    values = {key: join([getattr(table, key) for table in tables]) for key in keys}
    return tables[0].model_copy(update=values)


def _is_certain(disruption: Disruption) -> bool:
    return isinstance(disruption.start_day, float) and isinstance(disruption.days, float)
