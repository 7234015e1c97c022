"""How soon `optimize` finds how good a setting, and how other searches do.

python tests/benchmarks/search.py PYTHON_WITH_THE_PEERS [peers|known|methods|claims]
"""

import json
import subprocess
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize as solvers

from experiments import optimize, simulate, sweep
from experiments.studies.optimize.ranges import policy_axes
from experiments.studies.optimize.search import IMPOSSIBLE, Score, Search, energy
from sim import Scenario
from sim.network import network_of

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.tuning import KNOWN

# The peer's exact costs, and its own search by simulation. That is coordinate descent, which it
# offers for base-stock levels, so here it is given s and S as the levels of two nodes.
STOCKPYL = """
import json, sys, time
from stockpyl.meio_general import meio_by_coordinate_descent
from stockpyl.sim import simulation
from stockpyl.ss import s_s_cost_discrete, s_s_discrete_exact
from stockpyl.supply_chain_network import serial_system, single_stage_system

def simulated(levels, periods=1_000):
    point, level = round(levels[1]), round(levels[2])
    if point >= level:
        return 1e3 + point - level
    if (point, level) not in tried:
        network = single_stage_system(
            holding_cost=1, stockout_cost=4, demand_type="P", mean=6, shipment_lead_time=1,
            policy_type="sS", reorder_point=point, order_up_to_level=level,
        )
        cost = simulation(network, periods, rand_seed=1, progress_bar=False)
        states = network.nodes[0].state_vars[:periods]
        orders = sum(each.get_order_quantity() > 0 for each in states)
        tried[point, level] = (cost + 5 * orders) / periods
    return tried[point, level]

found, box = json.loads(sys.argv[1])
tried, start = {}, time.perf_counter()
levels, _ = meio_by_coordinate_descent(
    serial_system(2, node_order_in_system=[1, 2]), {1: box[0] / 2, 2: box[1] / 2},
    {1: 0, 2: 0}, {1: box[0], 2: box[1]}, objective_function=simulated, line_search_tol=0.5,
)
seconds = time.perf_counter() - start
found["stockpyl, descent by simulation"] = round(levels[1]), round(levels[2]), len(tried), seconds
start = time.perf_counter()
point, level, _ = s_s_discrete_exact(1, 4, 5, True, 6)
found["stockpyl, exact"] = int(point), int(level), 0, time.perf_counter() - start
print(json.dumps({
    name: [*each, s_s_cost_discrete(each[0], each[1], 1, 4, 5, True, 6)]
    for name, each in found.items()
}))
"""


def timed(study, *arguments, **options):
    start = time.perf_counter()
    return study(*arguments, **options), time.perf_counter() - start


def grid(scenario, **options):
    """The derived ranges, and profit at every whole-number point of them."""
    axes = policy_axes(network_of(scenario))["retailer"]
    values = {axis.key: range(axis.first, axis.last + 1) for axis in axes}
    table = sweep(scenario, values, engine="batch", **options).table
    return axes, table.set_index(list(values)).profit


def peers():
    """The (s, S) case. Each answer is given its exact cost."""
    scenario = KNOWN["s-S"][0]
    result, seconds = timed(optimize, scenario)
    settings = len(result.trials[list(result.found)].drop_duplicates())
    found = {"optimize": [*result.found.values(), settings, seconds]}
    (axes, profits), seconds = timed(grid, scenario)
    found["sweep, on a grid"] = [*map(int, profits.idxmax()), len(profits), seconds]
    given = json.dumps([found, [axis.last for axis in axes]])
    printed = subprocess.check_output([sys.argv[1], "-c", STOCKPYL, given], text=True)
    columns = ["s", "S", "settings", "seconds", "exact cost"]
    return pd.DataFrame.from_dict(json.loads(printed), orient="index", columns=columns)


def known(seeds=5):
    """Each answer is costed on a seed that no search saw."""
    rows = []
    for (name, (scenario, best, cost)), seed in product(KNOWN.items(), range(seeds)):
        result, seconds = timed(optimize, scenario, seed=seed)
        totals = simulate(result.scenario, seed=1_000, replications=4_000, columns=[]).totals
        excess = 100 * (-totals["mean"]["profit_with_closing_value"] / cost - 1)
        rows.append((name, tuple(result.found.values()) == best, excess, seconds))
    table = pd.DataFrame(rows, columns=["case", "found the best", "% over its cost", "seconds"])
    return table.groupby("case").agg(["min", "max"])


def claims():
    """Seeds out of 100 on which a gain is claimed, where there is none.

    The order always covers demand, so its spread moves each replication's profit but not the mean.
    """
    scenario = Scenario(
        cycles=2,
        replications=10,
        demand={"distribution": "normal", "mean": 100, "sd": 5},
        market={"price": 3},
        ordering={"policy": "fixed", "quantity": 200},
        suppliers=[{"name": "A", "base_cost": 1}],
    )
    vary = {"demand.sd": "1:9"}
    claimed = sum(optimize(scenario, vary, seed=seed).changed for seed in range(100))
    return pd.DataFrame({"claims": [claimed]})


def _local(method, **options):
    return lambda loss, bounds, start: solvers.minimize(
        loss, start, method=method, bounds=bounds, options=options
    )


def _nelder_mead(loss, bounds, start):
    """Its usual first simplex is too small to span a whole number, so this one is large."""
    corners = np.array(start) + np.diag((np.mean(bounds, axis=1) - start) * 1.5 + 1)
    simplex = np.clip([start, *corners], *np.transpose(bounds))
    _local("Nelder-Mead", xatol=0.5, initial_simplex=simplex)(loss, bounds, start)


OTHERS = {
    "Nelder-Mead": _nelder_mead,
    "Powell": _local("Powell", xtol=0.1),
    "COBYQA": _local("COBYQA", scale=True, final_tr_radius=0.01),
    "DIRECT": lambda loss, bounds, start: solvers.direct(loss, bounds, maxfun=150),
}


def _trial(method, axes, profits, seed):
    """One search of tabulated profits, from a random start. A batch is a call with new points."""
    seen, batches = set(), []

    def judge(points):
        new = {point for point in points if point in profits} - seen
        seen.update(new)
        batches.append(bool(new))
        return [Score(0, -profits[p]) if p in profits else IMPOSSIBLE for p in points]

    def loss(x):
        return min(energy(*judge([tuple(np.rint(x).astype(int).tolist())])), -min(profits.values()))

    start = list(profits)[np.random.default_rng(seed).integers(len(profits))]
    if method in OTHERS:
        OTHERS[method](loss, [(axis.first, axis.last) for axis in axes], start)
    else:
        search = Search(axes, start, seed)
        best = search.evolve(start, judge)
        if "compass" in method:
            search.descend(best, judge)
    near = max(profits[point] for point in seen) >= 1.01 * max(profits.values())
    return {"% within 1%": 100 * near, "settings": len(seen), "batches": sum(batches)}


def methods(starts=25):
    """SciPy's methods for a function without derivatives, on the two cases with two keys."""
    rows = []
    for case in ("s-S", "dual index"):
        axes, profits = grid(KNOWN[case][0], replications=21)
        for method, seed in product([*OTHERS, "evolution", "evolution, compass"], range(starts)):
            rows.append({"method": method, **_trial(method, axes, profits.to_dict(), seed)})
    return pd.DataFrame(rows).groupby("method", sort=False).mean()


if __name__ == "__main__":
    measures = peers, known, methods, claims
    for measure in [each for each in measures if each.__name__ in sys.argv] or measures:
        print(measure().round(3).to_string(), end="\n\n")
