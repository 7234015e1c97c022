"""The α path that regret is measured against.

It is searched for on random numbers of its own, so it knows the scenario's distributions but none
of the draws that the rules use. It is the best path found, and no proven bound.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from experiments.running.measure import ArrayMeasure
from experiments.running.measures import ByCycle, Totals
from experiments.running.meters import TOTALS
from experiments.running.sizing import fastest_engine
from experiments.running.study import Study
from experiments.running.variants import Variant
from experiments.studies.compare.experience import Experience, has_experience
from experiments.studies.rule_specs import RuleSpec
from sim.network import StockPoint, network_of
from sim.numeric import Array
from sim.scenario.model import Scenario
from sim.scenario.tables import CONVENTIONAL
from sim.time.delays import mean_delay

_GRID = np.linspace(0.0, 1.0, 21)
_FINE_GRID = np.linspace(0.0, 1.0, 101)  # experience compounds a small error in α
_REACHES = (0, 2, 8)  # cycles on each side over which noise is averaged out
# By engine: cycles to spend on each path, and the least and most replications.
_EFFORT = {"batch": (100_000, 16, 2_048), "events": (4_000, 4, 200)}
_ROUNDS = 200  # of planning on the experience path, at most
_SETTLED = 2e-4  # a change in α


def no_oracle(scenario: Scenario) -> str | None:
    """Return the reason why regret cannot be measured on this scenario, or None if it can."""
    if scenario.sites and not scenario.site:
        return "the oracle steers one site for its own profit. Name one with --site."
    for site in scenario.sites:
        if site.like == scenario.site:
            return (
                f"the oracle steers {scenario.site} alone, and {site.name} is like it, so it may "
                "follow the rules too. Write that site out in full, without like."
            )
    return None


def find_oracle(work: Study, name: str, scenario: Scenario) -> Variant:
    """Return the scenario with α held to the most profitable path that can be found.

    Every fixed α is simulated. Candidate paths are built from each cycle's best α, and compared on
    fresh random numbers. `name` names the saved chunks.
    """
    scenario = RuleSpec("fixed", {}).applied(scenario)
    site = network_of(scenario).target
    # Not the engine that was asked for, which must not change the answer.
    engine = fastest_engine([Variant(scenario)])
    budget, least, most = _EFFORT[engine]
    replications = range(min(max(budget // scenario.cycles, least), most))

    def race(stage: str, paths: list[Array], measure: ArrayMeasure) -> Array:
        variants = [Variant(scenario, tuple(path.tolist())) for path in paths]
        options = {"replications": replications, "engine": engine, "family": f"oracle {stage}"}
        return work.evaluate(f"{name}-{stage}", variants, [measure], **options)[type(measure)]

    held = [np.full(scenario.cycles, alpha) for alpha in _GRID]
    columns = ["profit_to_date", *["adoption_cost", "received"] * has_experience(site)]
    means = race("grid", held, ByCycle(columns))[1]
    gains = np.diff(means[:, 0], prepend=0.0)[:, scenario.warmup :]
    paths = list(_candidates(site, gains))
    if has_experience(site):
        before_adoption = gains + means[:, 1, scenario.warmup :]
        experience = Experience(site, _FINE_GRID, _refined(means[:, 2]))
        paths += _investments(experience, _refined(before_adoption))
    paths = list(np.unique(paths, axis=0))
    profits = race("final", paths, Totals())[:, 1]
    best = _first_best(profits[:, TOTALS.index("profit_with_closing_value")])
    return Variant(scenario, tuple(paths[int(best)].tolist()))


def _candidates(point: StockPoint, gains: Array) -> Iterator[Array]:
    """Yield α paths from `gains`, the mean profit of each α (rows) in each cycle after warm-up."""
    overall = gains.mean(axis=1, keepdims=True)
    yield np.full(point.cycles, _GRID[_first_best(overall)][0])
    yield np.full(point.cycles, _peaks(overall)[0])
    yield from (_peaks(table) for table, _ in _by_order_cycle(point, gains))


def _investments(experience: Experience, gains: Array) -> Iterator[Array]:
    """Yield α paths that count what adoption saves later. `gains` exclude the adoption cost."""
    for table, scored in _by_order_cycle(experience.point, gains):
        # Adoption may pay only once there is much of it, so approach from both sides.
        for start in (0.0, 1.0):
            yield _settled(experience, table * scored, np.full(table.shape[1], start))


def _settled(experience: Experience, gains: Array, path: Array) -> Array:
    """Move each cycle's α towards its best, given all the others, until none would move."""
    steps, previous = np.full_like(path, 0.25), np.zeros_like(path)
    for _ in range(_ROUNDS):
        best = _peaks(gains + experience.net_worth(path))
        move = best - path
        if np.abs(move).max() < _SETTLED:
            break
        # A cycle that overshot takes shorter steps.
        steps = np.where(move * previous < 0, steps / 2, np.minimum(1.2 * steps, 1.0))
        path, previous = path + steps * move, move
    return np.round(best, 3)


