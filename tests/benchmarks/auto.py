"""How near the policy `auto` comes to the best that a long search finds, on generated networks.

python tests/benchmarks/auto.py [NUMBER ...]

Each network gets two long searches: one over fixed reorder points and levels at every site, which
shares no code with the planner, and the planner's own with about ten times the effort. All are
then judged on the same fresh random numbers.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from experiments.auto import planned, planner
from experiments.auto.search import Effort
from sim.network import network_of

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.networks import KINDS, controllable_costs, generated, profits


def long_planning(network):
    with patch.object(planner, "Effort", lambda *_: Effort(10, 64, 128)):
        planner._choose.cache_clear()
        return planned(replace(network))


def fixed_numbers(scenario, chosen):
    """Search reorder points and lots by the cross-entropy method, widely around `chosen`."""
    points = chosen.points.values()
    pairs = np.array([point.policy.levels(1, 0.0) for point in points], float)
    mean = np.column_stack([pairs[:, 0], pairs[:, 1] - pairs[:, 0]])
    rates = np.array([[point.mean_throughput] for point in points])
    spread = (0.25 * np.abs(mean) + 0.3 * np.sqrt(rates) + 0.1 * rates) * [1, 0] + 0.3 * mean * [
        0,
        1,
    ]
    rng = np.random.default_rng(0)

    def setting(numbers):
        numbers = numbers.round() if rates.max() < 4 else numbers
        keys = {}
        for point, (reorder_point, lot) in zip(points, numbers.tolist(), strict=True):
            level = max(reorder_point + max(lot, 0), 0)
            policy = {"policy": "s-S", "reorder_point": min(reorder_point, level), "level": level}
            keys[f"sites.{point.name}.ordering"] = policy
        return scenario.replace(keys)

    for turn in range(10):
        candidates = mean + spread * rng.normal(size=(48, *mean.shape))
        scores = profits(map(setting, candidates), 64, seed=100 + turn).mean(axis=1)
        best = candidates[np.argsort(-scores)[:8]]
        spread = np.sqrt(0.3 * spread**2 + 0.7 * ((best - mean) ** 2).mean(axis=0))
        mean = best.mean(axis=0)
    return setting(mean)


gaps = []
for number in map(int, sys.argv[1:] or range(32)):
    scenario = generated(number)
    began = time.process_time()
    chosen = planned(network_of(scenario))
    seconds = time.process_time() - began
    alone = scenario.replace({"sites.*.ordering.policy": "safety-stock"})
    searched = [long_planning(network_of(scenario))]
    searched += [] if scenario.season else [fixed_numbers(scenario, chosen)]
    costs = controllable_costs(scenario, [chosen, alone, *searched], 1_000)
    gaps.append(costs[:2] / costs[2:].min() - 1)
    print(
        f"{number:2} {KINDS[number % 8]:10} {len(chosen.points)} sites  {seconds:3.1f} s  "
        f"auto {gaps[-1][0]:+6.1%}  safety-stock {gaps[-1][1]:+7.1%}  costs {costs.round(2)}",
        flush=True,
    )
print("auto, safety-stock: median", np.median(gaps, axis=0), "worst", np.max(gaps, axis=0))
