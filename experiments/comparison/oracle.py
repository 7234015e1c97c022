"""The α path that regret is measured against.

It is searched for on random numbers of its own, so it knows the scenario's laws but none of the
luck that the rules meet. It is the best path found, and no proven bound.
"""

from collections.abc import Iterator

import numpy as np

from experiments.engines.batch import obstacle
from experiments.running.job import Arm, Job, Summary
from experiments.running.meters import TOTALS
from experiments.running.study import Study
from sim.clauses import mean_delay
from sim.numeric import Array
from sim.scenario.model import Scenario, regimes
from sim.scenario.tables import CONVENTIONAL

_GRID = np.linspace(0.0, 1.0, 21)
_REACHES = (0, 2, 8)  # cycles on each side over which noise is averaged out
# By engine: cycles to spend on each path, and the least and most replications.
_EFFORT = {"batch": (100_000, 16, 2_048), "events": (4_000, 4, 200)}


def find_oracle(work: Study, name: str, scenario: Scenario) -> Arm:
    """Try every fixed α, piece paths together from each cycle's best, and race those afresh."""
    scenario = scenario.replace({"learning.rule": "fixed"})
    # Not the engine that was asked for, which must not change the answer.
    engine = "events" if obstacle(scenario) else "batch"
    budget, least, most = _EFFORT[engine]
    replications = range(min(max(budget // scenario.cycles, least), most))

    def race(stage: str, paths: list[Array], by_cycle: tuple[str, ...]) -> Summary:
        arms = tuple(Arm(scenario, tuple(path.tolist())) for path in paths)
        summary, job = Summary(), Job(arms, engine, by_cycle=by_cycle, family=f"oracle {stage}")
        for part in work.run(f"{name}-{stage}", job, replications):
            summary.add(part)
        return summary

    held = [np.full(scenario.cycles, alpha) for alpha in _GRID]
    worth = race("grid", held, ("worth",)).moments["by_cycle"][1, :, 0]
    gains = np.diff(worth, prepend=0.0)[:, scenario.warmup :]
    paths = list(np.unique(list(_candidates(scenario, gains)), axis=0))
    profits = race("final", paths, ()).moments["totals"][1]
    best = _first_best(profits[:, TOTALS.index("profit_with_closing_value")])
    return Arm(scenario, tuple(paths[int(best)].tolist()))


def _candidates(scenario: Scenario, gains: Array) -> Iterator[Array]:
    """Paths from `gains`, the mean profit of each α (rows) in each cycle after warm-up."""
    count, warmup = gains.shape[1], scenario.warmup
    overall = gains.mean(axis=1, keepdims=True)
    yield np.full(scenario.cycles, _GRID[_first_best(overall)][0])
    yield np.full(scenario.cycles, _peaks(overall)[0])
    cuts = [
        cycle - 1 - warmup for cycle in regimes(scenario) if warmup + 1 < cycle <= count + warmup
    ]
    spells = np.split(gains, cuts, axis=1)
    longest = max(mean_delay(scenario.contracts, each, CONVENTIONAL) for each in scenario.suppliers)
    for reach in (*_REACHES, count):
        path = _peaks(np.concatenate([_smoothed(spell, reach) for spell in spells], axis=1))
        # What a cycle earns may come from an α chosen a lead time before.
        for lead in {0, int(longest // scenario.cycle_days)}:
            yield path[np.clip(np.arange(scenario.cycles) - warmup + lead, 0, count - 1)]


def _smoothed(gains: Array, reach: int) -> Array:
    places, running = np.arange(gains.shape[1]), np.cumsum(np.pad(gains, ((0, 0), (1, 0))), axis=1)
    first, last = np.maximum(places - reach, 0), np.minimum(places + reach + 1, len(places))
    means: Array = (running[:, last] - running[:, first]) / (last - first)
    return means


def _first_best(values: Array) -> np.ndarray:
    """Down the first axis, with differences that are only rounding error taken as ties."""
    top = values.max(axis=0)
    return np.asarray(np.argmax(values >= top - 1e-9 * (1 + np.abs(top)), axis=0))


def _peaks(gains: Array) -> Array:
    """Each column's best α, refined by a parabola that avoids the ends, where fees jump."""
    best = _first_best(gains)
    centre, columns = np.clip(best, 2, len(_GRID) - 3), np.arange(gains.shape[1])
    left, middle, right = (gains[centre + step, columns] for step in (-1, 0, 1))
    bend = 2 * middle - left - right
    curved = (bend > 1e-9 * (1 + np.abs(middle))) & (best > 0) & (best < len(_GRID) - 1)
    vertex = centre + (right - left) / (2 * np.where(curved, bend, 1.0))
    place = np.where(curved, np.clip(vertex, best - 0.5, best + 0.5), best)
    peaks: Array = np.round(place * _GRID[1], 4)
    return peaks
