"""Pilot simulations of a network under many candidate policies at once.

They run in the batch engine, on random numbers of their own that are always the same.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.preparation import PreparedNetwork
from experiments.engines.batch import BatchEngine
from sim.distributions import distribution_of, is_replay
from sim.network import Network, StockPoint
from sim.numeric import Array, Real
from sim.ordering.planned import PlannedPolicy
from sim.ordering.policy import Policy
from sim.scenario.choices import Learning, Ordering
from sim.scenario.policy_keys import PolicyKeys
from sim.scenario.tables import Adoption
from sim.streams import Streams

_PRICE_KEYS = ("unit_saving", "readiness_saving", "readiness_weights")


def steady_state(network: Network) -> Network:
    """Return the network as the planner may know it, for ever: without dates, learning or growth.

    It keeps nothing that should not alter the choice, so that variants which differ only in such
    things share one plan, and a comparison between them is not blurred by two searches.
    """
    recurring = tuple(event for event in network.disruptions if event.period < math.inf)

    def lasting(point: StockPoint) -> StockPoint:
        learning, ordering = point.learning, point.ordering
        # Fees depend on whether each kind of contract is used, and little else on α itself.
        at_an_end = learning.rule == "fixed" and learning.alpha in (0, 1)
        adoption = Adoption(**{key: getattr(point.adoption, key) for key in _PRICE_KEYS})
        site = point.site._replace(
            adoption=adoption, learning=Learning(alpha=learning.alpha if at_an_end else 0.5)
        )
        if not isinstance(ordering.policy, str):  # a user's code cannot be foreseen
            ordering = Ordering(policy="auto", review_cycles=ordering.review_period)  # type: ignore[call-arg]
        elif not isinstance(ordering.allocation, str):
            ordering = ordering.model_copy(update={"allocation": "cheapest"})
        suppliers = [
            link._replace(supplier=link.supplier.model_copy(update=_resampled(link.supplier)))
            for link in point.links
        ]
        contracts = point.contracts.model_copy(
            update={
                key: table.model_copy(update=_resampled(table)) for key, table in point.contracts
            }
        )
        return replace(
            point,
            site=site,
            cycles=1,
            warmup=0,
            demand=point.known_demand,
            growth=None,
            inventory=point.inventory.model_copy(update={"initial": 0.0, "initial_backlog": 0.0}),
            open_orders=(),
            in_transit=0.0,
            ordering=ordering,
            contracts=contracts,
            links=tuple(suppliers),
            disruptions=tuple(filter(point.is_struck_by, recurring)),
            later={},
        )

    points = {name: lasting(point) for name, point in network.points.items()}
    return Network(1, 0, network.cycle_days, points, network.buyers_first, recurring, (), None)


def _resampled(table: object) -> dict[str, object]:
    """Return a table's replayed delays and shortfalls as distributions to draw from."""
    return {
        key: value.model_copy(update={"mode": "resample", "training": None})
        for key, value in vars(table).items()
        if is_replay(value)
    }


def with_policies(network: Network, policies: Mapping[str, PolicyKeys], **fields: int) -> Network:
    """Return the network with these stock points' policies chosen, and any other fields set."""
    points = {
        name: replace(point, chosen=policies.get(name, point.chosen), **fields)  # type: ignore[arg-type]
        for name, point in network.points.items()
    }
    return replace(network, points=points, **fields)  # type: ignore[arg-type]


def cycle_work(point: StockPoint) -> float:
    """Return the work of simulating one cycle of a stock point, which is 1 without steps."""
    return 1 + (point.steps - 1) / 3


