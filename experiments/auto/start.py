"""A first policy for each stock point, from theory, and the numbers that are worth refining.

Safety stocks are Shang and Song's (2003) average of two echelon newsvendor bounds, with the demand
of several buyers pooled as in Eppen and Schrage (1981). Lots are economic order quantities.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sim.distributions import distribution_of
from sim.distributions.estimate import Moments, least_stock, typical_variance
from sim.network import Network, StockPoint
from sim.ordering.outlook import Outlook, usual_delay
from sim.ordering.planned import PlannedPolicy
from sim.scenario.costs import quantity_discount, unit_cost
from sim.scenario.tables import Supplier
from sim.time.demand import pooled_variance
from sim.time.disruptions import strikes

_FRACTILES = 0.02, 0.9995  # the lowest and the highest that a start may use
_RUSH_ODDS = 5.0  # a premium above this many times the holding cost saved gains next to nothing


class Number(NamedTuple):
    """One of a `PlannedPolicy`'s numbers: where to start, how far to look, and its least value."""

    start: float
    spread: float
    least: float = -math.inf


@dataclass
class Start:
    """What theory says of one stock point. Amounts are in units, and costs per unit per cycle."""

    point: StockPoint
    outlook: Outlook
    variance: float  # of the customers' demand per cycle that passes through it
    shortage_cost: float
    shop_holding: float  # the holding cost where its goods are sold
    buyers: dict[str, float]  # the share of each buyer's orders that it gets
    echelon_span: float = 0.0  # cycles
    echelon_sd: float = 0.0
    echelon_safety: float = 0.0
    batch: float = 0.0  # the largest usual order, here or below it
    numbers: dict[str, Number] = field(default_factory=dict)
    fast: str | None = None

    @property
    def supplier(self) -> Supplier:
        """The supplier that it tries first."""
        return self.point.suppliers[self.point.preference[0]]

    @property
    def usual_order(self) -> float:
        """The mean demand of one review period."""
        return self.outlook.rate * self.point.ordering.review_period

    @property
    def covered(self) -> float:
        """The mean demand over the span that its position has to cover."""
        return self.outlook.rate * self.outlook.span


def starts(network: Network, outlooks: dict[str, Outlook]) -> dict[str, Start]:
    """Return the start of every stock point, buyers first. Only planned ones have `numbers`."""
    costs = _outside_costs(network)
    result: dict[str, Start] = {}
    for name in network.buyers_first:
        point = network.points[name]
        start = result[name] = _demand_and_costs(point, outlooks[name], result, costs[name])
        sellers = [network.points[seller] for seller in point.sellers]
        upstream = [s.inventory.holding_cost for s in sellers if s.name == start.supplier.name]
        _set_numbers(start, result, min([point.inventory.holding_cost, *upstream]) * bool(upstream))
    for seller in result.values():
        # A seller that is given too low a level leaves its buyers to cover the rest.
        level = None if seller.numbers else seller.point.policy.numbers.get("level")
        lacking = 0.0 if level is None else max(seller.covered - level, 0.0)
        for name, share in seller.buyers.items():
            if lacking and (safety := result[name].numbers.get("safety")):
                more = lacking * share * result[name].outlook.rate / seller.outlook.rate
                result[name].numbers["safety"] = Number(
                    safety.start + more, safety.spread + more / 4
                )
    return result


def _outside_costs(network: Network) -> dict[str, float]:
    """Return what a unit at each stock point has cost the network, whatever its transfer prices."""
    costs: dict[str, float] = {}
    for name in reversed(network.buyers_first):
        point = network.points[name]
        supplier = point.suppliers[point.preference[0]]
        price = unit_cost(point.adoption, supplier, point.learning.alpha)
        costs[name] = costs[supplier.name] if supplier.name in point.sellers else price
    return costs


