"""How the time of a run grows with the number of items.

python tests/benchmarks/items.py

Times are CPU seconds of a whole call of `simulate`, including building the scenario.
"""

import time

import numpy as np

from experiments import simulate
from sim import Scenario


def seconds(items, replications, policy):
    generator = np.random.default_rng(items)
    rows = []
    for number in range(items):
        mean, weeks = generator.lognormal(2, 1), int(generator.integers(1, 5))
        level = {"level": mean * (weeks + 2)} if policy == "base-stock" else {}
        demand = {"demand_mean": mean, "demand_sd": mean / 2}
        rows.append({"item": number, "cost": 5, "lead_days": 7 * weeks, **demand, **level})
    start = time.process_time()
    scenario = Scenario(
        cycles=52,
        cycle_days=7,
        replications=replications,
        market={"price": 9},
        inventory={"carry_over": True, "holding_rate": 0.25, "initial": "level"},
        items=rows,
    )
    if items == 1:
        scenario = scenario.items["0"]
    simulate(scenario, engine="batch", columns=[], trace=0, jobs=1)
    return time.process_time() - start


seconds(2, 10, "base-stock")  # loads the libraries
for policy, counts in {"base-stock": (1_000, 10_000), "auto": (1_000,)}.items():
    print(f"{policy}, one item × 100,000: {seconds(1, 100_000, policy):.1f} s", flush=True)
    for count in counts:
        print(f"{policy}, {count:,} items × 100: {seconds(count, 100, policy):.1f} s", flush=True)
