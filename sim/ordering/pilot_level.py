"""The order-up-to level that does best in a pilot simulation of one stock point.

A saved scenario must keep giving its rows, so any change to the level found, here or in the
pilot simulation, needs a new name for the policy `safety-stock`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import lru_cache

import numpy as np

from sim import limits
from sim.distributions import Distribution, Empirical, History, distribution_of
from sim.errors import InputError
from sim.network import StockPoint
from sim.numeric import Array, Real, Truth, floor, minimum
from sim.ordering.pilot import LevelResults, PilotSimulation
from sim.ordering.policy import Review
from sim.ordering.seasons import season_factor
from sim.ordering.typical import TypicalCycles
from sim.scenario.model import inputs
from sim.theory.optimum import require_bounded
from sim.time.delays import longest_delay

_ALPHA_STEPS = 5  # levels are found at α = 0, 0.2, … 1, and joined by straight lines
_CYCLES = 24_000, 64_000  # the least and the most cycles in a pilot simulation
_CYCLES_PER_DELAY = 2_000  # since a delay or a disruption ties that many cycles together
_CYCLES_FOR_TARGET = 200_000
_SUPPLIER_CYCLES = 1_000_000  # which bounds the memory taken by many suppliers
_ROUGH = 6  # a first search uses one stretch in this many
_WIDENINGS = 12
_FINE = 0.005  # the last step, as a share of the level
_FLAT_PROFIT = 1e-3  # the share of profit that a last step may cost
_STRAIGHT = 2e-3  # a fill rate that bends by less from step to step is interpolated
_COST_OF_ADOPTION = ("full_cost", "exponent", "path", "decline", "floor", "reference_units")


class SafetyLevel:
    """Called with a `Review`, returns the best order-up-to level in units for its α and demand."""

    def __init__(self, point: StockPoint) -> None:
        inventory = point.inventory
        life = inventory.life
        if life and point.policy.fill_rate_target is None:
            require_bounded(point, holding=inventory.holding_cost * (life - 1 / point.steps))
        if (delay := longest_delay(point)) > limits.PILOT_DELAY:
            raise InputError(
                f"Goods take {delay:,.0f} cycles to arrive, past the limit of "
                f"{limits.PILOT_DELAY:,} for safety-stock. Raise cycle_days, or set "
                "ordering.level."
            )
        self._point = point
        self._inputs_by_count: dict[int, _PilotInputs] = {}
        self._season_factors: dict[tuple[_PilotInputs, int, int], float] = {}

    def __call__(self, review: Review) -> Real:
        alpha, (pilot_inputs, scale) = review.alpha, self._pilot_inputs(review.demand)

        def level_at(step: int) -> float:
            level, point = _best_level(pilot_inputs, step), self._point
            if level and (point.season or point.growth):
                key = pilot_inputs, step, review.cycle
                if key not in self._season_factors:
                    self._season_factors[key] = season_factor(
                        point, pilot_inputs.demand, level, _delays(pilot_inputs, step), review.cycle
                    )
                level *= self._season_factors[key]
            return level

        below = minimum(floor(alpha * _ALPHA_STEPS), _ALPHA_STEPS - 1.0)
        weight = alpha * _ALPHA_STEPS - below
        low, high = _levels(level_at, below, weight < 1), _levels(level_at, below + 1, weight > 0)
        return scale * ((1 - weight) * low + weight * high)

    def _pilot_inputs(self, demand: Distribution) -> tuple["_PilotInputs", float]:
        """Return the inputs of the pilot simulation, and a factor for the level that it finds.

        A replayed history is simulated anew whenever its known part has doubled. In between, the
        level is scaled with the history's mean.
        """
        count = 0
        replay = self._point.demand
        if isinstance(demand, Empirical) and isinstance(replay, History):
            first = max(replay.skipped, int(np.argmax(demand.values > 0)) + 1)
            count = first << (len(demand.values) // first).bit_length() - 1
        if not demand.expectation():
            count = -1
        if count not in self._inputs_by_count:
            known = demand
            if count > 0 and isinstance(replay, History):
                known = replay.known(count - replay.skipped)
            self._inputs_by_count[count] = _PilotInputs.of(self._point, known)
        pilot_inputs = self._inputs_by_count[count]
        scale = demand.expectation() / pilot_inputs.demand.expectation() if count > 0 else 1.0
        return pilot_inputs, scale


@dataclass(frozen=True)
class _PilotInputs:
    """All that a level depends on but α. Runs that differ in nothing else share the work."""

    key: str
    point: StockPoint = field(compare=False)
    demand: Distribution = field(compare=False)

    @classmethod
    def of(cls, point: StockPoint, demand: Distribution) -> "_PilotInputs":
        # Everything counts unless it is blanked here, so a new key can never give a stale level.
        adoption = {key: value for key, value in point.adoption if key not in _COST_OF_ADOPTION}
        keys = {field.name: getattr(point, field.name) for field in fields(point)} | {
            **dict.fromkeys(("name", "cycles", "warmup", "growth", "later", "open_orders")),
            "site": adoption,
            "chosen": point.preference,
            "season": point.mean_season,
            "inventory": point.inventory.model_copy(
                update={"initial": 0.0, "initial_backlog": 0.0}
            ),
            "disruptions": [event for event in point.disruptions if event.days_between is not None],
            "demand": demand.values.tolist() if isinstance(demand, Empirical) else demand,
        }
        tables = (point.demand, point.suppliers, point.contracts, point.disruptions)
        files = [source.sales.sha256 for source in inputs(tables) if isinstance(source, History)]
        return cls(repr((keys, files)), point, demand)


def _levels(level_at: Callable[[int], float], step: Real, needed: Truth) -> Real:
    """The levels at these steps of α. One that is not needed is not searched for."""
    if not isinstance(step, np.ndarray):
        return level_at(int(step)) if needed else 0.0
    steps, table = step.astype(np.int64), np.zeros(_ALPHA_STEPS + 1)
    for index in np.flatnonzero(np.bincount(steps[needed])).tolist():
        table[index] = level_at(index)
    return table[steps]


@lru_cache(maxsize=4_096)
def _best_level(pilot_inputs: _PilotInputs, step: int) -> float:
    if not pilot_inputs.demand.expectation():
        return 0.0
    cycles, every = _typical(pilot_inputs)
    pilot = PilotSimulation(cycles, step / _ALPHA_STEPS)
    if not pilot.scale:  # a recurring disruption takes all the demand away
        return 0.0
    target = pilot_inputs.point.policy.fill_rate_target
    level = _coarse_search(pilot, target, every * _ROUGH)
    if target is not None:
        # The search runs on a part of the cycles. Allow for that part being easier than the whole.
        part, whole = (pilot.run(np.array([level]), stride).fill_rate[0] for stride in (every, 1))
        target += float(part - whole)
    return _fine_search(pilot, target, every, level)


@lru_cache(maxsize=4_096)
def _delays(pilot_inputs: _PilotInputs, step: int) -> list[float]:
    return PilotSimulation(_typical(pilot_inputs)[0], step / _ALPHA_STEPS).delays()


@lru_cache(maxsize=1)
def _typical(pilot_inputs: _PilotInputs) -> tuple[TypicalCycles, int]:
    """Return the pilot simulation's cycles, and n such that the search uses one stretch in n."""
    point = pilot_inputs.point
    spells = [
        distribution_of(d.days).expectation() for d in point.disruptions if d.period < math.inf
    ]
    tied = longest_delay(point) + max(spells, default=0.0) / point.cycle_days
    tied += point.ordering.review_period - 1
    count = min(max(_CYCLES_PER_DELAY * tied, _CYCLES[0]), _CYCLES[1])
    most = min(_CYCLES_FOR_TARGET, _SUPPLIER_CYCLES / len(point.suppliers))
    count = int(min(count, most))
    # Profit is flat around its best level, but a fill rate is not, and needs more cycles.
    every = 1 if point.policy.fill_rate_target is None else int(most // count)
    return TypicalCycles(point, pilot_inputs.demand, count * every), every


def _coarse_search(pilot: PilotSimulation, target: float | None, every: int) -> float:
    """Roughly where the best level lies: on a wide grid, then on finer ones around its best."""
    step = _round_number(pilot.scale / 8)
    for _ in range(_WIDENINGS):
        levels = step * np.arange(13.0)
        best = _choose(pilot.run(levels, every), target)
        if best < len(levels) - 1:
            break
        step *= 2
    for _ in range(2):
        step /= 4
        levels = _around(levels[best], step, 4)
        best = _choose(pilot.run(levels, every), target)
        if step < 0.04 * levels[best]:
            break
    return float(levels[best] or step)


def _fine_search(pilot: PilotSimulation, target: float | None, every: int, level: float) -> float:
    """Walk to the best level, in smaller steps until they make no difference."""
    step, walked = _round_number(0.02 * level), 0
    while True:
        levels = _around(level, step, 3)
        results = pilot.run(levels, every)
        best = _choose(results, target)
        level = float(levels[best])
        at_edge = best == len(levels) - 1 or (best == 0 and level > 0)
        if at_edge and walked < _WIDENINGS:
            walked += 1
            step = _round_number(2.5 * step) if walked % 2 == 0 else step
            continue
        near = slice(max(best - 1, 0), best + 2)
        if target is None:
            flat = np.ptp(results.profit[near]) <= _FLAT_PROFIT * abs(results.profit[best])
            if flat and (step <= _FINE * level or not level):
                return level
        elif np.abs(np.diff(results.fill_rate[near], 2)).sum() <= _STRAIGHT:
            between = slice(near.start, best + 1)
            return float(np.interp(target, results.fill_rate[between], levels[between]))
        if step < 1e-5 * pilot.scale:
            return level
        step = _round_number(step / 2.5)


def _choose(results: LevelResults, target: float | None) -> int:
    """The least level that meets the target or comes nearest; with none, the most profitable."""
    if target is None:
        top = results.profit.max()
        return int(np.argmax(results.profit >= top - 1e-9 * abs(top)))
    return int(np.argmax(results.fill_rate >= min(target, results.fill_rate.max()) - 1e-9))


def _around(level: float, step: float, reach: int) -> Array:
    """Multiples of the step, `reach` on each side of the level, and none below 0."""
    first = max(round(level / step) - reach, 0)
    return np.array([float(f"{step * (first + index):.12g}") for index in range(2 * reach + 1)])


def _round_number(size: float) -> float:
    """1, 2 or 5 times a power of ten, so that whole numbers and capacities are among the levels."""
    power = 10.0 ** math.floor(math.log10(size))
    return power * max(n for n in (1, 2, 5) if n == 1 or n * power <= size * 1.000001)