def _demand_and_costs(
    point: StockPoint, outlook: Outlook, below: dict[str, Start], cost: float
) -> Start:
    buyers = {}
    for buyer in (below[name] for name in point.buyers):
        units = {s.name: part for s, part in buyer.point.suppliers_in_use(buyer.usual_order)}
        if units.get(point.name):
            buyers[buyer.point.name] = units[point.name] / buyer.usual_order
    shortage = point.market.stockout_penalty
    if point.has_customers and not point.inventory.backorders:
        # A lost sale is paid for once, and does not recur in each cycle of the lead time.
        periods = max(outlook.span / point.ordering.review_period, 1.0)
        shortage = max(shortage + point.market.price - cost, 0.0) / point.ordering.review_period
        shortage /= math.sqrt(periods)
    variance = typical_variance(point.known_demand) * point.mean_season**2
    start = Start(point, outlook, variance, shortage, point.inventory.holding_cost, buyers)
    if target := point.policy.fill_rate_target:
        start.shortage_cost = _cost_for_fill_rate(start, target)
    parts = [below[name].variance * share**2 for name, share in buyers.items()]
    if point.site_correlation:
        start.variance = float(pooled_variance([variance, *parts], point.site_correlation))
    else:
        start.variance += sum(parts)
    if buyers and not point.has_customers:
        weights = [below[name].outlook.rate * share for name, share in buyers.items()]
        means = [(below[name].shortage_cost, below[name].shop_holding) for name in buyers]
        start.shortage_cost, start.shop_holding = np.average(means, 0, weights)
        start.shortage_cost += shortage
    return start


def _cost_for_fill_rate(start: Start, target: float) -> float:
    """Return the shortage cost at which a newsvendor would choose this fill rate."""
    demand = Moments(start.covered, start.variance * start.outlook.span)
    level = least_stock(demand.loss, (1 - target) * start.usual_order, demand)
    tail = float(np.clip(demand.tail(level), 1 - _FRACTILES[1], 0.9))
    return (start.shop_holding or 1e-6) * (1 - tail) / tail


def _set_numbers(start: Start, below: dict[str, Start], upstream_holding: float) -> None:
    point, rate = start.point, start.outlook.rate
    holding, shortage = point.inventory.holding_cost, start.shortage_cost
    buyers = [(below[name], share) for name, share in start.buyers.items()]
    lead_sd = math.sqrt(typical_variance(distribution_of(start.supplier.lead_days)))
    local_variance = start.variance * start.outlook.span + (rate * lead_sd / point.cycle_days) ** 2
    buyers_sd = sum(buyer.echelon_sd * share for buyer, share in buyers)
    start.echelon_sd = math.sqrt(local_variance + buyers_sd**2)
    start.echelon_span = start.outlook.span + max((b.echelon_span for b, _ in buyers), default=0)

    demand = Moments(rate * start.echelon_span, start.echelon_sd**2)
    fractiles = [
        float(np.clip((shortage + upstream_holding) / (shortage + cost + 1e-12), *_FRACTILES))
        for cost in (max(start.shop_holding, holding), holding)
    ]
    echelon = float(sum(demand.quantile(fractile) for fractile in fractiles) / 2 - demand.mean)
    outage_safety, outage_spread = _against_outages(start, fractiles[1])
    if life := point.inventory.shelf_life:
        echelon = min(echelon, rate * (life - 1) * 0.7)
    start.echelon_safety = echelon
    safety = echelon - sum(buyer.echelon_safety * share for buyer, share in buyers) + outage_safety

    lot, least_lot = economic_lot(start, start.supplier, max(holding - upstream_holding / 2, 1e-9))
    batch = max(lot, start.supplier.pack or 0.0, start.supplier.minimum_order)
    buyers_batch = max((buyer.batch for buyer, _ in buyers), default=0.0)
    start.batch = max(batch * (batch > start.usual_order), buyers_batch)
    if not isinstance(point.policy, PlannedPolicy):
        return
    if point.policy.steady is not None:
        start.numbers["steady"] = Number(0.95 * start.usual_order, 0.1 * start.usual_order, 0.0)
        return
    if batch > start.usual_order:  # large orders are themselves a buffer
        size = batch / max(start.usual_order, 1e-9)
        safety -= min(0.4 * math.log(size) * start.echelon_sd + start.usual_order / 2, batch / 2)
    spread = max(0.7 * start.echelon_sd, 0.15 * start.usual_order, 0.4 * buyers_batch)
    start.numbers["safety"] = Number(
        0.0 if point.policy.adaptive else max(safety, -start.covered - buyers_batch / 2),
        math.hypot(spread, outage_spread, _against_capacity(start)),
    )
    if lot:
        gap = max(lot - start.usual_order / 2, least_lot)
        start.numbers["lot"] = Number(gap, 0.3 * lot, least_lot)
    if start.outlook.ahead[: point.cycles].max() > 1e-6 * rate:
        start.numbers["ahead"] = Number(1.0, 0.3, 0.0)
    if point.ordering.allocation in ("auto", "cheapest"):
        _add_second_source(start)


