"""How often `fit` finds a season, growth and correlation, where they are and where they are not.

python tests/benchmarks/patterns.py
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

from experiments.studies.fit.pattern import find_pattern

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.patterns import MONTHS, history

SAMPLES = 200
CASES = {
    "independent gamma": {},
    "independent Poisson, mean 0.5": {"noise": stats.poisson(0.5)},
    "independent lognormal, σ = 1": {"noise": stats.lognorm(1)},
    "season": {"season": MONTHS},
    "growth 0.01": {"growth": 0.01},
    "correlation 0.5": {"correlation": 0.5},
    "correlation 0.9": {"correlation": 0.9},
    "all three": {"season": MONTHS, "growth": 0.01, "correlation": 0.5},
}

for name, truth in CASES.items():
    for size in (36, 120, 360):
        rng = np.random.default_rng(size)
        found = [find_pattern(history(rng, size, **truth), None, None) for _ in range(SAMPLES)]
        line = f"{name:30} n = {size:3}  none {np.mean([not each.keys for each in found]):4.0%}"
        for key in ("season", "growth", "correlation"):
            seen = [each.keys[key] for each in found if key in each.keys]
            sizes = list(map(len, seen)) if key == "season" else seen
            line += f"  {key} {len(seen) / SAMPLES:4.0%} ({np.mean(sizes or [0]):7.4f})"
        print(line)
