"""Long-run profit and fill rate of several order-up-to levels, on the same typical cycles.

When goods arrive, and what a unit costs, do not depend on the level. So only stock and orders are
stepped through time, with no ledger, which is many times as quick as an engine. The cycles are cut
into stretches that run side by side, each after a warm-up on the cycles before it.

A shelf life lengthens the stretches, and long stretches are slow to step through. Where nothing
expires, they are cut again into overlapping segments, which give the same result sooner.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim import limits
from sim.accounts.shelf import Shelf
from sim.numeric import Array, Indices, Real, pick, present, ratio, some
from sim.ordering import allocation
from sim.ordering.allocation import split, up_to
from sim.ordering.offers import Offer, Offers
from sim.ordering.typical import TypicalCycles, UnitOutcome
from sim.ring import Ring

_SETTLING = 6  # cycles of warm-up, beyond the time that goods take
_LEAST_STRETCH = 24  # cycles
_NEVER = 5 * limits.PILOT_DELAY  # cycles
_DELAYS = 20  # quantiles that stand for a delay's distribution
_LIVES = 8  # shelf lives in a stretch, since stock that came together expires together
_OVERLAP = 4  # ordinary warm-ups, in which a segment first tries to forget how it started
_SAME_STATE = 1e-11  # of the lead-time demand: a smaller difference in stock is rounding error
# A level is in contention if it is within this share of the best profit, or this near the target.
_NEAR_PROFIT, _NEAR_FILL_RATE = 0.002, 0.005


class LevelResults(NamedTuple):
    """The long-run results of a pilot simulation, with one value for each level tried."""

    profit: Array  # per cycle, before adoption cost
    fill_rate: Array


class _ContractPath(NamedTuple):
    """One kind of contract with one supplier, as step × stretch, or a float for all."""

    arrival: Indices  # offsets of the part of a cycle in which the goods come
    discovery: Indices  # offsets of the first order that allows for what is missing
    missing: Real  # share of the units
    extra_cost: Real  # for each unit ordered, beyond the lowest price of what arrives
    fixed_cost: Real


class PilotSimulation:
    """Estimates the long-run profit and fill rate of order-up-to levels at one stock point.

    Where neither stock nor backlog carries over, a level is the order quantity itself.

    Args:
        cycles: The demand, delays and disruptions on which every level is tried.
        alpha: The share of each order that goes through a smart contract.
    """

    def __init__(self, cycles: TypicalCycles, alpha: float) -> None:
        self._cycles, self._alpha, self._point = cycles, alpha, cycles.point
        inventory = self._point.inventory
        self._carries = inventory.keeps or inventory.backorders
        # Holding and backlog costs accrue this often per cycle.
        self._accruals = cycles.parts if self._point.steps > 1 else 1
        # From here on, a supplier is known by its rank in the allocation.
        self._offers = cycles.offers(alpha)
        self._allocate = allocation.built_in(self._point)
        self._cost = min(float(np.median(offer.unit_cost)) for offer in self._offers)
        self._deliveries = [
            {
                kind: cycles.delivery(offer.supplier_index, kind)
                for kind, share in split(1.0, alpha)
                if share
            }
            for offer in self._offers
        ]

        demand = float(sum(np.mean(part) for part in cycles.demand))
        review = self._review = self._point.ordering.review_period
        usual = self._orders(3 * demand * review, self._offers, slice(None))
        waits = [outcome.known for rank, _ in usual for outcome in self._deliveries[rank].values()]
        # Goods from a supplier that is all but always down never come, and no level waits for them.
        slowest = (np.quantile(wait, 0.99) for wait in waits)
        reach = self._reach = int(max((wait for wait in slowest if wait <= _NEVER), default=1))
        life = inventory.shelf_life or 0
        # A first order that cannot sell within its life would expire and be ordered again, in
        # waves that take long to die down. So such a level is reached over this many cycles.
        self._ramp = reach + 1 if 1 < life <= reach + 1 else 0
        unsettled = min(reach + life + self._ramp, cycles.count // 4)
        self._warmup = unsettled + _SETTLING + 2 * (review - 1)
        least = max(2 * self._warmup, _LEAST_STRETCH, _LIVES * life)
        self._stretch = math.ceil(least / review) * review
        #: Units: the demand that a slow order has to cover.
        self.scale = demand * (reach + review if self._carries else 1)
        # Stock that the suppliers could never build up must not be given away at the start.
        supply = sum(
            np.mean(units * (1 - self._deliveries[rank][kind].missing))
            for rank, order in self._orders(1e3 * demand, self._offers, slice(None))
            for kind, units in split(order, alpha)
            if kind in self._deliveries[rank]
        )
        self._starts_full = inventory.keeps and not self._ramp and supply > demand * review

    def delays(self) -> list[float]:
        """Return evenly spaced quantiles of the delay, in cycles, of a usual order's units."""
        count, review = self._cycles.count, self._review
        demand = float(sum(np.mean(part) for part in self._cycles.demand))
        routes = [
            (self._deliveries[rank][kind].slots / self._cycles.parts, units)
            for rank, order in self._orders(demand * review, self._offers, slice(None))
            for kind, units in split(order, self._alpha)
            if kind in self._deliveries[rank]
        ]
        delays, units = (
            np.concatenate([np.broadcast_to(values, count) for values in column])
            for column in zip(*routes, strict=True)
        )
        delays = np.minimum(delays, self._reach)
        order = np.argsort(delays)
        reached = np.cumsum(units[order])
        wanted = (np.arange(_DELAYS) + 0.5) / _DELAYS * reached[-1]
        quantiles: list[float] = delays[order][np.searchsorted(reached, wanted)].tolist()
        return quantiles

    def _orders(self, quantity: Real, offers: list[Offer], step: int | slice) -> allocation.Orders:
        now = _limits(offers, step)
        return self._allocate(quantity, Offers(now, now, now))

    def run(self, levels: Array, every: int = 1) -> LevelResults:
        """Return the results of `levels`, in units, simulating one stretch in `every`."""
        steps = self._warmup + self._stretch
        starts = np.arange(0, self._cycles.count, self._stretch * every) - self._warmup
        inventory = self._point.inventory
        divisible = inventory.shelf_life and inventory.keeps and not self._ramp
        if divisible and (results := self._run_in_segments(levels, starts)):
            return results
        counted = np.arange(steps)[:, None] >= self._warmup
        return self._simulate(levels, starts, counted, Shelf.of(inventory))

    def _run_in_segments(self, levels: Array, starts: Indices) -> LevelResults | None:
        """Run the stretches as short segments side by side, as if goods kept for ever.

        Each segment overlaps the one before it. If the two agree on the stock and the inventory
        position by the end of the overlap, they join into the path of the whole stretch. That, and
        that nothing would have expired, is checked for every level that might be chosen.

        Returns None if the whole stretches must be run instead.
        """
        steps = self._warmup + self._stretch
        overlap = _OVERLAP * math.ceil((self._reach + _SETTLING) / self._review) * self._review
        while 6 * overlap < steps:
            length = 2 * overlap
            offsets = np.arange(0, steps - overlap, length)
            segment_steps = np.arange(overlap + length)[:, None]
            stretch_steps = segment_steps + offsets
            counted = (segment_steps >= overlap) | (offsets == 0)
            counted &= (stretch_steps >= self._warmup) & (stretch_steps < steps)
            states: list[Array] = []
            results = self._simulate(
                levels,
                (starts[:, None] + offsets).ravel(),
                np.tile(counted, len(starts)),
                None,
                states,
            )
            # As step × (stock, position) × level × stretch × segment.
            paths = np.reshape(states, (len(states), 2, len(levels), len(starts), len(offsets)))
            paths = paths[:, :, self._in_contention(results)]
            if self._may_expire(paths[:, 0], overlap):
                return None
            shared = self._reach + 1  # steps, which also fix the orders in the pipeline
            gaps = paths[overlap - shared : overlap, ..., 1:] - paths[-shared:, ..., :-1]
            if np.abs(gaps).max() <= _SAME_STATE * self.scale:
                return results
            overlap *= 3
        return None

    def _in_contention(self, results: LevelResults) -> Indices:
        """Return the indices of the levels that are near enough to the best to be chosen."""
        target = self._point.policy.fill_rate_target
        if target is None:
            best = results.profit.max()
            return np.flatnonzero(results.profit >= best - _NEAR_PROFIT * abs(best))
        bounds = np.minimum(target + np.array([-1, 1]) * _NEAR_FILL_RATE, results.fill_rate.max())
        lowest, highest = (int(np.argmax(results.fill_rate >= bound)) for bound in bounds)
        return np.arange(max(lowest - 1, 0), highest + 1)

    def _may_expire(self, stock: Array, overlap: int) -> bool:
        """Whether a unit could outlast its life. Stock is step × level × stretch × segment."""
        inventory = self._point.inventory
        closes = (inventory.shelf_life or 1) - 1  # that a unit in stock is sure to survive
        if inventory.issue == "oldest":
            demand = np.sum(self._cycles.demand, axis=0)
            to_date = np.cumsum(np.resize(demand, len(demand) + closes))
            if stock.max() < (to_date[closes:] - to_date[:-closes]).min():
                return False
        # In any order of issue, no unit is older than the last stockout.
        later = np.moveaxis(stock[overlap:], -1, 0).reshape(-1, *stock.shape[1:-1])
        empty = np.concatenate([stock[:overlap, ..., 0], later]) <= 0
        step = np.arange(len(empty))[:, None, None]
        last_stockout = np.maximum.accumulate(np.where(empty, step, -1), axis=0)
        return bool((step - last_stockout).max() > closes)

    def _simulate(
        self,
        levels: Array,
        starts: Indices,
        counted: NDArray[np.bool_],
        shelf: Shelf | None,
        states: list[Array] | None = None,
    ) -> LevelResults:
        """Step the levels through runs of typical cycles, side by side.

        Args:
            levels: The order-up-to levels, in units.
            starts: The typical cycle at which each run starts.
            counted: Whether a step counts, as step × run, or with one column for all the runs.
            shelf: The ages of the stock, or None if nothing expires.
            states: If given, it receives the net stock and the inventory position at each close.
        """
        parts, steps = self._cycles.parts, len(counted)
        cycles = (starts + np.arange(steps)[:, None]) % self._cycles.count
        shape = len(levels), len(starts)
        longest = max(np.max(unit.known) for kinds in self._deliveries for unit in kinds.values())
        rows = int(min(longest, steps)) + 1
        arriving, known_missing = Ring(rows * parts, shape), Ring(rows, shape)

        def contract_path(offer: Offer, delivery: UnitOutcome) -> _ContractPath:
            slots, known, missing, paid, claims, fixed, *_ = (
                pick(field, cycles) for field in delivery
            )
            step = np.arange(steps)[:, None]
            return _ContractPath(
                arriving.offsets(step * parts + np.minimum(slots, (rows - 1) * parts)),
                known_missing.offsets(step + np.minimum(known, rows)),
                missing,
                pick(offer.unit_cost, cycles) * paid + claims - self._cost * (1 - missing),
                fixed,
            )

        offers = _limits(self._offers, cycles)
        paths = [
            {kind: contract_path(offer, delivery) for kind, delivery in by_kind.items()}
            for offer, by_kind in zip(self._offers, self._deliveries, strict=True)
        ]
        listed = np.array([supplier.order_cost for supplier in self._point.suppliers])
        order_costs = [pick(listed[offer.supplier_index], cycles) for offer in self._offers]
        demands = [part[cycles] for part in self._cycles.demand]
        target = levels[:, None] + np.zeros(shape)
        stock = target * self._starts_full  # on hand, less backlog
        position = stock.copy()

        def order(step: int) -> Real:
            """Place the cycle's orders, and return their cost beyond the lowest price."""
            position[:] -= known_missing.take(step)
            cost: Real = 0.0
            if step % self._review:
                return cost
            level = target * (step + 1) / self._ramp if step < self._ramp else target
            quantity = up_to(level, position) if self._carries else level
            for rank, placed in self._orders(quantity, offers, step):
                position[:] += placed
                fixed = pick(order_costs[rank], step)
                for kind, units in split(placed, self._alpha):
                    if path := paths[rank].get(kind):
                        cost = cost + units * pick(path.extra_cost, step)
                        fixed = fixed + pick(path.fixed_cost, step)
                        if present(path.missing):
                            missing = units * pick(path.missing, step)
                            known_missing.add(path.discovery[step] + arriving.columns, missing)
                            units = units - missing
                        arriving.add(path.arrival[step] + arriving.columns, units)
                cost = cost + fixed * (placed > 0)
            return cost

        profit, unmet = np.zeros((2, *shape))
        for step in range(steps):
            cost, short = order(step), np.zeros(shape)
            for part, demand in enumerate(by_step[step] for by_step in demands):
                stock += arriving.take(step * parts + part)
                served = np.minimum(np.maximum(stock, 0.0), demand)
                stock -= demand if self._point.inventory.backorders else served
                short += demand - served
                if shelf:
                    shelf.withdraw(served, np.maximum(stock, 0.0))
                if self._accruals > 1 and part < parts - 1:
                    cost = cost + self._stock_cost(stock)
            earned = self._close(stock, position, shelf, sum(part[step] for part in demands), short)
            if some(counted[step]):
                profit += (earned - cost) * counted[step]
                unmet += short * counted[step]
            if states is not None:
                states.append(np.array([stock, position]))
        counted = np.broadcast_to(counted, cycles.shape)
        demanded = sum(float(part[counted].sum()) for part in demands)
        fill_rate = 1 - unmet.sum(axis=1) * ratio(1.0, demanded, 0.0)
        return LevelResults(profit.mean(axis=1) / (counted.sum() / len(starts)), fill_rate)

    def _stock_cost(self, stock: Array) -> Array:
        """Return the holding and backlog cost of a part of a cycle, given its net stock."""
        holding, penalty = self._point.inventory.holding_cost, self._point.market.stockout_penalty
        cost: Array = np.maximum(holding * stock, -penalty * stock) / self._accruals
        return cost

    def _close(
        self, stock: Array, position: Array, shelf: Shelf | None, demand: Real, short: Array
    ) -> Array:
        """Update stock and position, and return the profit, with goods a cost as they leave."""
        market, inventory = self._point.market, self._point.inventory
        left = np.maximum(stock, 0.0)
        sold, waiting = (demand, left - stock) if inventory.backorders else (demand - short, short)
        holding = inventory.holding_cost / self._accruals
        if inventory.backorders and self._accruals > 1:
            waiting = waiting / self._accruals
        position -= sold
        profit: Array = (market.price - self._cost) * sold - market.stockout_penalty * waiting
        if inventory.carry_over and not shelf:
            return profit - holding * left
        salvaged = shelf.expire(left) if shelf else left
        stock -= salvaged
        position -= salvaged
        profit += (market.salvage - self._cost) * salvaged
        return profit - holding * (left - salvaged)


def _limits(offers: list[Offer], when: int | Indices | slice) -> list[Offer]:
    """Each supplier's rank, with the limits on its orders at those times."""
    return [
        Offer(
            rank,
            0.0,
            pick(offer.capacity, when),
            pick(offer.minimum_order, when),
            False,
            pick(offer.pack, when),
            pick(offer.rounding, when),
        )
        for rank, offer in enumerate(offers)
    ]