def _against_outages(start: Start, fractile: float) -> tuple[float, float]:
    """Return the units to add for the usual supplier's recurring outages, and their spread."""
    safety = spread = 0.0
    for event in start.point.disruptions:
        stops = any(
            strikes(event, kind, start.supplier.name) for kind in ("outage", "transit", "capacity")
        )
        if (stops or event.kind == "demand") and not event.planned:
            days = distribution_of(event.days).expectation()
            units = start.outlook.rate * days / start.point.cycle_days
            odds = days / event.period / (1 - fractile)  # above 1, it pays to cover an outage
            safety += units * max(1 - 1 / odds, 0.0) * 0.7 if odds else 0.0
            spread += 0.4 * units * min(odds, 1.0)
    return safety, spread


def _against_capacity(start: Start) -> float:
    """Return the mean queue, in units, that a tight capacity causes (Kingman's formula)."""
    spare = sum(supplier.capacity for supplier in start.point.suppliers) - start.usual_order
    variance = start.variance * start.point.ordering.review_period
    return min(variance / max(spare, 1e-9), 3 * math.sqrt(variance))


def economic_lot(start: Start, supplier: Supplier, holding: float) -> tuple[float, float]:
    """Return the best order size, or 0 if it is best to order at every review.

    The second value is the price break that the order has to reach, or 0.
    """
    point, rate = start.point, start.outlook.rate
    least = max(start.usual_order, supplier.pack or 0.0, supplier.minimum_order)
    if not (rate and (_order_cost(point, supplier) or supplier.price_breaks)):
        return 0.0, 0.0
    most = min(supplier.capacity, rate * min(point.inventory.shelf_life or 200, 200))
    sizes = np.geomspace(rate / 10, max(most, rate / 5), 400)
    sizes = np.sort([*sizes, *(tier.units for tier in supplier.price_breaks if tier.units <= most)])
    lot = float(sizes[np.argmin(_lot_costs(start, supplier, holding, sizes))])
    reached = [tier.units for tier in supplier.price_breaks if tier.units <= lot]
    least_lot = reached[-1] if reached and supplier.break_kind == "all-units" else 0.0
    variation = math.sqrt(start.variance / point.ordering.review_period) / rate
    if max(lot * (1 + min(variation, 1.0)), 1.4 * least_lot * (1 + 3 * variation)) < 1.4 * least:
        return 0.0, 0.0
    return lot, least_lot


def _order_cost(point: StockPoint, supplier: Supplier) -> float:
    shares = point.learning.alpha, 1 - point.learning.alpha
    fees = (terms.fee for terms, share in zip(point.contracts.kinds, shares, strict=True) if share)
    return supplier.order_cost + sum(fees)


def _lot_costs(start: Start, supplier: Supplier, holding: float, sizes: np.ndarray) -> np.ndarray:
    """Return the cost per cycle of ordering in each of these sizes, less the list price."""
    # A discount between two sites only moves money within the network.
    discount = quantity_discount(supplier, sizes) * (supplier.name not in start.point.sellers)
    per_unit = _order_cost(start.point, supplier) / sizes - discount
    return np.asarray(start.outlook.rate * per_unit + holding * sizes / 2)