def horizon(network: Network, delivery: float, order_cycles: float) -> tuple[int, int]:
    """Return a pilot simulation's warm-up and its whole length, in cycles.

    Args:
        network: The steady state.
        delivery: The cycles that goods take to come all the way down the network.
        order_cycles: The cycles between the rarest orders.
    """
    points = network.points.values()
    season = max(len(point.season or ()) for point in points) or 1
    life = max(min(point.inventory.shelf_life or 0, 10) for point in points)
    limited = any(s.capacity < math.inf for point in points for s in point.suppliers)
    spells = [
        distribution_of(e.days).expectation() / network.cycle_days for e in network.disruptions
    ]
    periods = [e.period / network.cycle_days for e in network.disruptions if e.planned]
    warmup = 1.3 * delivery + 2 + 2 * life + max([*spells, 0]) + limited * max(3, season / 2)
    warmup += min(order_cycles, 30) * network.is_chain
    counted = max(24, 2 * delivery, min(3 * order_cycles, 150), min(max([*periods, 0]), 400))
    return math.ceil(warmup), math.ceil(warmup) + math.ceil(counted / season) * season


class PilotResults(NamedTuple):
    """Means per cycle after warm-up, as candidate × replication."""

    profit: Array  # of the network, before any shortage at a shop that has a fill-rate target
    stock_cost: Array  # holding, shortage and ordering, which is all that a policy can save
    unmet: dict[str, Array]  # units, at each shop that has a fill-rate target
    demand: dict[str, Array]


def simulate(
    network: Network, policies: Mapping[str, Policy], candidates: int, replications: int, name: str
) -> PilotResults:
    """Run candidate policies side by side on the same random numbers.

    Args:
        network: The steady state, with the pilot simulation's cycles and warm-up.
        policies: By stock point. An array in one has each candidate's replications in turn.
        candidates: How many there are.
        replications: A power of two, which is one block of the random streams.
        name: Another name gives other random numbers.
    """
    network = with_policies(network, policies)
    # Replications start at all the stages of an order cycle, so that its ends bias nothing.
    phase = np.tile((np.arange(replications) + 0.5) / replications, candidates)
    points = {name: _stocked(point, phase) for name, point in network.points.items()}
    prepared = PreparedNetwork(replace(network, points=points))
    streams = Streams(0, range(replications, 2 * replications), network.cycles, f"auto {name}")
    engine = BatchEngine(prepared, streams, candidates)
    unit_cost = (
        prepared.costs.standard[1] if prepared.costs else engine.site.prepared.first_unit_cost
    )
    targeted = [p.name for p in network.shops if p.policy.fill_rate_target]
    profit, cost = np.zeros((2, len(phase)))
    unmet, demand = ({name: np.zeros(len(phase)) for name in targeted} for _ in range(2))
    for whole, records in engine.records():
        if whole.cycle <= network.warmup:
            continue
        profit += whole.accrued_profit
        cost += whole.holding_cost + whole.transaction_cost + whole.stockout_penalty
        for point, record in zip(points.values(), records, strict=True):
            lost: Real = (point.market.price - unit_cost) * record.lost * point.has_customers
            cost += lost
            if point.name in unmet:
                profit += lost + record.stockout_penalty
                unmet[point.name] += record.unmet
                demand[point.name] += record.demand

    def per_cycle(total: Array) -> Array:
        return total.reshape(candidates, replications) / (network.cycles - network.warmup)

    by_shop = ({name: per_cycle(units) for name, units in t.items()} for t in (unmet, demand))
    return PilotResults(per_cycle(profit), per_cycle(cost), *by_shop)


def _stocked(point: StockPoint, phase: Array) -> StockPoint:
    """Return the stock point with about the stock that it would have just after ordering."""
    policy, initial = point.policy, point.policy.numbers.get("level", 2 * point.mean_throughput)
    stock: Real = initial
    if isinstance(policy, PlannedPolicy):
        reorder_point, level = policy.levels(1, point.learning.alpha)
        pack = point.suppliers[point.preference[0]].pack or 0.0
        stock = np.maximum(level + phase * (reorder_point - level + pack), 0.0)
        stock = np.where(policy.whole > 0, np.round(stock), stock)
    return replace(point, inventory=point.inventory.model_copy(update={"initial": stock}))
