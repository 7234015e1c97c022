"""Long-run profit and fill rate of several order-up-to levels, on the same typical cycles.

When goods arrive, and what a unit costs, do not depend on the level. So only stock and orders are
stepped through time, with no ledger, which is many times as quick as an engine. The cycles are cut
into stretches that run side by side, each after a warm-up on the cycles before it.
"""

from typing import NamedTuple

import numpy as np

from agents import allocation
from agents.allocation import split, up_to
from agents.offers import Offer, Offers
from agents.ordering.typical import Delivery, TypicalCycles
from sim.numeric import Array, Real, present, ratio
from sim.scenario.tables import CONVENTIONAL, SMART

_SETTLING = 6  # cycles of warm-up, beyond the time that goods take
_LEAST_STRETCH = 24  # cycles


class Trial(NamedTuple):
    """One value for each level tried."""

    profit: Array  # a cycle, before adoption cost
    fill_rate: Array


class _Route(NamedTuple):
    """One kind of contract with one supplier."""

    delivery: Delivery
    # Money for each unit ordered, beyond the lowest price of what arrives.
    extra_cost: Real


class _Due:
    """Amounts for future steps, as step × level × stretch, in a ring of rows that are reused."""

    def __init__(self, rows: int, shape: tuple[int, int]) -> None:
        self._ring = np.zeros((rows, *shape))
        self._cells = np.arange(shape[0] * shape[1]).reshape(shape)

    def add(self, step: Real, amount: Array) -> None:
        row = step.astype(np.int64) % len(self._ring)
        cells = row * self._cells.size + self._cells
        np.add.at(self._ring.reshape(-1), cells.ravel(), amount.ravel())

    def take(self, step: int) -> Array:
        row = self._ring[step % len(self._ring)]
        amount: Array = row.copy()
        row.fill(0.0)
        return amount


class Rehearsal:
    """At one α. Where neither stock nor backlog carries, a level is the order itself."""

    def __init__(self, cycles: TypicalCycles, alpha: float) -> None:
        self._cycles, self._alpha, self._scenario = cycles, alpha, cycles.scenario
        self._offers = cycles.offers(alpha)
        self._allocate = allocation.built_in(self._scenario)
        self._cost = min(float(np.median(offer.unit_cost)) for offer in self._offers)
        self._routes = [self._routes_from(offer) for offer in self._offers]
        order_costs = np.array([each.order_cost for each in self._scenario.suppliers])
        self._order_costs = [order_costs[offer.place] for offer in self._offers]
        self._mean_demand = float(sum(np.mean(part) for part in cycles.demand))

        everything = np.arange(cycles.count)
        usual = [place for place, units in self._orders(3 * self._mean_demand, everything)]
        delays = [r.delivery.known for place in usual for r in self._routes[place].values()]
        reach = int(max(np.quantile(each, 0.99) for each in delays))
        self._warmup = min(reach, cycles.count // 4) + _SETTLING
        self._stretch = max(2 * self._warmup, _LEAST_STRETCH)
        #: Units: the demand that a slow order has to cover.
        self.scale = self._mean_demand * (reach + 1 if self._carries else 1)
        # Stock that the suppliers could never build up must not be given away at the start.
        supply = sum(
            np.mean(units * (1 - self._routes[place][kind].delivery.missing))
            for place, order in self._orders(1e3 * self._mean_demand, everything)
            for kind, units in split(order, alpha)
            if kind in self._routes[place]
        )
        self._starts_full = self._scenario.inventory.carry_over and supply > self._mean_demand

    @property
    def _carries(self) -> bool:
        return self._scenario.inventory.carry_over or self._scenario.inventory.backorders

    def _routes_from(self, offer: Offer) -> dict[int, _Route]:
        routes = {}
        for kind, share in ((SMART, self._alpha), (CONVENTIONAL, 1 - self._alpha)):
            if share:
                delivery = self._cycles.delivery(offer.place, kind)
                cost = offer.unit_cost * delivery.paid + delivery.claims
                routes[kind] = _Route(delivery, cost - self._cost * (1 - delivery.missing))
        return routes

    def _orders(self, quantity: Real, now: Real) -> allocation.Orders:
        """The allocation's own split, with each offer known by its rank."""
        offers = [
            Offer(rank, 0.0, _at(each.capacity, now), _at(each.minimum_order, now), False)
            for rank, each in enumerate(self._offers)
        ]
        return self._allocate(quantity, Offers(offers, offers, offers))

    def run(self, levels: Array, every: int = 1) -> Trial:
        """Try the levels on all the stretches, or for a rough answer on one in `every`."""
        scenario, cycles, parts = self._scenario, self._cycles, self._cycles.parts
        market, inventory = scenario.market, scenario.inventory
        starts = np.arange(0, cycles.count, self._stretch * every) - self._warmup
        steps, shape = self._warmup + self._stretch, (len(levels), len(starts))
        target = levels[:, None] + np.zeros(shape)
        longest = max(np.max(r.delivery.known) for own in self._routes for r in own.values())
        rows = int(min(longest, steps)) + 1
        arriving, found_missing = _Due(rows * parts, shape), _Due(rows, shape)
        stock = target * self._starts_full  # on hand, less backlog
        position = stock.copy()
        profit, unmet, demanded = np.zeros(shape), np.zeros(shape), 0.0

        for step in range(steps):
            if step == self._warmup:
                profit, unmet, demanded = np.zeros(shape), np.zeros(shape), 0.0
            now = (starts + step) % cycles.count
            position -= found_missing.take(step)
            quantity = up_to(target, position) if self._carries else target
            for rank, order in self._orders(quantity, now):
                position += order
                fixed = _at(self._order_costs[rank], now)
                for kind, units in split(order, self._alpha):
                    if kind not in self._routes[rank]:
                        continue
                    delivery, extra_cost = self._routes[rank][kind]
                    profit -= units * _at(extra_cost, now)
                    fixed = fixed + _at(delivery.fixed, now)
                    if present(delivery.missing):
                        missing = units * _at(delivery.missing, now)
                        found_missing.add(step + np.minimum(delivery.known[now], rows), missing)
                        units = units - missing
                    wait = np.minimum(delivery.slots[now], rows * parts - parts)
                    arriving.add(step * parts + wait, units)
                profit -= fixed * (order > 0)

            short: Real = 0.0
            wanted: Real = 0.0
            for part in range(parts):
                demand = _at(cycles.demand[part], now)
                stock += arriving.take(step * parts + part)
                served = np.minimum(np.maximum(stock, 0.0), demand)
                stock -= demand if inventory.backorders else served
                short, wanted = short + (demand - served), wanted + demand
            unmet += short
            demanded += float(np.mean(wanted))

            sold = wanted if inventory.backorders else wanted - short
            left = np.maximum(stock, 0.0)
            position -= sold
            profit += (market.price - self._cost) * sold
            profit -= market.stockout_penalty * (left - stock if inventory.backorders else short)
            if inventory.carry_over:
                profit -= inventory.holding_cost * left
            else:
                profit += (market.salvage - self._cost) * left
                stock, position = stock - left, position - left
        fill_rate = 1 - unmet.mean(axis=1) * ratio(1.0, demanded, 0.0)
        return Trial(profit.mean(axis=1) / self._stretch, fill_rate)


def _at(values: Real, cycles: Real) -> Real:
    return values[cycles] if np.ndim(values) else values
