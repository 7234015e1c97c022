"""Finding the best point, given a judge of many points at a time. Nothing here simulates.

Differential evolution explores the ranges on a rough judge. A compass search then refines its
best on a fine one. Both are fixed by the seed, so a resumed search asks for the same points.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import differential_evolution

from experiments.studies.optimize.axes import Axis, Point, Values
from sim.errors import InputError
from sim.numeric import Array


class Score(NamedTuple):
    """Lower is better, and any shortfall outweighs any loss."""

    shortfall: float  # from the requirements
    loss: float  # profit, negated


IMPOSSIBLE = Score(math.inf, math.inf)
Judge: TypeAlias = Callable[[Sequence[Values]], list[Score]]

_WIDENINGS = 5
_STRIDE = 1 / 32  # of a range: where evolution hands over to the compass search
_MOVES = 60  # of one compass search
_RESTARTS = 3
_PAIRED = 3  # keys this near each other in the list are also moved two at a time
_PROFILE = (np.arange(1, 9) / 8) ** 2  # shares of the way to each edge, closer near the best
# Moves along one key in a search near a good start, in strides. The longest reaches the edge.
_LONG_MOVES, _SHORT_MOVES = (3, 7, 12, 18, 32), (1, 2, 4, 7)
_FINE_MOVES, _DRAWN_MOVES = ((1,), (0.3,)), (3, 8)
_SHORT_ROUNDS = 3
_INFEASIBLE = 1e100  # above any loss


@contextmanager
def _passing_on_input_errors() -> Iterator[None]:
    """SciPy reports a `ValueError` from the judge as a misuse of its own interface. Undo that."""
    try:
        yield
    except RuntimeError as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        raise


@dataclass
class Search:
    """A global search for the best point on a grid of `axes`, from the point `start`."""

    axes: list[Axis]
    start: Point  # which wins ties, so that a key with no effect keeps its value
    seed: int

    def run(self, rough: Judge, fine: Judge, leads: Sequence[Point] = ()) -> Point:
        """The best point. Ranges are widened while it lies at an edge.

        `leads` are other points to descend from, since profit may have several peaks.
        """
        best = self.start
        for left in range(_WIDENINGS, -1, -1):
            evolved = self._best([self.evolve(best, rough), best], fine)
            peaks = [self.descend(point, fine) for point in (evolved, *leads)]
            best = self.look_around(self._best(peaks, fine), fine)
            wider = [axis.widened(steps) for axis, steps in zip(self.axes, best, strict=True)]
            if wider == self.axes or not left:
                break
            self.axes = wider
        return best

    def run_nearby(self, rough: Judge, fine: Judge) -> Point:
        """Return the best point near a good start, in few batches. The ranges end up narrowed."""
        best = self.survey(rough)
        if len(best) <= 2:  # so few keys have few neighbours, and can afford all of them
            return self.look_around(self.descend(best, fine), fine)
        for multiples in _FINE_MOVES:
            best = self._move_each_key(best, fine, multiples)
        # The report draws profit along each key through the answer.
        fine([self.values(point) for line in self._lines(best, _DRAWN_MOVES) for point in line])
        return best

    def survey(self, judge: Judge) -> Point:
        """Scan each key's whole range from the start, narrow the ranges, and make short moves.

        A scan moves only the key that gains most, since one site's stock can replace another's.
        """
        best = self.start
        for _ in range(_WIDENINGS + len(best)):
            lines = self._lines(best, _LONG_MOVES)
            before, best = best, self._best([point for line in lines for point in line], judge)
            if best == before:
                break
            self.axes = [axis.widened(steps) for axis, steps in zip(self.axes, best, strict=True)]
        self.axes = [axis.around(steps) for axis, steps in zip(self.axes, best, strict=True)]
        for _ in range(_SHORT_ROUNDS):
            before, best = best, self._move_each_key(best, judge, _SHORT_MOVES)
            if (np.abs(np.subtract(best, before)) < max(_SHORT_MOVES) * self._strides()).all():
                break
        return best

    def _move_each_key(self, point: Point, judge: Judge, multiples: Sequence[float]) -> Point:
        """Find each key's best move alone, and then try all those moves together.

        Near a peak the keys hardly interact, so this needs far fewer trials than `descend`.
        """
        lines = self._lines(point, multiples)
        judge([self.values(neighbour) for line in lines for neighbour in line])  # in one batch
        alone = [self._best(line, judge) for line in lines]
        return self._best([*alone, tuple(best[key] for key, best in enumerate(alone))], judge)

    def _lines(self, point: Point, multiples: Sequence[float]) -> list[list[Point]]:
        """For each key, the point and those that are these multiples of a stride to either side."""
        moves = [0, *(sign * multiple for multiple in multiples for sign in (1, -1))]
        return [
            [
                self._moved(point, {key: int(math.copysign(math.ceil(abs(move) * stride), move))})
                for move in moves
            ]
            for key, stride in enumerate(self._strides().tolist())
        ]

    def values(self, point: Point) -> Values:
        """Return a point in the keys' own units, which is how a judge takes it."""
        return tuple(axis.value(steps) for axis, steps in zip(self.axes, point, strict=True))

    @_passing_on_input_errors()
    def evolve(self, point: Point, judge: Judge) -> Point:
        """Differential evolution over the whole ranges. The judge gets a generation at a time."""
        keys, tried, leaders = len(self.axes), [point], list[float]()

        def energies(population: Array) -> Array:
            points = [tuple(member) for member in np.rint(population).astype(int).T.tolist()]
            tried.extend(points)
            return np.array([energy(score) for score in judge(list(map(self.values, points)))])

        def settled(intermediate_result: Any) -> bool:
            """Whether the population has gathered, or its leader has long gone unbeaten."""
            leaders.append(intermediate_result.fun)
            gathered = np.ptp(intermediate_result.population, axis=0) <= 2 * self._strides()
            return bool(gathered.all()) or leaders.count(leaders[-1]) > 2 + 2 * keys

        differential_evolution(
            energies,
            [(axis.first, axis.last) for axis in self.axes],
            x0=np.array(point, dtype=float),
            integrality=[True] * keys,
            popsize=10,
            recombination=0.9,  # since stock levels must move together
            maxiter=10 + 10 * keys,
            tol=0,
            callback=settled,
            vectorized=True,
            updating="deferred",
            polish=False,
            rng=self.seed,
        )
        return self._best(tried, judge)

    def descend(self, point: Point, judge: Judge, stride: int | None = None) -> Point:
        """Move to the best neighbour, and halve the strides whenever there is none better.

        `stride` is the first stride, in steps. The default is a share of each range.
        """
        strides = self._strides() if stride is None else np.full(len(point), stride)
        for _ in range(_MOVES + int(strides.max()).bit_length()):
            best = self._best([point, *self._neighbours(point, strides.tolist())], judge)
            if best == point:
                if strides.max() == 1:
                    break
                strides = np.maximum(strides // 2, 1)
            point = best
        return point

    def look_around(self, point: Point, judge: Judge) -> Point:
        """Look along each key's whole range, and descend from anything better."""
        for left in range(_RESTARTS, -1, -1):
            better = self._best([point, *self._profiles(point)], judge)
            if better == point or not left:
                break
            point = self.descend(better, judge)
        return point

    def _best(self, points: Sequence[Point], judge: Judge) -> Point:
        distances = [math.dist(point, self.start) for point in points]
        scores = judge(list(map(self.values, points)))
        return min(zip(scores, distances, points, strict=True))[-1]

    def _strides(self) -> Any:
        return np.array([math.ceil(_STRIDE * (axis.last - axis.first)) for axis in self.axes])

    def _neighbours(self, point: Point, strides: Sequence[int]) -> Iterator[Point]:
        for index, stride in enumerate(strides):
            for steps in (stride, -stride, self.start[index] - point[index]):
                yield self._moved(point, {index: steps})
        for one, other in combinations(range(len(point)), 2):
            for up, across in product((1, -1), repeat=2) if other - one <= _PAIRED else ():
                yield self._moved(point, {one: up * strides[one], other: across * strides[other]})

    def _profiles(self, point: Point) -> Iterator[Point]:
        for index, axis in enumerate(self.axes):
            for edge, share in product((axis.first, axis.last), _PROFILE.tolist()):
                yield self._moved(point, {index: round(share * (edge - point[index]))})

    def _moved(self, point: Point, moves: dict[int, int]) -> Point:
        return tuple(
            axis.clip(point[index] + moves.get(index, 0)) for index, axis in enumerate(self.axes)
        )


def energy(score: Score) -> float:
    """A score as one number."""
    return _INFEASIBLE * (1 + min(score.shortfall, 1e12)) if score.shortfall else score.loss
