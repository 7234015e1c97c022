"""The parts of a network: sites, the stock points at them, and the links that supply those."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from sim.distributions import Distribution, is_replay
from sim.numeric import Real
from sim.scenario.choices import Learning, Ordering
from sim.scenario.costs import cheapest_first
from sim.scenario.policy_keys import POLICIES, PolicyKeys
from sim.scenario.tables import (
    Adoption,
    Contracts,
    Disruption,
    Inventory,
    Market,
    OpenOrder,
    Supplier,
)


class Site(NamedTuple):
    """A firm or a location. Its smart share α, and what that costs, apply to all its stock."""

    name: str
    adoption: Adoption
    learning: Learning


class Link(NamedTuple):
    """One way in which a stock point can get goods.

    Attributes:
        supplier: The price, the lead time and the limits on an order.
        draws_on: The stock points that give up stock for an order, each with the units taken per
            unit ordered. It is empty for an outside supplier, which never runs out.
    """

    supplier: Supplier
    draws_on: Mapping[str, float]


class Continued(NamedTuple):
    """What a forecast says of the demand after the end of a history, beside its mean and season."""

    dispersion: float  # the variance of one cycle's demand, per unit of its mean
    uncertainty: float  # the squared coefficient of variation of the true mean
    whole: bool  # whether demand comes in whole units


@dataclass(frozen=True, eq=False)
class StockPoint:
    """One item's stock at one site, with its demand, its costs, its policy and its supply links.

    The tables mean what docs/scenario.md says. Where the batch engine runs several stock points
    side by side, a number in them may be an array with one value per column.

    Attributes:
        name: What the network, the results and the random streams call it.
        demand: One cycle's demand from customers, before season and growth; 0 if it has none.
        disruptions: Those that strike its customers, its suppliers or its own shipments.
        buyers: The names of the stock points that order from it.
        buyers_orders: The units that its buyers order per cycle, on average, if undisturbed.
        order_cycles: Its buyers order only at multiples of this many cycles.
        supplies_a_shop: Whether it, or one of its buyers, has customers.
        chosen: The policy that the planner has put in the place of `auto`, once it has.
        steps: The equal steps of a cycle, at each of which sellers commit stock and costs accrue.
        order_offset: The share of a cycle from one of its reviews until it next sees buyers'
            orders. It is 1 unless their `order_days` end between two cycle boundaries.
        dated: Whether it receives or passes on goods that keep their expiry dates.
        arrival_life: The `shelf_life` that the scenario gives it. Where expiry dates are
            inherited, `inventory.shelf_life` is instead the most life that arriving goods have
            left, which is what policies plan with. Likewise, `inventory.holding_cost` is what any
            `holding_rate` comes to at the standard cost.
        open_orders: The orders that are on their way to it when the run begins.
        in_transit: The units that are then on their way from it to its buyers.
        site_correlation: Between the demands of any two of the network's shops.
        continued: How its demand goes on from a history, under `mode = "forecast"`.
        pooled: Whether it stands for the total of all the items at its site.
        members: The items' own stock points, if it runs several of them side by side.
        later: The stock point as it stands from each cycle in which the scenario changes.
    """

    name: str
    site: Site
    cycles: int
    warmup: int
    cycle_days: float
    demand: Distribution
    arrivals_per_cycle: int
    season: tuple[float, ...] | None
    growth: float | None
    correlation: float | None
    market: Market
    inventory: Inventory
    ordering: Ordering
    contracts: Contracts
    links: tuple[Link, ...]
    has_customers: bool
    disruptions: tuple[Disruption, ...] = ()
    buyers: tuple[str, ...] = ()
    buyers_orders: float = 0.0
    order_cycles: int = 1
    supplies_a_shop: bool = True
    chosen: PolicyKeys | None = None
    steps: int = 1
    order_offset: float = 1.0
    dated: bool = False
    arrival_life: int | None = None
    open_orders: tuple[OpenOrder, ...] = ()
    in_transit: float = 0.0
    site_correlation: float = 0.0
    continued: Continued | None = None
    pooled: bool = False
    members: tuple["StockPoint", ...] = ()
    later: Mapping[int, "StockPoint"] = field(default_factory=dict)

    @property
    def adoption(self) -> Adoption:
        """What smart contracts save and cost at its site."""
        return self.site.adoption

    @property
    def learning(self) -> Learning:
        """The rule that moves α at its site."""
        return self.site.learning

    @cached_property
    def suppliers(self) -> tuple[Supplier, ...]:
        """The terms of each of its links, in the scenario's order."""
        return tuple(link.supplier for link in self.links)

    @cached_property
    def sellers(self) -> tuple[str, ...]:
        """The names of the stock points that it orders from."""
        return tuple(dict.fromkeys(name for link in self.links for name in link.draws_on))

    @cached_property
    def policy(self) -> PolicyKeys:
        """Its built-in ordering policy; or, for a user's code, a stand-in that claims nothing."""
        if self.chosen:
            return self.chosen
        if not isinstance(self.ordering.policy, str):
            return PolicyKeys()
        return POLICIES[self.ordering.policy].model_construct(**self.ordering.parameters)

    @property
    def preference(self) -> list[int]:
        """Its suppliers' indices in the order in which they are tried while all can deliver."""
        preferred = self.policy.preferred_supplier
        return sorted(cheapest_first(self), key=lambda i: self.suppliers[i].name != preferred)

    @property
    def regimes(self) -> dict[int, "StockPoint"]:
        """The stock point in force from cycle 1, and from each cycle in which it may change."""
        return {1: self, **self.later}

    @property
    def on_order(self) -> Real:
        """The units of its open orders, when the run begins."""
        return sum((order.units for order in self.open_orders), 0.0)

    @property
    def carries(self) -> bool:
        """Whether stock or backlog passes from one cycle to the next."""
        return self.inventory.keeps or self.inventory.backorders or bool(self.buyers)

    @property
    def known_demand(self) -> Distribution:
        """Its customers' demand as known at the start, which hides a replay's later sales."""
        return self.demand.known(0) if is_replay(self.demand) else self.demand

    @property
    def mean_season(self) -> float:
        """The mean of its season's factors, or 1 if it has no season."""
        return sum(self.season) / len(self.season) if self.season else 1.0

    @property
    def customers_demand(self) -> float:
        """Its customers' mean demand in units per cycle, over a whole season or a whole replay."""
        return self.demand.expectation() * self.mean_season

    @cached_property
    def mean_throughput(self) -> float:
        """The units per cycle that it expects to supply, to customers and to buyers together."""
        return self.known_demand.expectation() * self.mean_season + self.buyers_orders

    def supplier_named(self, name: str) -> Supplier:
        """Return the terms of its link with the supplier of this name."""
        return next(supplier for supplier in self.suppliers if supplier.name == name)

    @cached_property
    def steps_until_seen(self) -> dict[str, int]:
        """By supplier's name, the whole steps from an order until a selling site can act on it."""
        return {
            supplier.name: math.ceil(round(supplier.order_days / self.cycle_days * self.steps, 6))
            for supplier in self.suppliers
        }

    def suppliers_in_use(self, quantity: float) -> list[tuple[Supplier, float]]:
        """Return the suppliers that share a usual order of `quantity` units, each with its units.

        Minimum orders, packs and disruptions are left out.
        """
        shares = self.policy.supplier_shares
        if not shares and self.ordering.allocation == "shares":
            shares = {
                supplier.name: supplier.share for supplier in self.suppliers if supplier.share
            }
        if shares:
            chosen = (supplier for supplier in self.suppliers if supplier.name in shares)
            return [(supplier, quantity * shares[supplier.name]) for supplier in chosen]
        used = []
        for supplier in (self.suppliers[index] for index in self.preference):
            if supplier.capacity:
                used.append((supplier, min(quantity, supplier.capacity)))
            if (quantity := quantity - supplier.capacity) <= 0:
                break
        return used

    def is_struck_by(self, disruption: Disruption) -> bool:
        """Return whether a disruption strikes its customers, a supplier or its own shipments."""
        if disruption.kind == "demand":
            return self.has_customers and disruption.site in (None, self.site.name)
        names = (supplier.name for supplier in self.suppliers)
        return disruption.supplier in (None, self.site.name, *names)
