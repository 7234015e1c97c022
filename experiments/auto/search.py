"""Refining the numbers of one form of policy, by the cross-entropy method on pilot simulations.

A pilot simulation costs little more for fifty candidates than for one, and there is time for only
a few of them. General optimizers need far more rounds than that.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from experiments.auto.pilot import PilotResults, simulate
from experiments.auto.start import Start
from sim.network import Network
from sim.numeric import Array
from sim.ordering.planned import PlannedPolicy

_MOST_GROUPS = 8  # of alike stock points that are tuned apart; beyond that, whole tiers are
_OFF = {"fast_level": -1e3, "most": 1e3}  # coordinates so far out that they turn a refinement off
_SLIGHT = 0.003  # of the cost of stock: a refinement that gains less is not worth its complexity


class Effort(NamedTuple):
    """How much simulation a search may use. The product of the last two is the arrays' width."""

    rounds: int
    candidates: int
    replications: int


class Search:
    """Tunes the planned policies of a steady-state network.

    A candidate is a vector of coordinates, each of which moves one number from its start by so many
    of its spreads. Stock points that are alike share their coordinates.

    Args:
        network: The steady state, with a `PlannedPolicy` at each stock point to be tuned.
        starts: What theory says of each stock point, buyers first.
    """

    def __init__(self, network: Network, starts: Mapping[str, Start]) -> None:
        self._network = network
        self._starts = {name: start for name, start in starts.items() if start.numbers}
        self._groups = _groups(starts)
        keys = (
            (self._groups[n], key) for n, start in self._starts.items() for key in start.numbers
        )
        self._columns = {key: column for column, key in enumerate(dict.fromkeys(keys))}
        #: What a unit short is taken to cost at each shop with a fill-rate target.
        self._prices = {
            name: start.shortage_cost * start.point.ordering.review_period
            for name, start in self._starts.items()
            if start.point.policy.fill_rate_target
        }
        self._whole = all(
            point.known_demand._whole() and not point.season for point in network.shops
        )

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self._columns)

    def policies(self, candidates: Array, whole: Array, repeats: int) -> dict[str, PlannedPolicy]:
        """Return the policies that hold these candidates' numbers, each repeated so many times."""
        policies, raised = {}, dict[str, Array]()
        for name, start in self._starts.items():
            numbers: dict[str, Array] = {"whole": whole}
            for key, number in start.numbers.items():
                change = number.spread * candidates[:, self._columns[self._groups[name], key]]
                if key == "safety":
                    # Echelon stocks bear on cost almost separately, and local ones do not. So what
                    # a buyer gains is taken from its seller.
                    raised[name] = change
                    moved = (
                        raised.get(buyer, 0.0) * share for buyer, share in start.buyers.items()
                    )
                    change = change - sum(moved)
                numbers[key] = np.maximum(number.start + change, number.least)
            update: dict[str, Any] = {
                key: np.repeat(values, repeats) if repeats else float(values[0])
                for key, values in numbers.items()
            }
            template = start.point.policy
            assert isinstance(template, PlannedPolicy)
            update |= {"outlook": start.outlook, "fast": start.fast}
            if not repeats:
                is_off = {
                    key: candidates[0, self._columns[self._groups[name], key]] == _OFF[key]
                    for key in _OFF.keys() & start.numbers.keys()
                }
                update |= {"most": np.inf} if is_off.get("most") else {}
                update |= {"fast": None, "fast_level": 0.0} if is_off.get("fast_level") else {}
            policies[name] = template.model_copy(update=update)
        return policies

    def run(self, effort: Effort) -> dict[str, PlannedPolicy]:
        """Return the best policies found. With no rounds, they are those of theory."""
        mean, spread = np.zeros(self.size), np.ones(self.size)
        if not effort.rounds:
            theory = self.policies(
                self._without_refinements(mean)[None], np.array([1.0 * self._whole]), 0
            )
            return {name: p.model_copy(update={"piloted": False}) for name, p in theory.items()}
        noise = np.random.RandomState(0)  # whose samplers NumPy promises never to change
        means: list[Array] = [mean]
        for turn in range(effort.rounds):
            steps = noise.normal(size=(effort.candidates // 2, self.size))
            candidates = mean + spread * np.vstack([steps, -steps])
            centres = np.zeros((effort.candidates, 1)) + mean
            if not turn and (other := self._cross_docking()).any():
                candidates[::2] += other
                centres[::2] += other
            results = self._simulate(candidates, 0, effort.replications, f"round {turn}")
            order = np.argsort(-self.score(results).mean(axis=1), kind="stable")
            # Two starts may lie in different valleys, so only the winner's is followed.
            order = order[(centres[order] == centres[order[0]]).all(axis=1)]
            best = order[: max(len(order) // 5, 3)]
            weights = np.log(len(best) + 0.5) - np.log(np.arange(1, len(best) + 1))
            weights /= weights.sum()
            moves = candidates[best] - centres[best]
            # Measured from the old mean, the spread stays wide for as long as the mean travels.
            spread = np.sqrt(0.25 * spread**2 + 0.75 * weights @ moves**2)
            mean = centres[best[0]] + weights @ moves
            means.append(mean)
            self._reprice(results, best)
        width = effort.candidates * effort.replications
        best_point, whole = self._choose(means, spread, noise, width)
        if self._prices:
            best_point, whole = self._meet_targets(best_point, width), 0.0
        return self.policies(best_point[None], np.array([whole]), 0)

    def score(self, results: PilotResults) -> Array:
        """Return profit per cycle, with shortages against a fill-rate target at their price."""
        shortages = (price * results.unmet[name] for name, price in self._prices.items())
        return results.profit - sum(shortages, 0.0)

    def _simulate(self, candidates: Array, whole: Any, count: int, name: str) -> PilotResults:
        policies = self.policies(candidates, whole + np.zeros(len(candidates)), count)
        return simulate(self._network, policies, len(candidates), count, name)

    def _without_refinements(self, point: Array) -> Array:
        plain = point.copy()
        for (_, key), column in self._columns.items():
            plain[column] = _OFF.get(key, plain[column])
        return plain

    def _cross_docking(self) -> Array:
        """Return the candidate in which sellers hold nothing for buyers that order in batches."""
        point = np.zeros(self.size)
        for seller in reversed(self._starts.values()):
            safety = seller.numbers.get("safety")
            for name in seller.buyers:
                buyer = self._starts.get(name)
                if safety and buyer and buyer.batch and "safety" in buyer.numbers:
                    column = self._columns[self._groups[seller.point.name], "safety"]
                    held = seller.covered + safety.start + point[column] * safety.spread
                    moved = max(held, 0.0) * buyer.outlook.rate / seller.outlook.rate
                    column = self._columns[self._groups[name], "safety"]
                    point[column] = moved / buyer.numbers["safety"].spread
        return point

    def _reprice(self, results: PilotResults, best: np.ndarray) -> None:
        """Adjust the price of a shortage where the best candidates miss their target."""
        for name in self._prices:
            short = results.unmet[name][best].mean() / max(results.demand[name].mean(), 1e-12)
            allowed = max(1 - (self._starts[name].point.policy.fill_rate_target or 0.0), 1e-4)
            self._prices[name] *= float(np.clip(short / allowed, 0.4, 2.5)) ** 0.7

    def _choose(
        self, means: list[Array], spread: Array, noise: np.random.RandomState, width: int
    ) -> tuple[Array, float]:
        """Race the last means and their neighbours. Return the best, and if it is rounded."""
        centre = np.mean(means[-2:], axis=0)
        points = [self._without_refinements(centre), self._without_refinements(means[-1])]
        points += [centre, means[-1], means[-2], means[0]]
        whole = [0.0] * len(points)
        if self._whole and not self._prices:
            near = centre + 0.7 * spread * noise.normal(size=(6, self.size))
            points, whole = [*points[:4], *near, *points], [1.0] * 10 + whole
        replications = 1 << int(np.log2(2 * width // len(points)))
        results = self._simulate(np.array(points), np.array(whole), replications, "final")
        scores = self.score(results).mean(axis=1)
        enough = scores.max() - _SLIGHT * abs(results.stock_cost[scores.argmax()].mean())
        winner = int(np.argmax(scores >= enough))  # the simplest come first
        return points[winner], whole[winner]

    def _meet_targets(self, point: Array, width: int) -> Array:
        """Move each shop's safety stock until its fill rate is its target, and no more."""
        columns: dict[int, list[str]] = {}
        for name in self._prices:
            key = "steady" if "steady" in self._starts[name].numbers else "safety"
            columns.setdefault(self._columns[self._groups[name], key], []).append(name)
        # A seller keeps its own level, so its echelon stock moves with its buyers'.
        direction = np.zeros(self.size)
        direction[list(columns)] = 1.0
        for reach in (3.0, 0.6):
            shifts = np.linspace(-reach, reach, 8)
            candidates = np.array(
                [point + self._with_sellers(shift * direction) for shift in shifts]
            )
            results = self._simulate(
                candidates, 0, 1 << int(np.log2(width // 4)), f"target {reach}"
            )
            best = np.zeros(self.size)
            for column, names in columns.items():
                unmet, demand = (sum(t[n].mean(axis=1) for n in names) for t in results[2:])
                target = np.mean(
                    [self._starts[n].point.policy.fill_rate_target or 0 for n in names]
                )
                # The share unmet falls about exponentially, so its logarithm is interpolated.
                served = np.maximum.accumulate(-np.log(unmet / np.maximum(demand, 1e-12) + 1e-6))
                wanted = min(-np.log(1 - target + 1e-6), served[-1] - 1e-9)
                best[column] = np.interp(wanted, served, shifts)
            point = point + self._with_sellers(best)
        return point

    def _with_sellers(self, move: Array) -> Array:
        """Return a move of shops' coordinates, with those that leave the sellers' levels alone."""
        move, raised = move.copy(), dict[str, float]()
        for name, start in self._starts.items():
            if safety := start.numbers.get("safety"):
                column = self._columns[self._groups[name], "safety"]
                below = sum(raised.get(buyer, 0.0) * share for buyer, share in start.buyers.items())
                if name not in self._prices and safety.spread:
                    move[column] = below / safety.spread
                raised[name] = move[column] * safety.spread
        return move


def _groups(starts: Mapping[str, Start]) -> dict[str, object]:
    """Return a label for each stock point, which is the same for those that are tuned together."""
    alike: dict[str, object] = {}
    tiers: dict[str, tuple[int, float | None]] = {}
    for name, start in starts.items():
        point = start.point
        tables = point.market, point.inventory, point.contracts, point.suppliers
        alike[name] = repr((tables, start.numbers, point.policy.fill_rate_target, start.buyers))
        depth = 1 + max((tiers[buyer][0] for buyer in point.buyers), default=0)
        tiers[name] = depth, point.policy.fill_rate_target
    if len(set(alike.values())) <= _MOST_GROUPS:
        return alike
    return {name: (min(depth, _MOST_GROUPS), target) for name, (depth, target) in tiers.items()}
