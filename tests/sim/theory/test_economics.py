"""The paper's formulas, as they show in a run."""

import numpy as np
import pytest
from scipy import stats
from support.runs import mean_and_error, run, shop, worked

from sim import Scenario, solve

# Cha et al., Smart Contract-Enabled Procurement under Bounded Demand Variability, Scenario 11.
ALPHAS = [0.200, 0.234, 0.265, 0.294, 0.321, 0.345, 0.367, 0.388, 0.407, 0.424]
PENALTY_RATES = [0.084, 0.081, 0.079, 0.076, 0.074, 0.072, 0.071, 0.069, 0.067, 0.066]


def test_the_papers_dynamic_table_follows_from_the_contracts_events():
    held = {"contracts.smart.shortfall": 0.02, "contracts.conventional.shortfall": 0.10}
    result = worked(Scenario.load("adaptive", held).replace(replications=1))
    assert list(result.cycles.alpha.round(3)) == ALPHAS
    assert list(result.cycles.penalty_rate.round(3)) == PENALTY_RATES
    assert list(result.cycles.full_adoption_cost) == list(range(3000, 1000, -200))
    delivered = result.events[result.events.event == "delivered"]
    sums = delivered.groupby("cycle")[["units", "missing"]].sum()
    smart = delivered[delivered.kind == "smart"].set_index("cycle").units
    assert list((sums.missing / sums.units).round(3)) == PENALTY_RATES
    assert list((smart / sums.units).round(3)) == ALPHAS


def test_with_random_shortfalls_the_mean_path_is_the_papers():
    cycles = run("adaptive", engine="batch", replications=4000).cycles.groupby("cycle")
    # The rule is linear, so the mean path is that of the mean shortfalls.
    alphas = 0.625 - 0.425 * 0.92 ** np.arange(10)
    assert list(alphas.round(3)) == ALPHAS
    for name, path in (("alpha", alphas), ("penalty_rate", 0.10 - 0.08 * alphas)):
        assert (abs(cycles[name].mean() - path) <= 3 * cycles[name].sem() + 1e-12).all()


@pytest.mark.parametrize(("engine", "replications"), [("events", 1000), ("batch", 40_000)])
def test_mean_profit_on_the_baseline_is_the_closed_form(engine, replications):
    result = run("baseline", engine=engine, replications=replications, columns=["profit"])
    mean, error = mean_and_error(result)
    assert abs(mean - 5391.881) < 3 * error
    assert solve("baseline", alpha=0.15).expected_profit == pytest.approx(5391.881, abs=1e-3)


@pytest.mark.parametrize("alpha", [0, 0.15, 0.8, 1])
def test_without_frictions_a_cycle_is_one_draw_of_the_papers_objective(alpha):
    rows = worked(Scenario.load("baseline", {"learning.alpha": alpha, "replications": 20})).cycles
    cost = 98 - 2.5 * alpha - 8 * 0.7
    order = stats.truncnorm(-2.5, 2.5, 50, 8).ppf((212.4 + 40 - cost) / (212.4 + 40 - 22.4))
    gap = order - rows.demand
    sales = 212.4 * np.minimum(order, rows.demand) + 22.4 * gap.clip(0) - 40 * (-gap).clip(0)
    assert gap.min() < 0 < gap.max()
    assert list(rows.profit) == pytest.approx(list(sales - cost * order - 2000 * alpha**3))
    assert not rows[["missing", "on_order", "on_hand", "escrow", "payables"]].any(axis=None)


@pytest.mark.parametrize(
    "neutral",
    [
        {"suppliers.C.lead_days": 29.9, "contracts.smart.paperwork_days": 0.05},
        {"suppliers.C.capacity": 1000, "suppliers.C.minimum_order": 1},
        {"demand.arrivals_per_cycle": 7, "cycle_days": 0.3, "warmup": 2},
        {"ordering.allocation": "shares", "suppliers.C.share": 1},
        {"contracts.fines": {"short": 1, "late_per_day": 1, "cancel_after_days": 0}},
        {"contracts.smart": {"dispute_probability": 1, "dispute_cost": 9, "shortfall_cost": 9}},
        {"contracts.smart.shortfall": {"distribution": "beta", "mean": 0, "sd": 0}},
        {"market.interest_rate": 0.5, "inventory.holding_cost": 3},
        {"changes": [{"cycle": 4, "set": {"demand.sigma": 8}}]},
        {"disruptions": [{"kind": "outage", "supplier": "A", "days_between": 20, "days": 30}]},
        {"disruptions": [{"kind": "transit", "start_day": 300, "days": 30}]},
        {
            "disruptions": [
                {"kind": kind, "days_between": 11, "days": 30, "factor": 1}
                for kind in ("price", "demand", "capacity")
            ]
        },
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_a_friction_that_does_not_bite_changes_nothing(neutral):
    plain = Scenario.load("baseline", {"replications": 3})
    np.testing.assert_allclose(worked(plain.replace(neutral)).cycles, run(plain).cycles, atol=1e-8)


def test_readiness_is_a_weighted_sum():
    scores = {"smart_contracts": 1, "erp": 0.5, "cloud": 0.25, "people": 0.2, "security": 0.1}
    scenario = shop({"suppliers.A.readiness": scores, "adoption.readiness_saving": 4})
    assert solve(scenario).unit_costs["A"] == pytest.approx(10 - 4 * 0.505)
    even = scenario.replace({"adoption.readiness_weights": dict.fromkeys(scores, 0.2)})
    assert list(run(even).cycles.procurement_cost) == pytest.approx([10 * (10 - 4 * 0.41)] * 3)


@pytest.mark.parametrize(
    ("keys", "costs"),
    [
        ({"path": "linear", "decline": 300}, [800, 500, 200, 0, 0]),
        ({"path": "linear", "decline": 300, "floor": 250}, [800, 500, 250, 250, 250]),
        ({"path": "linear", "floor": 900}, [900] * 5),
        ({"path": "geometric", "decline": 0.5, "floor": 60}, [800, 400, 200, 100, 60]),
        ({"path": "geometric", "decline": 1}, [800, 0, 0, 0, 0]),
        # Five smart units are ordered a cycle, and four are received.
        (
            {"path": "experience", "decline": 2, "reference_units": 4, "floor": 40},
            [800, 200, 800 / 9, 50, 40],
        ),
    ],
)
def test_the_paths_of_the_adoption_cost(keys, costs):
    scenario = shop(
        {"learning.alpha": 0.5, "contracts.smart.shortfall": 0.2},
        cycles=5,
        adoption={"full_cost": 800, "exponent": 2, **keys},
    )
    rows = worked(scenario).cycles
    assert list(rows.full_adoption_cost) == pytest.approx(costs)
    assert list(rows.adoption_cost) == pytest.approx([cost / 4 for cost in costs])
