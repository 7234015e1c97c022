"""Compiling a scenario into a network of stock points. A single shop is a network of one."""

import math
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sim.distributions import distribution_of, is_replay
from sim.distributions.discrete import Constant
from sim.network.points import Link, Site, StockPoint
from sim.network.pooling import pooled
from sim.scenario.checks import buyers_first, sellers_by_site, steps_per_cycle
from sim.scenario.costs import DAYS_PER_YEAR, mean_list_price
from sim.scenario.model import Scenario, item_tables, regimes
from sim.scenario.overrides import BESIDE_DEMAND, RETAILER
from sim.scenario.sites import SiteTables
from sim.scenario.tables import Disruption, Supplier
from sim.usercode import UserCode

_NO_DEMAND = Constant(value=0.0)
_COPIED = (*BESIDE_DEMAND, "market", "inventory", "ordering", "contracts", "open_orders")
_ADOPTION_COSTS = ("full_cost", "decline", "floor")
_compiled: dict[int, "Network"] = {}  # by the identity of a scenario that is still in use


@dataclass(frozen=True, eq=False)
class Network:
    """The stock points of a scenario, and all else that one replication needs.

    Attributes:
        points: The stock points by name, in the scenario's order, so the retailer is first.
        buyers_first: Their names, each before those of the stock points that it orders from.
        site: The one site whose profit a study judges, or None for the whole network.
        later: The network as it stands from each cycle in which the scenario changes.
        items: With `[[items]]`, each item's own network by name. `points` then holds one pooled
            stock point for each site, which has the site's α, and stands for its items' total.
        item_names: For an item's own network, its name; or several, if they run side by side.
    """

    cycles: int
    warmup: int
    cycle_days: float
    points: Mapping[str, StockPoint]
    buyers_first: tuple[str, ...]
    disruptions: tuple[Disruption, ...]
    processes: tuple[UserCode, ...]
    site: str | None
    later: Mapping[int, "Network"] = field(default_factory=dict)
    items: Mapping[str, "Network"] = field(default_factory=dict)
    item_names: tuple[str, ...] = ()

    @property
    def is_chain(self) -> bool:
        """Whether it has more than one stock point."""
        return len(self.points) > 1

    @property
    def size(self) -> int:
        """The number of stock points, counting each item at each site."""
        return len(self.points) * (len(self.items) or 1)

    @property
    def retailer(self) -> StockPoint:
        """The stock point that the top level of the scenario describes."""
        return self.points[RETAILER]

    @property
    def target(self) -> StockPoint:
        """The stock point whose learning rule a study sets: at `site`, or else the retailer."""
        return self.points[self.site or RETAILER]

    @property
    def shops(self) -> list[StockPoint]:
        """The stock points that have customers of their own."""
        return [point for point in self.points.values() if point.has_customers]

    def downstream_of(self, name: str) -> list[str]:
        """Return the names of the stock points that this one supplies, directly or not."""
        found = set(self.points[name].buyers)
        for other in reversed(self.buyers_first):
            if other in found:
                found.update(self.points[other].buyers)
        return [other for other in self.points if other in found]

    @property
    def replays(self) -> bool:
        """Whether any demand is a replayed history."""
        networks = self.items.values() or [self]
        return any(is_replay(point.demand) for item in networks for point in item.points.values())

    @property
    def regimes(self) -> dict[int, "Network"]:
        """The network in force from cycle 1, and from each cycle in which it changes."""
        return {1: self, **self.later}


def network_of(scenario: Scenario) -> Network:
    """Return the network that a scenario describes. It is compiled once, and then remembered."""
    if id(scenario) not in _compiled:
        networks = {cycle: _compile(regime) for cycle, regime in regimes(scenario).items()}
        _compiled[id(scenario)] = with_changes(networks)
        weakref.finalize(scenario, _compiled.pop, id(scenario), None)
    return _compiled[id(scenario)]


def with_changes(networks: Mapping[int, Network]) -> Network:
    """Join the networks that are in force from each cycle into one that knows its changes."""
    first = networks[1]
    later = {cycle: network for cycle, network in networks.items() if cycle > 1}

    def changing(point: StockPoint) -> StockPoint:
        # Stock is valued by the flows at the start, so that a change does not revalue it.
        changes = {
            cycle: replace(network.points[point.name], buyers_orders=point.buyers_orders)
            for cycle, network in later.items()
        }
        return replace(point, later=changes) if changes else point

    points = {name: changing(point) for name, point in first.points.items()}
    items = {
        name: with_changes({cycle: network.items[name] for cycle, network in networks.items()})
        for name in (first.items if later else ())
    }
    return replace(first, points=points, later=later, items=items or first.items)


def _compile(scenario: Scenario) -> Network:
    if not scenario.items:
        return _compile_item(scenario, scenario, None)
    items = {
        name: _compile_item(item, scenario, name) for name, item in item_tables(scenario).items()
    }
    # The item that passes through the most sites shows best in which order they stand.
    model = max(items.values(), key=lambda item: sum(len(p.sellers) for p in item.points.values()))
    tables = _site_tables(scenario)
    points = {
        name: pooled(
            [item.points[name] for item in items.values()],
            Site(name, own.adoption, own.learning),
            scenario.disruptions,
        )
        for name, own in tables.items()
    }
    return replace(model, points=points, items=items, item_names=())


def _site_tables(scenario: Scenario) -> dict[str, Scenario | SiteTables]:
    return {RETAILER: scenario} | {site.name: site for site in scenario.sites}


