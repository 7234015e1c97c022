"""The common work, and how an entrant is timed. Both environments import this."""

import contextlib
import json
import statistics
import sys
import time

LEVEL, MEAN, SD, LEAD, HOLDING, BACKORDER = 161.0, 50.0, 8.0, 2, 0.18, 0.70
CYCLES, WARMUP = 100, 3

# Snyder and Shen's Example 6.1, from the retailer up: holding cost, lead time and level.
SERIES, SERIES_PENALTY, SERIES_COST = ((7, 0, 6.49), (4, 1, 5.53), (2, 2, 10.69)), 37.12, 27.65


def exact_cost():
    """Holding and backorder cost of a normal demand over the lead time and one cycle more."""
    normal = statistics.NormalDist()
    mean, sd = (LEAD + 1) * MEAN, (LEAD + 1) ** 0.5 * SD
    z = (LEVEL - mean) / sd
    short = sd * (normal.pdf(z) - z * (1 - normal.cdf(z)))
    return HOLDING * (LEVEL - mean + short) + BACKORDER * short


def cost(net_stock):
    return HOLDING * net_stock if net_stock > 0 else -BACKORDER * net_stock


def stepping(env, action, steps):
    """Gymnasium steps with a constant action, and their mean reward negated."""
    count, total = getattr(env, "num_envs", 1), 0.0
    env.reset(seed=1)
    taken = 0
    while taken < steps:
        _, reward, terminated, truncated, _ = env.step(action)
        taken, total = taken + count, total + (reward.sum() if count > 1 else reward)
        if (terminated | truncated).all() if count > 1 else terminated or truncated:
            env.reset()
    return taken, -float(total) / taken


def serve(entrants):
    """Time the entrant named on the command line, a turn for each line of input.

    An entrant returns its cycles and their mean cost.
    """
    entrant = entrants[sys.argv[1]]
    for _ in sys.stdin:
        seconds = []
        # A quick entrant runs several times, since its first run after a pause pays for memory
        # that the system took back.
        while sum(seconds) < 1.2:
            with contextlib.redirect_stdout(sys.stderr):
                start = time.perf_counter()
                cycles, mean_cost = entrant()
                seconds.append(time.perf_counter() - start)
        speed = cycles / statistics.median(seconds)
        print(json.dumps({"speed": speed, "cycles": cycles, "cost": mean_cost}), flush=True)
