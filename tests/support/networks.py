"""Generated networks on which the policy `auto` is judged, and ways to measure them."""

import numpy as np

from experiments.running.evaluation import evaluate
from experiments.running.measures import Scores
from experiments.running.variants import Variant
from sim import Scenario
from sim.network import network_of

KINDS = ("plain", "slow", "outage", "capacity", "pack", "order cost", "season", "mixed")
COST = 10.0  # of a unit, at the outside supplier


def generated(number):
    """A line of two to four sites, or a depot with two to four stores, of one of the `KINDS`."""
    rng, kind = np.random.default_rng(number), KINDS[number % len(KINDS)]
    has = {kind} if kind != "mixed" else set(rng.choice(KINDS[1:-1], 2, replace=False))
    serial, backorders = number // 8 % 2 == 0, number // 16 % 2 == 0
    count, holding = int(rng.integers(2, 5)), float(rng.choice([0.1, 0.2, 0.4]))

    def lead():
        return 7 * int(rng.integers(0, 4)) + int(rng.choice([0, 3]))

    def shop():
        mean = float(rng.choice([0.3, 0.8]) if "slow" in has else rng.choice([20, 50]))
        demand = {"distribution": "gamma", "mean": mean, "sd": mean * rng.choice([0.2, 0.5])}
        if "slow" in has:
            demand = {"distribution": "poisson", "mean": mean}
        if "season" in has:
            demand["season"] = (1 + 0.6 * np.sin(np.arange(12) * np.pi / 6)).round(2).tolist()
        supplier = {"name": "tier1", "base_cost": COST + 2, "lead_days": lead()}
        if "pack" in has:
            supplier["pack"] = float(np.ceil(mean * rng.choice([2, 4])))
        if "order cost" in has:
            supplier["order_cost"] = mean * holding * float(rng.choice([2, 8]))
        return {
            "demand": demand,
            "market": {"price": float(rng.choice([14, 20])), "stockout_penalty": 3 * backorders},
            "inventory": {"carry_over": True, "backorders": backorders, "holding_cost": holding},
            "suppliers": [supplier],
        }

    shops = [shop() for _ in range(1 if serial else count)]
    total = sum(keys["demand"]["mean"] for keys in shops)
    sellers = [
        {
            "name": f"tier{tier}",
            "inventory": {"holding_cost": holding * 0.6**tier},
            "suppliers": [{"name": f"tier{tier + 1}", "base_cost": COST, "lead_days": lead() + 7}],
        }
        for tier in range(1, count if serial else 2)
    ]
    source, disruptions = sellers[-1]["suppliers"][0], []
    if "capacity" in has:
        source["capacity"] = total * float(rng.choice([1.1, 1.25]))
    if "order cost" in has and "capacity" not in has:
        source["order_cost"] = total * holding * 10
    if "outage" in has:
        gap = {"distribution": "exponential", "mean": 250}
        disruptions = [
            {"kind": "outage", "supplier": source["name"], "days_between": gap, "days": 28}
        ]
    stores = [{"name": f"store{place}", **keys} for place, keys in enumerate(shops[1:], 2)]
    timing = {"cycle_days": 7, "cycles": 156, "warmup": 60, "replications": 50}
    return Scenario(**timing, **shops[0], sites=stores + sellers, disruptions=disruptions)


def profits(models, replications, seed=7):
    """The profit per cycle of scenarios or networks, as model × replication."""
    variants = [Variant(model) for model in models]
    return evaluate(variants, [Scores()], range(replications), seed=seed, engine="batch")[Scores]


def controllable_costs(scenario, models, replications):
    """The profit with perfect service and no stock, less each model's profit."""
    # With the goods at hand and free to hold, that profit is measured on the same demand.
    ideal = scenario.replace(
        {
            "sites.*.ordering": {"policy": "base-stock", "level": 5_000},
            "sites.*.inventory": {"holding_cost": 0, "initial": 5_000},
            "disruptions": [],
        }
        | {
            f"sites.{point.name}.suppliers": [{"name": point.suppliers[0].name, "base_cost": COST}]
            for point in network_of(scenario).points.values()
        }
    )
    best, *others = profits([ideal, *models], replications).mean(axis=1)
    return best - np.array(others)
