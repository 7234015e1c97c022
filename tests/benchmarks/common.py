"""The common work, and how an entrant is timed. Both environments import this."""

import json
import statistics
import sys
import time

LEVEL, MEAN, SD, LEAD, HOLDING, BACKORDER = 161.0, 50.0, 8.0, 2, 0.18, 0.70
CYCLES, WARMUP = 100, 3


def exact_cost():
    """Holding and backorder cost of a normal demand over the lead time and one cycle more."""
    normal = statistics.NormalDist()
    mean, sd = (LEAD + 1) * MEAN, (LEAD + 1) ** 0.5 * SD
    z = (LEVEL - mean) / sd
    short = sd * (normal.pdf(z) - z * (1 - normal.cdf(z)))
    return HOLDING * (LEVEL - mean + short) + BACKORDER * short


def cost(net_stock):
    return HOLDING * net_stock if net_stock > 0 else -BACKORDER * net_stock


def serve(entrants):
    """Time the entrant named on the command line. It returns its cycles and their mean cost."""
    entrant = entrants[sys.argv[1]]
    entrant()  # so that imports and caches are not timed
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        cycles, mean_cost = entrant()
        seconds.append(time.perf_counter() - start)
    speed = cycles / statistics.median(seconds)
    print(json.dumps({"speed": speed, "cycles": cycles, "cost": mean_cost}))
