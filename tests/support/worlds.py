"""A seeded generator of plausible worlds with carried stock, for judging policies and rules.

Each friction is on in some worlds and off in others: a spread of lead times wide enough for orders
to overtake, demand through the cycle, shortfalls, recurring outages, capacities, minimum orders,
and backorders. Money is scaled to the cycle's demand, so that every world makes a profit.
"""

import math
import random

from sim import Scenario


def world(seed):
    """The same scenario for the same seed. It names no policy, and starts with a fair stock."""
    rng = random.Random(seed)
    cycle_days = rng.choice([30, 30, 14, 7, 7, 1])
    mean = round(rng.choice([0.5, 2, 10]) * cycle_days * rng.uniform(0.8, 1.6) + 2)
    cost = rng.choice([8, 40, 100])
    price = round(cost * rng.uniform(1.4, 2.4), 2)
    margin = (price - cost) * mean
    backorders = rng.random() < 0.4
    lead = rng.uniform(2, 12) if cycle_days == 1 else cycle_days * rng.uniform(0.3, 3)
    suppliers = _suppliers(rng, mean, cost, lead, margin)
    disruptions = _disruptions(rng, lead + cycle_days)
    longest = max(each["lead_days"]["mean"] for each in suppliers) + 8
    warmup = math.ceil(3 * longest / cycle_days) + 3
    # A backorder is charged at every close, and a lost sale once.
    penalty = (price - cost) * rng.uniform(0.2, 0.8) * (cycle_days / 30 if backorders else 0.5)
    return Scenario(
        cycles=warmup + (200 if cycle_days == 1 else 100),
        cycle_days=cycle_days,
        warmup=warmup,
        seed=seed,
        demand=_demand(rng, mean) | {"arrivals_per_cycle": _arrivals(rng, cycle_days)},
        market={
            "price": price,
            "stockout_penalty": round(penalty, 3),
            "interest_rate": rng.choice([0, 0.08]),
        },
        adoption={
            "unit_saving": round(cost * rng.uniform(0.01, 0.04), 3),
            "full_cost": round(margin * rng.uniform(0.1, 0.6), 2),
            "exponent": rng.choice([2, 3]),
        },
        learning={"rule": "fixed", "alpha": rng.choice([0.1, 0.2, 0.3, 0.5])},
        inventory={
            "carry_over": True,
            "backorders": backorders,
            "holding_cost": round(cost * rng.uniform(0.2, 0.6) * cycle_days / 365, 4),
            "initial": round(mean * (lead / cycle_days + 1.5)),
        },
        contracts=_contracts(rng, cost, margin),
        suppliers=suppliers,
        disruptions=disruptions,
    )


def _demand(rng, mean):
    sd = mean * rng.uniform(0.1, 0.6)
    return rng.choice(
        [
            {"distribution": "poisson", "mean": mean},
            {"distribution": "gamma", "mean": mean, "sd": sd},
            {"distribution": "lognormal", "mean": mean, "sd": sd},
            {"distribution": "normal", "mean": mean, "sd": sd / 2},
            {"distribution": "negative-binomial", "mean": mean, "sd": math.sqrt(mean + sd**2)},
        ]
    )


def _arrivals(rng, cycle_days):
    return 1 if cycle_days == 1 else rng.choice([1, 4, 7])


def _suppliers(rng, mean, cost, lead, margin):
    def supplier(name, markup, days):
        spread = days * rng.choice([0, 0.15, 0.3, 0.6])
        keys = {
            "name": name,
            "base_cost": round(cost * markup, 2),
            "lead_days": {"distribution": "gamma", "mean": days, "sd": spread},
        }
        if rng.random() < 0.3:
            keys["minimum_order"] = round(mean * rng.uniform(0.3, 1.1), 1)
        if rng.random() < 0.3:
            keys["order_cost"] = round(margin * rng.uniform(0.005, 0.02), 2)
        return keys

    def capped(keys, low, high):
        capacity = round(mean * rng.uniform(low, high), 1)
        return keys | {"capacity": max(capacity, keys.get("minimum_order", 0))}

    main = supplier("main", 1, lead)
    other = supplier("other", rng.uniform(1.03, 1.15), lead * rng.choice([0.3, 0.5, 2]))
    return rng.choice(
        [[main], [capped(main, 1.4, 2.5)], [main, other], [capped(main, 0.2, 1.1), other]]
    )


def _contracts(rng, cost, margin):
    smart, conventional, fines = {}, {"settlement_days": 30}, {}
    if rng.random() < 0.7:
        share = rng.uniform(0.04, 0.2)
        claim = round(cost * rng.choice([0, 0.2, 0.6]), 2)
        for terms, mean in ((conventional, share), (smart, share / 5)):
            terms["shortfall"] = {"distribution": "beta", "mean": mean, "sd": mean / 2}
            terms["shortfall_cost"] = claim
    if rng.random() < 0.6:
        smart["paperwork_days"] = 0.5
        conventional["paperwork_days"] = rng.choice(
            [3, 6, {"distribution": "triangular", "low": 2, "mode": 4, "high": 9}]
        )
    if rng.random() < 0.4:
        smart["fee"] = round(margin * rng.uniform(0.001, 0.01), 3)
        conventional["fee"] = round(margin * rng.uniform(0.001, 0.01), 3)
    if rng.random() < 0.4:
        fines = {"short": 0.03, "late_per_day": 0.002, "late_cap": 0.1, "cancel_after_days": 45}
    return {"smart": smart, "conventional": conventional, "fines": fines}


def _disruptions(rng, scale):
    if rng.random() < 0.5:
        return []
    days = scale * rng.uniform(0.4, 1.2)
    return [
        {
            "kind": rng.choice(["outage", "outage", "transit"]),
            "supplier": "main",
            "days_between": {"distribution": "exponential", "mean": days * rng.uniform(6, 20)},
            "days": rng.choice([days, {"distribution": "exponential", "mean": days}]),
        }
    ]
