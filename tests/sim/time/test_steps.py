"""`step_days`: worked cases, the twin in short cycles, and the levels that policies choose."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.runs import run, run_without_notes, shop, worked
from support.scenarios import one_of, quick

from sim import InputError, Scenario, solve

FLOWS = ["ordered", "received", "demand", "sold", "unmet", "revenue", "holding_cost"]
FLOWS += ["stockout_penalty", "supplier_fines", "financing_cost", "profit"]
BALANCES = ["on_hand", "backlog", "on_order", "in_transit", "cash"]


def steady(result, column, site="retailer"):
    rows = result.cycles[result.cycles.cycle > result.scenario.warmup]
    return (rows[rows.site == site] if "site" in rows else rows)[column].mean()


def weekly(settings=None):
    """Ten units per day, ordered once per week up to a level of 100."""
    keys = {
        "cycle_days": 7,
        "step_days": 1,
        "cycles": 8,
        "warmup": 4,
        "demand.value": 70,
        "inventory": {"carry_over": True, "holding_cost": 0.7, "initial": 100},
        "ordering": {"policy": "base-stock", "level": 100},
    }
    return shop(keys).replace(settings)


def through_depot(depot, settings=None):
    supply = {"name": "A", "suppliers": [{"name": "mill", "base_cost": 8, "lead_days": 2}]}
    return weekly({"sites": [supply | depot], "suppliers.A.lead_days": 1}).replace(settings)


@pytest.mark.parametrize("lead_days", [0, 3, 6, 7])
def test_holding_is_charged_on_each_days_closing_stock(lead_days):
    # Whatever the lead time, the days close with 60, 50, ... 0 units, at 0.1 per unit.
    settings = {"suppliers.A.lead_days": lead_days, "ordering.level": 70 + 10 * lead_days}
    assert steady(worked(weekly(settings)), "holding_cost") == pytest.approx(21)


def test_a_backlog_is_charged_for_the_days_that_it_lasts():
    settings = {"inventory.backorders": True, "market.stockout_penalty": 7, "ordering.level": 50}
    assert steady(worked(weekly(settings)), "stockout_penalty") == pytest.approx(10 + 20)


def test_a_slower_supplier_no_longer_saves_holding_cost():
    def profit(lead_days, **keys):
        settings = {"suppliers.A.lead_days": lead_days, "demand.arrivals_per_cycle": 7}
        ordering = {"ordering": {"policy": "safety-stock"}}
        return steady(run(weekly(settings | ordering | keys)), "profit")

    assert profit(7, step_days=None) > profit(6, step_days=None) + 30
    assert profit(7) == pytest.approx(profit(6), abs=1)


def test_a_cross_dock_passes_goods_on_within_the_cycle():
    chain = through_depot({"inventory": {"holding_cost": 0.7}, "ordering": {"level": 0}})
    result = worked(chain)
    assert steady(result, "unmet") == pytest.approx(0)
    assert steady(result, "holding_cost", "A") == pytest.approx(7)  # one day in transit
    late = worked(chain.replace({"step_days": None, "demand.arrivals_per_cycle": 7}))
    assert steady(late, "unmet") > 10


def test_an_outage_on_a_boundary_delays_goods_only_while_it_lasts():
    depot = {"inventory": {"initial": 200}, "ordering": {"level": 200}}
    outage = [{"kind": "outage", "supplier": "A", "start_day": 35, "days": 1}]
    events = worked(through_depot(depot, {"disruptions": outage})).events
    delivered = events[(events.event == "delivered") & (events.site == "retailer")]
    assert [day for day in delivered.day if 28 < day < 44] == [29, 37, 43]


@st.composite
def twins(draw):
    """A chain in cycles of several days with daily steps, and the same chain in daily cycles."""
    steps, delay = draw(one_of(3, 2, 7)), one_of(1, 0, 2, 0.5, 4, 3)

    def link(name, cost):
        keys = {"name": name, "base_cost": cost, "lead_days": draw(delay)}
        return keys | {"order_days": draw(one_of(0, 0, 1, 2.5)), "priority": draw(one_of(0, 1))}

    sites = [
        {
            "name": name,
            "rate": rate,
            "level": draw(one_of(*levels)),
            "backorders": draw(st.booleans()),
            "by_value": draw(st.booleans()),
            "suppliers": [link(seller, cost)],
        }
        for name, rate, levels, seller, cost in (
            ("retailer", 10, (45, 80, 120), "depot", 12),
            ("north", 4, (15, 40), "depot", 11),
            ("depot", draw(one_of(0, 3)), (30, 0, 150), "maker", 9),
            ("maker", 0, (0, 200, 60), "mill", 7),
        )
    ]
    rationing = draw(one_of("oldest", "priority", "balanced"))
    contracts = {
        "conventional": {"paperwork_days": draw(delay), "shortfall": draw(one_of(0, 0.1))},
        "fines": {"late_per_day": 0.01, "cancel_after_days": draw(one_of(None, 2, 0))},
    }
    disruptions = [
        {"kind": kind, "supplier": draw(one_of("depot", "maker", "mill"))}
        | {"start_day": draw(one_of(6, 7, 4.5)), "days": draw(one_of(1, 3, 5.5))}
        for kind in ("outage", "transit")
    ]

    def scenario(days):
        def tables(site):
            holding = {"holding_rate": 3} if site["by_value"] else {"holding_cost": 0.1 * days}
            accrues = site["backorders"] or site["name"] in ("depot", "maker")
            keys = {
                "market": {"price": 20, "stockout_penalty": 2 * days if accrues else 2}
                | {"interest_rate": 0.2},
                "inventory": holding
                | {"carry_over": True, "initial": 25, "backorders": accrues}
                | {"rationing": rationing},
                "ordering": {"level": site["level"], "review_cycles": steps // days},
                "contracts": contracts,
                "suppliers": site["suppliers"],
            }
            demand = {"distribution": "constant", "value": site["rate"] * days}
            return keys | ({"demand": demand} if site["rate"] else {})

        return Scenario(
            **tables(sites[0]),
            sites=[tables(site) | {"name": site["name"]} for site in sites[1:]],
            disruptions=disruptions,
            cycle_days=days,
            step_days=1 if days > 1 else None,
            cycles=6 * steps // days,
            replications=1,
        )

    return scenario(steps), scenario(1), steps


@quick(15)
@given(twins())
def test_a_scenario_with_steps_equals_its_twin_in_short_cycles(twin):
    stepped, daily, steps = twin
    days = run_without_notes(daily, trace=0).cycles
    by_cycle = days.groupby([(days.cycle - 1) // steps, "site"])
    expected = by_cycle[FLOWS].sum().join(by_cycle[BALANCES].last())
    for engine in ("events", "batch"):
        rows = run_without_notes(stepped, engine=engine, trace=0).cycles
        rows = rows.sort_values(["cycle", "site"])
        for column in expected:
            np.testing.assert_allclose(rows[column], expected[column], atol=1e-7, err_msg=column)


@pytest.mark.parametrize("backorders", [True, False])
@pytest.mark.parametrize(
    "ordering",
    [{"policy": "safety-stock"}, {"policy": "safety-stock", "forecast": "smoothing"}],
    ids=["pilot", "formula"],
)
def test_safety_stock_finds_the_level_that_is_best_over_the_steps(ordering, backorders):
    # With no lead time, day k closes with a net stock of S - kD/7.
    demand = np.random.default_rng(1).gamma(16, 70 / 16, (20_000, 1))

    def cost(level):
        net = level - demand * np.arange(1, 8) / 7
        short = np.maximum(-net, 0)
        shortage = 6 * short.mean() if backorders else (6 + 10) * short[:, -1].mean()
        return 2 * np.maximum(net, 0).mean() + shortage

    settings = {
        "demand": {"distribution": "gamma", "mean": 70, "sd": 17.5},
        "market.stockout_penalty": 6,
        "inventory": {"holding_cost": 2, "backorders": backorders},
        "ordering": ordering,
    }
    level = run(weekly(settings), cycles=30, replications=20, engine="batch", trace=0).cycles.level
    assert cost(level.mean()) < 1.01 * min(map(cost, range(40, 120, 2)))


@pytest.mark.parametrize(("lead_days", "level"), [(1, 0), (6, 70)])
def test_a_seller_holds_stock_only_if_its_buyers_would_wait_long_enough(lead_days, level):
    # Stock of 70 saves a penalty of 2 per week while the goods are awaited, and costs 1 per week
    # for the rest of the cycle. That pays if the wait is over a third of a week.
    depot = {"market": {"stockout_penalty": 2}, "inventory": {"holding_cost": 1}}
    depot["ordering"] = {"policy": "safety-stock"}
    chain = through_depot(depot, {"sites.A.suppliers.mill.lead_days": lead_days})
    assert steady(run(chain), "level", "A") == pytest.approx(level, abs=0.1)


@pytest.mark.parametrize(
    ("step_days", "message"),
    [(2, "Set step_days = 1.75, or cycle_days = 8"), (10, "Set step_days = 7,"), (0.001, "1,000")],
)
def test_steps_that_do_not_fit_the_cycle_are_refused(step_days, message):
    with pytest.raises(InputError, match=message):
        weekly({"step_days": step_days})


def test_solve_lists_what_it_leaves_out():
    settings = {
        "step_days": 1,
        "inventory.holding_rate": 0.2,
        "inventory.transit_holding_cost": 1,
        "inventory.rationing": "balanced",
        "inventory.expiry": "inherited",
        "suppliers.A.order_days": 1,
        "suppliers.A.priority": 1,
    }
    assert set(settings) <= set(solve(shop(settings)).left_out)
