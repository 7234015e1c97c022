"""What could make the best setting found a poor guide."""

import math
from collections.abc import Iterator, Sequence

from experiments.running.meters import TOTALS
from experiments.studies.optimize.axes import Axis, Point
from experiments.studies.optimize.ranges import carries
from experiments.studies.optimize.requirements import Requirement
from experiments.studies.optimize.space import Space
from sim.distributions import is_replay
from sim.scenario.model import Scenario
from sim.scenario.overrides import flatten
from sim.time.delays import longest_delay

_ROUNDS = 8  # of ordering, in a run that is long enough for its ends to matter little
_SHARES = [name for name in TOTALS if name.endswith(("_rate", "_level")) or name == "alpha"]


def cautions(
    space: Space, axes: Sequence[Axis], best: Point, found: Scenario, required: list[Requirement]
) -> Iterator[str]:
    for each in required:
        if each.measure in _SHARES and each.bound > 1:
            yield f"{each.measure} is a share, from 0 to 1, and {each} lies above that."
    yield from _edges(space, axes, best)
    if space.tunes_policy:
        yield from _short_run(found)
    if is_replay(found.demand):
        yield (
            "The setting was chosen with hindsight: it was searched for and confirmed on the same "
            "replayed demand, so expect less of it in future. For a fair test, set "
            'demand.mode = "resample", or use the scenario that `fit` writes.'
        )
    for change in found.changes:
        for key in space.now:
            if key in flatten(change.set) and change.cycle <= found.cycles:
                yield f"A change sets {key} at cycle {change.cycle}. Only its first value is tuned."


def _edges(space: Space, axes: Sequence[Axis], best: Point) -> Iterator[str]:
    """Ends of a range at which the best lies, unless the key can go no further anyway."""
    for axis, steps in zip(axes, best, strict=True):
        side = (steps == axis.last) - (steps == axis.first)
        value = axis.value(steps)
        beyond = space.setting(best) | {axis.key: value + side * axis.step}
        if side and space.can_run(beyond):
            where = f"{axis.key} = {value:.12g} lies at the edge of its range"
            if space.ranges:
                yield f"{where}, so a better setting may lie beyond. Widen the range, if you can."
            else:
                yield f"{where}, however often that was widened. Check that stock has a cost."


def _short_run(found: Scenario) -> Iterator[str]:
    keys, demand = found.ordering.parameters, found.demand.expectation()
    if not (carries(found) and demand):
        return
    batch = keys["level"] - keys["reorder_point"] if found.ordering.policy == "s-S" else 0.0
    between = max(found.ordering.review_period, keys.get("quantity", batch) / demand)
    needed, counted = _ROUNDS * (longest_delay(found) + between), found.cycles - found.warmup
    if counted < round(needed):
        warmup = max(found.warmup, math.ceil(2 * needed / _ROUNDS))
        yield (
            f"The run is short: it counts {counted:,} cycles, and an order takes about "
            f"{needed / _ROUNDS:.1f} to arrive and be used. So the setting may suit this run's "
            f"opening stock and its end. For a lasting policy, set warmup = {warmup} and "
            f"cycles = {warmup + 3 * math.ceil(needed)}."
        )