def _by_order_cycle(point: StockPoint, gains: Array) -> Iterator[tuple[Array, np.ndarray]]:
    """Yield several estimates of what each α earns if chosen in each cycle, warm-up included.

    Each estimate comes with a mask of the cycles whose orders arrive while profit is counted.
    """
    count, warmup = gains.shape[1], point.warmup
    cuts = [cycle - 1 - warmup for cycle in point.regimes if warmup + 1 < cycle <= count + warmup]
    spells = np.split(gains, cuts, axis=1)
    longest = max(
        mean_delay(point.contracts, supplier, CONVENTIONAL) for supplier in point.suppliers
    )
    for reach in (*_REACHES, count):
        table = np.concatenate([_smoothed(spell, reach) for spell in spells], axis=1)
        # What a cycle earns may come from an α chosen a lead time before.
        for lead in {0, int(longest // point.cycle_days)}:
            arrival = np.arange(point.cycles) - warmup + lead
            nearest = np.clip(arrival, 0, count - 1)
            yield table[:, nearest], nearest == arrival


def _refined(table: Array) -> Array:
    """Interpolate a table onto the fine grid of α. Its ends are copied, since fees jump there."""
    fine: Array = scipy.interpolate.make_interp_spline(_GRID[1:-1], table[1:-1], k=1)(_FINE_GRID)
    fine[[0, -1]] = table[[0, -1]]
    return fine


def _smoothed(gains: Array, reach: int) -> Array:
    """Return the moving average of each row, over `reach` cycles on either side."""
    cycles, running = np.arange(gains.shape[1]), np.cumsum(np.pad(gains, ((0, 0), (1, 0))), axis=1)
    first, last = np.maximum(cycles - reach, 0), np.minimum(cycles + reach + 1, len(cycles))
    means: Array = (running[:, last] - running[:, first]) / (last - first)
    return means


def _first_best(values: Array) -> np.ndarray:
    """Return the row of each column's maximum, taking the first of any that tie within rounding."""
    top = values.max(axis=0)
    return np.asarray(np.argmax(values >= top - 1e-9 * (1 + np.abs(top)), axis=0))


def _peaks(gains: Array) -> Array:
    """Return each column's best α, refined by a parabola that avoids the ends, where fees jump."""
    best = _first_best(gains)
    centre, columns = np.clip(best, 2, len(gains) - 3), np.arange(gains.shape[1])
    left, middle, right = (gains[centre + step, columns] for step in (-1, 0, 1))
    bend = 2 * middle - left - right
    curved = (bend > 1e-9 * (1 + np.abs(middle))) & (best > 0) & (best < len(gains) - 1)
    vertex = centre + (right - left) / (2 * np.where(curved, bend, 1.0))
    position = np.where(curved, np.clip(vertex, best - 0.5, best + 0.5), best)
    peaks: Array = np.round(position / (len(gains) - 1), 4)
    return peaks
