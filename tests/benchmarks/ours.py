"""Our two engines, through `simulate`. Run by peers.py and release.py."""

from functools import partial

from common import (
    BACKORDER,
    CYCLES,
    HOLDING,
    LEAD,
    LEVEL,
    MEAN,
    SD,
    SERIES,
    SERIES_PENALTY,
    WARMUP,
    serve,
    stepping,
)

from experiments import simulate, sweep
from sim import Scenario

WORK = Scenario(
    cycles=CYCLES,
    warmup=WARMUP,
    demand={"distribution": "normal", "mean": MEAN, "sd": SD},
    market={"price": 0, "stockout_penalty": BACKORDER},
    inventory={"carry_over": True, "backorders": True, "holding_cost": HOLDING, "initial": LEVEL},
    ordering={"policy": "base-stock", "level": LEVEL},
    suppliers=[{"name": "only", "base_cost": 0, "lead_days": LEAD * 30}],
)


def run(scenario, replications, **options):
    result = simulate(scenario, cycles=CYCLES, replications=replications, twin=False, **options)
    return len(result.cycles), -result.totals.loc["profit", "mean"]


LEVELLED = Scenario.load("disrupted", {"ordering.policy": "base-stock", "ordering.level": 160})


def levelled(replications, engine):
    result = simulate(LEVELLED, replications=replications, engine=engine, twin=False)
    return len(result.cycles), -result.totals.loc["profit", "mean"]


def swept():
    table = sweep(LEVELLED, {"ordering.level": list(range(100, 228, 2))}).table
    return len(table) * LEVELLED.replications * LEVELLED.cycles, -table.revenue.mean()


def stage(at, holding, lead, level):
    return {
        "inventory": {
            "carry_over": True,
            "backorders": True,
            "holding_cost": holding,
            "initial": level,
        },
        "ordering": {"level": level},
        "suppliers": [{"name": f"S{at + 1}", "base_cost": 0, "lead_days": 30 * lead}],
    }


def chain(stages, stores, replications, engine):
    """Sites in series, with further stores like the retailer."""
    retailer, *above = (stage(at, *each) for at, each in enumerate(stages))
    scenario = Scenario(
        cycles=CYCLES,
        warmup=10,
        demand={"distribution": "normal", "mean": 5, "sd": 1},
        market={"price": 0, "stockout_penalty": SERIES_PENALTY},
        sites=[each | {"name": f"S{at}"} for at, each in enumerate(above, 1)]
        + [{"name": f"store {at}", "like": "retailer"} for at in range(stores)],
        **retailer,
    )
    result = simulate(scenario, replications=replications, engine=engine)
    return replications * CYCLES, -result.totals.loc["profit", "mean"]


def stores(count, replications, engine):
    """A depot, and stores that make up the count."""
    return chain([SERIES[0], (4, 1, 5.3 * (count - 1))], count - 2, replications, engine)


def environment(name, count):
    import numpy as np

    from experiments import make_env, make_vector_env

    if count == 1:
        return stepping(make_env(name), np.array([0.3]), 3_000)
    return stepping(make_vector_env(name, count), np.full((count, 1), 0.3), 300 * count)


ENTRANTS = {
    **{
        f"{kind}_{name}": partial(environment, name, count)
        for name in ("adaptive", "disrupted")
        for kind, count in (("env", 1), ("envs", 1_024))
    },
    "events_series": partial(chain, SERIES, 0, 100, "events"),
    "batch_series": partial(chain, SERIES, 0, 10_000, "batch"),
    **{
        f"{engine}_{count}_sites": partial(stores, count, replications, engine)
        for count in (20, 200)
        for engine, replications in (("events", 2), ("batch", 200))
    },
    "level_sweep": swept,
    "level_batch": partial(levelled, 10_000, "batch"),
    "level_events": partial(levelled, 100, "events"),
    "events": partial(run, WORK, 500, engine="events"),
    "batch": partial(run, WORK, 10_000, engine="batch"),
    "batch_profit": partial(run, WORK, 10_000, engine="batch", columns=["profit"]),
    "events_one_job": partial(run, WORK, 10_000, engine="events"),
    "events_two_jobs": partial(run, WORK, 10_000, engine="events", jobs=2),
    **{
        f"{engine}_{name}": partial(run, name, count, engine=engine)
        for name in ("adaptive", "disrupted")
        for engine, count in (("events", 100), ("batch", 10_000))
    },
}

if __name__ == "__main__":
    serve(ENTRANTS)
