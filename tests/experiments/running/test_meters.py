"""The service level, the bullwhip ratio and stock turns, against theory."""

import math

import numpy as np
import pytest
from scipy import stats
from support.runs import run, shop

from sim import Scenario


def base_stock(level, **keys):
    plain = Scenario(
        cycles=30,
        warmup=5,
        replications=10_000,
        demand={"distribution": "poisson", "mean": 6},
        market={"price": 9},
        inventory={"carry_over": True, "backorders": True},
        ordering={"policy": "base-stock", "level": level},
        suppliers=[{"name": "A", "base_cost": 4, "lead_days": 60}],
    )
    return plain.replace(**keys)


def assert_near(row, expected):
    """Within four standard errors, which are themselves under 1%."""
    error = (row["high"] - row["low"]) / 2 / 1.96
    assert 0 < error < 0.01 * expected
    assert row["mean"] == pytest.approx(expected, abs=4 * error)


def test_a_base_stock_policy_with_poisson_demand():
    totals = run(base_stock(21), engine="batch", columns=[], trace=0).totals
    protected = stats.poisson(3 * 6)  # demand over the lead time and one cycle
    stock = protected.expect(lambda demand: np.maximum(21 - demand, 0))
    # A cycle with no demand has none unmet, even if it opens with a backlog.
    idle = math.exp(-6) * stats.poisson(2 * 6).sf(21)
    assert_near(totals.loc["cycle_service_level"], protected.cdf(21) + idle)
    assert_near(totals.loc["turns"], 6 * 365 / 30 / stock)
    assert_near(totals.loc["bullwhip"], 1)  # it orders what was last demanded


def test_the_bullwhip_of_batched_orders_is_unbiased_in_a_short_run():
    # With exponential demand of mean μ, an (s, S) order is S − s plus an exponential undershoot,
    # and is placed in a share μ/(S − s + μ) of the cycles.
    mean, gap = 10, 30
    share = mean / (gap + mean)
    variance = share * ((gap + mean) ** 2 + mean**2) - mean**2
    scenario = base_stock(50, cycles=40, warmup=28).replace(
        demand={"distribution": "exponential", "mean": mean},
        ordering={"policy": "s-S", "reorder_point": 50 - gap, "level": 50},
    )
    totals = run(scenario, engine="batch", columns=[], trace=0).totals
    assert_near(totals.loc["bullwhip"], variance / mean**2)


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_they_equal_those_of_the_rows(engine):
    result = run("disrupted", cycles=10, replications=6, engine=engine)
    rows, found = result.cycles.query("cycle > 3"), result.totals["mean"]
    assert found.cycle_service_level == pytest.approx((rows.unmet < 1e-9).mean())
    assert found.bullwhip == pytest.approx(rows.ordered.var() / rows.demand.var())
    assert found.turns == pytest.approx(rows.sold.mean() * 365 / 30 / rows.on_hand.mean())


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_rounding_error_is_no_stockout_no_variance_and_no_stock(engine):
    keys = {"demand.value": 0.7, "ordering.quantity": 0.7, "demand.arrivals_per_cycle": 7}
    scenario = shop(keys, cycles=9, inventory={"carry_over": True})
    found = run(scenario, engine=engine).totals["mean"]
    assert found.cycle_service_level == 1
    assert found[["bullwhip", "turns"]].isna().all()