def _compile_item(item: Scenario, scenario: Scenario, item_name: str | None) -> Network:
    """Compile one item's tables, with the timing, disruptions and sites' rules of `scenario`."""
    tables = _site_tables(item)
    sellers, order = sellers_by_site(item), buyers_first(item)
    points = {name: _unlinked(name, tables[name], sellers[name], scenario) for name in tables}
    for name, shared in _site_tables(scenario).items():
        point = points[name]
        if item_name:  # the site pays for adoption and for a joint order, once for all its items
            adoption = point.adoption.model_copy(update=dict.fromkeys(_ADOPTION_COSTS, 0.0))
            points[name] = replace(point, site=Site(name, adoption, shared.learning))
        elif any(supplier.joint_order_cost for supplier in point.suppliers):
            points[name] = replace(point, links=tuple(map(_paying_alone, point.links)))
    buyers: dict[str, list[str]] = {name: [] for name in points}
    for name, point in points.items():
        for seller in point.sellers:
            buyers[seller].append(name)
    orders = dict.fromkeys(points, 0.0)
    several_shops = sum(point.has_customers for point in points.values()) > 1
    for name in order:
        point, downstream = points[name], [points[buyer] for buyer in buyers[name]]
        point = points[name] = replace(
            point,
            disruptions=tuple(filter(point.is_struck_by, scenario.disruptions)),
            buyers=tuple(buyers[name]),
            buyers_orders=orders[name],
            site_correlation=(scenario.site_correlation or 0.0) * several_shops,
            in_transit=sum(
                (
                    o.units
                    for b in downstream
                    for o in b.open_orders
                    if o.supplier == name and o.seen_day is None
                ),
                0.0,
            ),
            order_cycles=math.gcd(*(buyer.ordering.review_period for buyer in downstream)) or 1,
            supplies_a_shop=any(shop.has_customers for shop in (point, *downstream)),
            order_offset=min((_order_offset(buyer, name) for buyer in downstream), default=1.0),
        )
        point = points[name] = _with_holding_cost(point)
        for supplier, units in (
            point.suppliers_in_use(point.mean_throughput) if point.sellers else ()
        ):
            if supplier.name in point.sellers:
                orders[supplier.name] += units
    for name in reversed(order):
        points[name] = _with_expiry_dates(points[name], points)
    timing = scenario.cycles, scenario.warmup, scenario.cycle_days
    events = scenario.disruptions, scenario.processes
    return Network(
        *timing,
        points,
        tuple(order),
        *events,
        scenario.site,
        item_names=(item_name,) if item_name else (),
    )


def _paying_alone(link: Link) -> Link:
    """Return the link of a lone item, for which the joint order cost is just an order cost."""
    supplier = link.supplier
    costs = {"order_cost": supplier.order_cost + supplier.joint_order_cost, "joint_order_cost": 0.0}
    return link._replace(supplier=supplier.model_copy(update=costs))


def _order_offset(buyer: StockPoint, seller: str) -> float:
    """Return how far into a cycle the seller sees this buyer's orders, as a share in (0, 1]."""
    steps = buyer.steps_until_seen[seller]
    return (steps % buyer.steps or buyer.steps) / buyer.steps


def _with_holding_cost(point: StockPoint) -> StockPoint:
    """Return the stock point with any `holding_rate` also stated as a cost per unit per cycle."""
    rate = point.inventory.holding_rate
    if rate is None:
        return point
    cost = rate * mean_list_price(point, point.mean_throughput) * point.cycle_days / DAYS_PER_YEAR
    return replace(point, inventory=point.inventory.model_copy(update={"holding_cost": cost}))


def _with_expiry_dates(point: StockPoint, points: Mapping[str, StockPoint]) -> StockPoint:
    """Return the stock point with what follows from inherited expiry. Call it on sellers first."""
    inventory = point.inventory
    inherits = inventory.expiry == "inherited" and any(points[name].dated for name in point.sellers)
    if not inherits:
        passes_on = any(points[name].inventory.expiry == "inherited" for name in point.buyers)
        return replace(point, dated=True) if passes_on and inventory.shelf_life else point

    def life_left(supplier: Supplier) -> float:
        seller = points[supplier.name] if supplier.name in point.sellers else None
        if seller is None or seller.inventory.shelf_life is None:
            return math.inf
        transit = distribution_of(supplier.lead_days).expectation() / point.cycle_days
        return max(seller.inventory.shelf_life - math.floor(round(transit, 9)), 1)

    in_use = [supplier for supplier, _ in point.suppliers_in_use(point.mean_throughput)]
    life = max(map(life_left, in_use or point.suppliers))
    if inventory.carry_over and life < (inventory.shelf_life or math.inf):
        planned = {"shelf_life": int(life), "issue": inventory.issue or "oldest"}
        inventory = inventory.model_copy(update=planned)
    return replace(point, inventory=inventory, dated=True)


def _unlinked(
    name: str, tables: Scenario | SiteTables, sellers: list[str], scenario: Scenario
) -> StockPoint:
    """Return a site's stock point, before anything is known of those that buy from it."""
    copied, steps = {key: getattr(tables, key) for key in _COPIED}, steps_per_cycle(scenario)
    if scenario.step_days is not None:
        copied["arrivals_per_cycle"] = steps
    return StockPoint(
        name=name,
        site=Site(name, tables.adoption, tables.learning),
        cycles=scenario.cycles,
        warmup=scenario.warmup,
        cycle_days=scenario.cycle_days,
        demand=_NO_DEMAND if tables.demand is None else tables.demand,
        has_customers=tables.demand is not None,
        links=tuple(
            Link(supplier, {supplier.name: 1.0} if supplier.name in sellers else {})
            for supplier in tables.suppliers
        ),
        steps=steps,
        arrival_life=tables.inventory.shelf_life,
        **copied,
    )
