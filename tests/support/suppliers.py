"""Generated cases in which a supplier is added or improved, which should never lower profit."""

import numpy as np

from sim import Scenario
from support.networks import profits

#: The second suppliers that are added: the change in price, and the lead time's multiple.
SECOND_SUPPLIERS = {
    "add dearer, faster": (0.5, 0.3),
    "add dearer, slower": (0.5, 3.0),
    "add cheaper, faster": (-0.05, 0.5),
    "add cheaper, slower": (-0.02, 4.0),
}


def supplier_case(number):
    """Return a shop or a depot and a shop, and its improved variants by label.

    The lowest three bits of the number choose the depot, recurring outages and backorders.
    """
    rng = np.random.default_rng(number)
    has_depot, has_outages, backorders = (bool(number >> bit & 1) for bit in range(3))
    mean, holding = float(rng.choice([20, 50])), float(rng.choice([0.1, 0.2, 0.4]))
    usual = {"name": "usual", "base_cost": 10.0, "lead_days": int(rng.integers(4, 19))}
    depot = {"name": "depot", "base_cost": 12, "lead_days": int(rng.integers(1, 9))}
    gap = {"distribution": "exponential", "mean": 200}
    outage = {"kind": "outage", "supplier": "usual", "days_between": gap, "days": 21}
    keys = {
        "cycle_days": 7,
        "step_days": 1,
        "cycles": 100,
        "warmup": 30,
        "demand": {"distribution": "gamma", "mean": mean, "sd": mean * rng.choice([0.2, 0.5])},
        "market": {"price": float(rng.choice([14, 20])), "stockout_penalty": 3 * backorders},
        "inventory": {"carry_over": True, "backorders": backorders, "holding_cost": holding},
        "disruptions": [outage] * has_outages,
    }

    def buying_from(*suppliers):
        if not has_depot:
            return Scenario(**keys, suppliers=suppliers)
        site = {"name": "depot", "inventory": {"holding_cost": holding / 2}, "suppliers": suppliers}
        return Scenario(**keys, suppliers=[depot], sites=[site])

    variants = {
        "cheaper": buying_from(usual | {"base_cost": 9.98}),
        "1 day faster": buying_from(usual | {"lead_days": usual["lead_days"] - 1}),
        "4 days faster": buying_from(usual | {"lead_days": usual["lead_days"] - 4}),
    }
    for label, (premium, multiple) in SECOND_SUPPLIERS.items():
        terms = {"base_cost": 10 + premium, "lead_days": round(usual["lead_days"] * multiple)}
        variants[label] = buying_from(usual, {"name": "second", **terms})
    return buying_from(usual), variants


def gains(scenario, variants, replications):
    """Return the scenario's profit per cycle, and each variant's gain with its standard error."""
    baseline, *others = profits([scenario, *variants], replications)
    differences = np.array(others) - baseline
    errors = differences.std(axis=1, ddof=1) / np.sqrt(replications)
    return baseline.mean(), differences.mean(axis=1), errors
