"""Our two engines, through `simulate`. Run by peers.py and release.py."""

from functools import partial

from common import BACKORDER, CYCLES, HOLDING, LEAD, LEVEL, MEAN, SD, WARMUP, serve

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


ENTRANTS = {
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
