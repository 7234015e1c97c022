"""Problems whose best setting is known, each from a poor start. Profit is minus the cost."""

from sim import Scenario


def _costs(holding, penalty, backorders=True, **keys):
    stock = {"carry_over": True, "backorders": backorders, "holding_cost": holding}
    market = {"price": 0, "stockout_penalty": penalty}
    return Scenario(cycles=230, warmup=30, market=market, inventory=stock, **keys)


# Each with its best setting, and the cost of that a cycle.
KNOWN = {
    # Snyder and Shen, Fundamentals of Supply Chain Theory, Example 4.7.
    "s-S": (
        _costs(
            holding=1,
            penalty=4,
            demand={"distribution": "poisson", "mean": 6},
            ordering={"policy": "s-S", "reorder_point": 30, "level": 60},
            suppliers=[{"name": "A", "base_cost": 0, "order_cost": 5}],
        ),
        (4, 10),
        8.034,
    ),
    # Zipkin (2008), "Old and new methods for lost-sales inventory systems", Table 3.
    "lost sales": (
        _costs(
            holding=1,
            penalty=4,
            backorders=False,
            demand={"distribution": "poisson", "mean": 5},
            ordering={"policy": "base-stock", "level": 3},
            suppliers=[{"name": "A", "base_cost": 0, "lead_days": 60}],
        ),
        (16,),
        4.64,
    ),
    # An instance of INFORMSJoC/2022.0136. The cost is that of the policy's Markov chain.
    "dual index": (
        _costs(
            holding=5,
            penalty=495,
            demand={"distribution": "discrete", "values": [0, 1, 2, 3, 4]},
            ordering={"policy": "dual-index", "fast": "F", "slow": "S"}
            | {"fast_level": 1, "slow_level": 2},
            suppliers=[
                {"name": "S", "base_cost": 0, "lead_days": 60},
                {"name": "F", "base_cost": 5},
            ],
        ),
        (4, 7),
        17.02,
    ),
}
