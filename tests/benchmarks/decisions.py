"""How good are the decisions of `safety-stock` and `planner`, on generated worlds?

python tests/benchmarks/decisions.py [levels|rules] [FIRST LAST]
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import compare, simulate, sweep

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.worlds import world

QUICK = {"engine": "batch", "twin": False, "trace": 0}


def best_swept(scenario, around):
    """The best base-stock level and its profit: a wide grid, and then a fine one."""
    for reach in (0.4, 0.06):
        levels = around * np.linspace(1 - reach, 1 + reach, 9)
        table = sweep(scenario, {"ordering.level": levels}, engine="batch").table
        best = table.loc[table.profit.idxmax()]
        around = best["ordering.level"]
    return around, best.profit


def set_up_seconds(scenario):
    """What finding the level adds to a run whose α goes everywhere, which is the most work."""
    wander = scenario.replace({"learning.rule": "ucb"}, replications=2, cycles=8, warmup=0)
    start = time.process_time()
    simulate(wander, **QUICK)
    return time.process_time() - start


def levels(seed):
    scenario = world(seed)
    seconds = set_up_seconds(scenario)
    own = simulate(scenario, columns=["level"], **QUICK)
    level, profit = own.cycles.level.mean(), own.totals.loc["profit_with_closing_value", "mean"]
    best_level, best_profit = best_swept(scenario, level)
    target = (0.9, 0.95, 0.98)[seed % 3]
    aimed = scenario.replace({"ordering.fill_rate": target}, replications=2000)
    seconds = max(seconds, set_up_seconds(aimed))
    met = simulate(aimed, columns=[], **QUICK).totals.loc["fill_rate", "mean"]
    return {
        "level": level,
        "best level": best_level,
        "profit lost %": 100 * (1 - profit / best_profit),
        "fill miss, points": 100 * (met - target),
        "seconds": seconds,
    }


def rules(seed):
    names = ["fixed", "proportional", "planner"]
    table = compare(world(seed), names, engine="batch").table.set_index("rule")
    regret, profit = table.regret, table.profit
    return {
        "regret removed %": 100 * (1 - regret["planner"] / regret["proportional"]),
        "planner over fixed %": 100 * (profit["planner"] / profit["fixed"] - 1),
        "planner's α": table.alpha["planner"],
        "fixed α": table.alpha["fixed"],
    }


if __name__ == "__main__":
    chosen = [each for each in (levels, rules) if each.__name__ in sys.argv] or [levels, rules]
    first, last = [int(word) for word in sys.argv[1:] if word.isdigit()] or (0, 49)
    for measure in chosen:
        found = pd.DataFrame({seed: measure(seed) for seed in range(first, last + 1)}).T
        print(found.round(2).to_string(), found.describe().round(2).to_string(), sep="\n\n")
