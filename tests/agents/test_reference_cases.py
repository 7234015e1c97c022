"""Published costs, from scenario files alone.

The examples are those of Snyder and Shen, Fundamentals of Supply Chain Theory, as stockpyl 1.0.2
numbers them. With price and unit cost at 0, profit is minus the cost.
"""

import numpy as np
import pytest
from scipy import stats
from support.runs import mean_and_error, run

from sim import Scenario

STOCK = """
cycles = {cycles}
warmup = {warmup}
cycle_days = {cycle_days}
market = {{ price = 0, stockout_penalty = {backorder} }}
inventory = {{ carry_over = true, backorders = true, holding_cost = {holding} }}
"""
BASE_STOCK = STOCK.format(cycles=205, warmup=5, cycle_days=30, backorder=0.70, holding=0.18) + (
    """
    demand = { distribution = "normal", mean = 50, sd = 8 }
    ordering = { policy = "base-stock" }
    suppliers = [{ name = "A", base_cost = 0, lead_days = 120 }]
    """
)
S_S = STOCK.format(cycles=230, warmup=30, cycle_days=30, backorder=4, holding=1) + (
    """
    demand = { distribution = "poisson", mean = 6 }
    ordering = { policy = "s-S", reorder_point = 4, level = 10 }
    suppliers = [{ name = "A", base_cost = 0, order_cost = 5 }]
    """
)
OUTAGES = STOCK.format(cycles=460, warmup=60, cycle_days=1, backorder=3, holding=0.25) + (
    """
    demand = { distribution = "constant", value = 2000 }
    ordering = { policy = "base-stock", level = 8000 }
    suppliers = [{ name = "A", base_cost = 0 }]

    [[disruptions]]
    kind = "outage"
    days_between = { distribution = "geometric", mean = 25 }
    days = { distribution = "geometric", mean = 4 }
    """
)
R_Q = STOCK.format(cycles=230, warmup=30, cycle_days=30, backorder=150, holding=20) + (
    """
    demand = { distribution = "poisson", mean = 1.5 }
    ordering = { policy = "r-Q", reorder_point = 3, quantity = 5 }
    suppliers = [{ name = "A", base_cost = 0, lead_days = 30 }]
    """
)
# Not from the book: an instance of INFORMSJoC/2022.0136, under its best dual index. The cost is
# that of the policy's Markov chain.
DUAL = STOCK.format(cycles=230, warmup=30, cycle_days=30, backorder=495, holding=5) + (
    """
    demand = { distribution = "discrete", values = [0, 1, 2, 3, 4] }
    ordering = { policy = "dual-index", fast = "F", slow = "S", fast_level = 4, slow_level = 7 }
    suppliers = [{ name = "S", base_cost = 0, lead_days = 60 }, { name = "F", base_cost = 5 }]
    """
)
CASES = {
    "4.4": (BASE_STOCK, 4.466781),
    "4.7": (S_S, 8.034112),
    "5.8": (R_Q, 77.924),
    "9.3": (OUTAGES, 2737.069),
    "dual index": (DUAL, 17.02206),
}


@pytest.mark.parametrize(("engine", "replications"), [("events", 40), ("batch", 4000)])
@pytest.mark.parametrize("example", CASES)
def test_the_mean_cost_is_within_three_standard_errors(tmp_path, example, engine, replications):
    text, cost = CASES[example]
    (tmp_path / "case.toml").write_text(text)
    options = {"engine": engine, "replications": replications, "columns": ["profit"], "trace": 0}
    mean, error = mean_and_error(run(tmp_path / "case.toml", **options))
    assert abs(-mean - cost) < 3 * error
    assert error < 0.5 * cost / replications**0.5  # or the test above would say little


def test_the_base_stock_level_is_the_published_one(tmp_path):
    (tmp_path / "case.toml").write_text(BASE_STOCK)
    first_order = run(tmp_path / "case.toml", replications=1).cycles.ordered[0]
    assert first_order == pytest.approx(264.766894, abs=5e-7)


# De Moor, Gijsbrechts and Boute (2022), with the settings of viso_jax: a life of 2 and a lead time
# of 1. Demand is a gamma of mean 4 and sd 2, rounded to whole units.
ROUNDED_GAMMA = np.diff(stats.gamma(4).cdf(np.arange(41) - 0.5))
PERISHABLE = f"""
cycles = 220
warmup = 20
market = {{ price = 0, stockout_penalty = 5, salvage = -7 }}
inventory = {{ shelf_life = 2, issue = "ISSUE", holding_cost = 1 }}
suppliers = [{{ name = "A", base_cost = 3, lead_days = 30 }}]

[demand]
distribution = "discrete"
values = {list(range(40))}
weights = {ROUNDED_GAMMA.tolist()}
"""
# The best level, and its cost over 365 cycles discounted at 0.99.
DE_MOOR = {"oldest": (7, 1474), "newest": (5, 1565)}


@pytest.mark.parametrize(("engine", "replications"), [("events", 20), ("batch", 1000)])
@pytest.mark.parametrize("issue", DE_MOOR)
def test_the_cost_of_perishable_stock_is_the_published_one(tmp_path, issue, engine, replications):
    level, discounted = DE_MOOR[issue]
    text = PERISHABLE.replace("ISSUE", issue) + f"[ordering]\nlevel = {level}"
    (tmp_path / "case.toml").write_text(text)
    options = {"engine": engine, "replications": replications, "columns": ["profit"], "trace": 0}
    mean, error = mean_and_error(run(tmp_path / "case.toml", **options))
    cost = discounted / sum(0.99 ** np.arange(365))
    assert abs(-mean - cost) < 3 * error
    assert error < 0.1 * cost / replications**0.5


@pytest.mark.parametrize("issue", DE_MOOR)
def test_safety_stock_finds_the_published_level_for_perishable_stock(tmp_path, issue):
    (tmp_path / "case.toml").write_text(PERISHABLE.replace("ISSUE", issue))
    scenario = Scenario.load(tmp_path / "case.toml", {"ordering.policy": "safety-stock"})
    assert run(scenario, replications=1).cycles.level[0] == DE_MOOR[issue][0]