def _delay(point: StockPoint, supplier: Supplier) -> float:
    """Return the cycles until an order from this supplier can be used."""
    return usual_delay(point, supplier, int(point.learning.alpha < 0.5), point.has_customers)


def _add_second_source(start: Start) -> None:
    """Add a dual index where a faster supplier might pay, and a cap where overflow might not."""
    point, usual = start.point, start.supplier
    others = [point.suppliers[index] for index in point.preference[1:]]
    if others and start.usual_order < usual.capacity < start.usual_order + 3 * start.echelon_sd:
        slower = _delay(point, others[0]) >= _delay(point, usual)
        if slower:
            start.numbers["most"] = Number(usual.capacity * 1.2, usual.capacity / 4, usual.capacity)
    gains = []
    for other in others:
        sooner = _delay(point, usual) - _delay(point, other)
        premium = unit_cost(point.adoption, other, 0.0) - unit_cost(point.adoption, usual, 0.0)
        premium += _order_cost(point, other) / max(start.echelon_sd, 1e-9)
        # Rushing a unit spares its stock for so many cycles, but only in the rare case of need.
        spared = sooner * min(_RUSH_ODDS * point.inventory.holding_cost, start.shortage_cost)
        if sooner >= 1 and other.capacity and premium < spared:
            gains.append((spared - premium, other.name, sooner))
    if gains:
        _, start.fast, sooner = max(gains)
        span = max(start.outlook.span - sooner, 0.0)
        sd = max(math.sqrt(start.variance * max(span, 1.0)), start.usual_order / 10)
        start.numbers["fast_level"] = Number(start.outlook.rate * span + sd / 2, 1.2 * sd)


def rival_sources(start: Start, network: Network) -> list[str]:
    """Return the suppliers that might be a better first choice than the usual one, best first."""
    point, costs = start.point, _outside_costs(network)
    holding, shortage = point.inventory.holding_cost, start.shortage_cost
    score = ndtri(np.clip(shortage / (shortage + holding + 1e-12), *_FRACTILES))
    per_sd = (shortage + holding) * math.exp(-score * score / 2) / math.sqrt(math.tau)

    def cost_and_doubt(supplier: Supplier) -> tuple[float, float]:
        """The cost per cycle of the goods, and that of stock and orders, which is a rough guess."""
        price = costs.get(supplier.name) if supplier.name in point.sellers else None
        price = (
            unit_cost(point.adoption, supplier, point.learning.alpha) if price is None else price
        )
        lot = economic_lot(start, supplier, holding or 1e-9)[0]
        lot = max(lot, start.usual_order, supplier.pack or 0.0, supplier.minimum_order, 1e-9)
        ordering = float(_lot_costs(start, supplier, holding, np.array([lot]))[0])
        lead_variance = typical_variance(distribution_of(supplier.lead_days)) / point.cycle_days**2
        span = _delay(point, supplier) + point.ordering.review_period
        stock = per_sd * math.sqrt(start.variance * span + start.outlook.rate**2 * lead_variance)
        for event in point.disruptions:
            if event.supplier == supplier.name and event.kind != "network":
                days = distribution_of(event.days).expectation()
                units = start.outlook.rate * days / point.cycle_days
                stock += units * min(holding, shortage * days / event.period / 2)
        stock += holding * start.covered * (supplier.name in point.sellers)  # in transit and there
        return start.outlook.rate * price + ordering + stock, stock

    usual, doubt = cost_and_doubt(start.supplier)
    rivals = []
    for supplier in point.suppliers:
        if supplier is not start.supplier and supplier.capacity > start.usual_order / 2:
            cost, own_doubt = cost_and_doubt(supplier)
            if cost < usual + 0.5 * abs(doubt - own_doubt):
                rivals.append((cost, supplier.name))
    return [name for _, name in sorted(rivals)]
