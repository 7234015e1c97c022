"""Items that are alike, joined into blocks that the batch engine runs as one network each.

In a block, a number in which the items differ is an array with one value per column: all the
replications of the first item, then those of the next.
"""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from agents.preparation import naming_item
from experiments.engines.candidates import joined_table
from sim.distributions import is_replay
from sim.network import Network, StockPoint
from sim.network.network import with_changes
from sim.numeric import Real
from sim.ordering.policy import Decision, Policy, Review
from sim.scenario.tables import OpenOrder

BLOCK_ITEMS = 128  # at most, so that a block's arrays stay in the processor's cache
_MARKET = ("price", "salvage", "stockout_penalty")
_INVENTORY = ("holding_cost", "initial", "initial_backlog")
_SUPPLIER = ("base_cost", "order_cost", "minimum_order", "pack", "lead_days")
_DEMAND = ("demand", "season", "growth", "correlation", "continued")
_groups: "weakref.WeakKeyDictionary[Network, list[list[str]]]" = weakref.WeakKeyDictionary()


def alike_items(network: Network) -> list[list[str]]:
    """Return the names of a network's items, in groups that can each run as one block."""
    if network not in _groups:
        alike: dict[object, list[str]] = {}
        for name, item in network.items.items():
            points = [regime.retailer for regime in item.regimes.values()]
            joinable = not item.is_chain and all(map(_is_joinable, points))
            alike.setdefault(tuple(map(_likeness, points)) if joinable else name, []).append(name)
        _groups[network] = [
            names[first : first + BLOCK_ITEMS]
            for names in alike.values()
            for first in range(0, len(names), BLOCK_ITEMS)
        ]
    return _groups[network]


def block(items: Sequence[Network], replications: int) -> Network:
    """Join items of one group into a network with `replications` columns for each."""
    if len(items) == 1:
        return items[0]
    names = tuple(item.item_names[0] for item in items)
    regimes = {}
    for cycle, first in items[0].regimes.items():
        point = _joined([item.regimes[cycle].retailer for item in items], names, replications)
        regimes[cycle] = replace(first, points={point.name: point}, item_names=names, later={})
    return with_changes(regimes)


def _is_joinable(point: StockPoint) -> bool:
    """Whether nothing but its policy reads its demand or its lead time, which may then differ."""
    policy, ordering = point.policy, point.ordering
    built_in = isinstance(policy, Policy) and isinstance(ordering.allocation, str)
    plain = ordering.general.forecast == "none" and not policy.reads_open_orders
    return (
        built_in
        and plain
        and len(point.links) == 1
        and (policy.optimizes or not policy.reads_demand)
    )


def _likeness(point: StockPoint) -> str:
    policy, supplier = point.policy, point.suppliers[0]
    numbers = dict.fromkeys(key for key in _SUPPLIER if isinstance(getattr(supplier, key), float))
    ordering = {**vars(point.ordering), **(point.ordering.model_extra or {})}
    if policy.optimizes:  # each item keeps its own policy
        ordering |= {"policy": None, "fill_rate": None}
    keys: dict[str, Any] = {field.name: getattr(point, field.name) for field in fields(point)}
    keys |= dict.fromkeys((*_DEMAND, "chosen", "open_orders", "later")) | {
        "site": (vars(point.adoption), point.learning.alpha),
        "market": vars(point.market) | dict.fromkeys(_MARKET),
        "inventory": vars(point.inventory) | dict.fromkeys(_INVENTORY),
        "links": (vars(supplier) | numbers, list(numbers)),
        "ordering": (
            ordering | dict.fromkeys(policy.numbers),
            policy.optimizes or list(policy.numbers),
        ),
    }
    if policy.optimizes:
        keys["ordering"] = {key: value for key, value in ordering.items() if value is not None}
    return repr(keys)


def _joined(points: Sequence[StockPoint], names: Sequence[str], replications: int) -> StockPoint:
    def column(values: list[float]) -> Any:
        return values[0] if len(set(values)) == 1 else np.repeat(values, replications)

    def table(name: str, keys: tuple[str, ...]) -> Any:
        return joined_table([getattr(point, name) for point in points], keys, column)

    first = points[0]
    numbers = tuple(key for key in _SUPPLIER if isinstance(getattr(first.suppliers[0], key), float))
    (supplier,) = table("suppliers", numbers)
    # The k-th open order of every item makes one order, with no units where an item has fewer.
    none = OpenOrder(supplier=supplier.name, units=0.0, due_day=0.0)
    open_orders = tuple(
        joined_table([(*p.open_orders[k:], none)[0] for p in points], ("units", "due_day"), column)
        for k in range(max(len(point.open_orders) for point in points))
    )
    own_policies = first.policy.optimizes
    return replace(
        first,
        market=table("market", _MARKET),
        inventory=table("inventory", _INVENTORY),
        ordering=table("ordering", () if own_policies else tuple(first.policy.numbers)),
        links=(first.links[0]._replace(supplier=supplier),),
        open_orders=open_orders,
        chosen=_OwnPolicies(items=tuple(names), columns=len(names) * replications)
        if own_policies
        else None,
        members=tuple(points),
        later={},
    )


class _OwnPolicies(Policy):
    """Asks each item's own policy for its own columns, where the policies set their own levels."""

    items: tuple[str, ...]
    columns: int

    def prepare(self, point: StockPoint) -> Callable[[Review], Decision]:
        policies = []
        for name, member in zip(self.items, point.members, strict=True):
            assert isinstance(member.policy, Policy)
            with naming_item(name):
                policies.append((member.policy.prepare(member), member.demand))

        def order(review: Review) -> Decision:
            positions = np.broadcast_to(review.position, self.columns).reshape(len(policies), -1)
            alpha: Real = review.alpha
            if isinstance(alpha, np.ndarray):
                alpha = alpha[: positions.shape[1]]
            orders, levels = np.empty((2, *positions.shape))
            for row, (policy, demand) in enumerate(policies):
                known = demand.known(review.cycle - 1) if is_replay(demand) else demand
                own = review._replace(alpha=alpha, position=positions[row], demand=known)
                orders[row], levels[row] = policy(own)
            return orders.ravel(), levels.ravel()

        return order
