"""Chains whose results are published, or can be worked out by hand."""

import pytest
from support.runs import assert_same, run, shop, worked

from sim import Scenario

HEAD = """
cycles = {cycles}
warmup = 20
demand = {demand}
market = {{ price = 0, stockout_penalty = {penalty} }}
"""
SITE = """
inventory = {{ carry_over = true, backorders = true, holding_cost = {holding}, initial = {level} }}
ordering = {{ level = {level} }}
suppliers = [{{ name = "{seller}", base_cost = 0, lead_days = {days} }}]
"""


def site(holding, lead, level, seller):
    return SITE.format(holding=holding, level=level, seller=seller, days=30 * lead)


def series(demand, penalty, *stages):
    text = HEAD.format(cycles=120, demand=demand, penalty=penalty)
    for at, stage in enumerate(stages):
        text += f'[[sites]]\nname = "s{at}"' * (at > 0) + site(*stage, f"s{at + 1}")
    return text


WAREHOUSE = (
    HEAD.format(cycles=120, demand='{ distribution = "poisson", mean = 3 }', penalty=9)
    + site(1, 1, 10, "W")
    + '[[sites]]\nname = "b"\nlike = "retailer"\nordering.level = 11\n'
    + '[[sites]]\nname = "c"\nlike = "retailer"'
    + site(1, 2, 14, "W")
    + '[[sites]]\nname = "W"'
    + site(0.5, 2, 15, "outside")
)
# Snyder and Shen's Example 6.1 and Shang and Song's Table 1, as stockpyl's tests give them, less
# one cycle of goods in transit to the retailer, whose lead time they count one cycle longer. The
# warehouse's cost is from an independent simulation, with a standard error of 0.015.
CASES = {
    "6.1": (
        series(
            '{ distribution = "normal", mean = 5, sd = 1 }',
            37.12,
            *((7, 0, 6.49), (4, 1, 5.53), (2, 2, 10.69)),
        ),
        47.65 - 4 * 5,
    ),
    "Shang and Song": (
        series(
            '{ distribution = "poisson", mean = 4 }',
            9,
            *((1, 0, 8), (0.75, 1, 5), (0.5, 1, 5), (0.25, 1, 4)),
        ),
        12.688 - 0.75 * 4,
    ),
    "warehouse": (WAREHOUSE, 23.48),
}


@pytest.mark.parametrize(("engine", "replications"), [("events", 15), ("batch", 1000)])
@pytest.mark.parametrize("case", CASES)
def test_the_published_cost_is_within_three_standard_errors(tmp_path, case, engine, replications):
    text, cost = CASES[case]
    (tmp_path / "case.toml").write_text(text)
    options = {"engine": engine, "replications": replications, "columns": [], "trace": 0}
    profit = run(tmp_path / "case.toml", **options).totals.loc["profit"]
    error = profit.sd / replications**0.5
    assert abs(-profit["mean"] - cost) < 3 * error
    assert error < 0.15 * cost / replications**0.5  # or the test above would say little


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_a_site_with_ample_stock_is_as_an_outside_supplier(engine):
    ordering = {"policy": "safety-stock", "allocation": "cheapest"}
    alone = Scenario.load("disrupted", {"replications": 4, "ordering": ordering})
    # An outage of a site holds its commitments until a boundary, so strike only the others.
    alone = alone.replace(disruptions=alone.disruptions[1:])
    ample = {"initial": 1e5, "holding_cost": 1}
    seller = {"name": "C", "inventory": ample, "ordering": {"level": 0}}
    chain = alone.replace(sites=[seller | {"suppliers": [{"name": "mine", "base_cost": 1}]}])
    expected, rows = run(alone, engine=engine).cycles, run(chain, engine=engine).cycles
    assert_same(expected, rows[rows.site == "retailer"][expected.columns])


def depot(initial, quantity, **tables):
    """It sells to the shop, and has a fixed quantity from outside one cycle after each order."""
    return {
        "name": "A",
        "inventory": {"initial": initial, "holding_cost": 1},
        "ordering": {"policy": "fixed", "quantity": quantity},
        "suppliers": [{"name": "mill", "base_cost": 4, "lead_days": 10}],
        **tables,
    }


def story(result, contract, *columns):
    rows = result.events[result.events.contract == contract].fillna({"part": 0})
    return list(rows[["day", "event", "part", "units", *columns]].fillna(0).itertuples(index=False))


def column(result, name, site):
    return result.cycles[name][result.cycles.site == site].tolist()


def test_a_contract_shipped_in_two_parts():
    result = worked(
        shop(
            {"suppliers.A.lead_days": 3, "learning.alpha": 1, "ordering.review_cycles": 9},
            adoption={"unit_saving": 2},
            contracts={
                "smart": {"paperwork_days": 2, "settlement_days": 6, "fee": 7},
                "fines": {"late_per_day": 0.01},
            },
            sites=[depot(6, 4, market={"interest_rate": 0.365, "stockout_penalty": 3})],
        )
    )
    # Ten units at 8 are due on day 5. The last four come 8 days late: a fine of 8% of 32.
    assert story(result, 1, "amount", "fine") == [
        (0, "placed", 0, 10, 80, 0),
        (0, "funded", 0, 10, 80, 0),
        (0, "committed", 1, 6, 0, 0),
        (2, "shipped", 1, 6, 0, 0),
        (5, "delivered", 1, 6, 48, 0),
        (10, "committed", 2, 4, 0, 0),
        (10, "shipped", 2, 4, 0, 0),
        (11, "settled", 1, 6, 48, 0),
        (13, "delivered", 2, 4, 32, 2.56),
        (19, "settled", 2, 4, 29.44, 2.56),
    ]
    for name, site, values in [
        ("transaction_cost", "retailer", [7, 0, 0]),
        ("escrow", "retailer", [80, 0, 0]),
        ("revenue", "A", [48, 32, 0]),
        ("receivables", "A", [48, 0, 0]),
        ("transaction_cost", "A", [-12, -8, 0]),
        ("supplier_fines", "A", [0, -2.56, 0]),
        ("stockout_penalty", "A", [12, 0, 0]),
        ("financing_cost", "A", [0.001 * 48 * 5, 0.001 * (48 + 32 * 6), 0]),
    ]:
        assert column(result, name, site) == pytest.approx(values), name


def test_a_contract_cancelled_while_part_of_it_waits():
    result = worked(
        shop(
            {"suppliers.A.lead_days": 12, "learning.alpha": 1, "ordering.review_cycles": 9},
            contracts={"fines": {"cancel_after_days": 3, "short": 0.5}},
            sites=[depot(6, 0)],
        )
    )
    assert story(result, 1, "missing", "fine", "refund") == [
        (0, "placed", 0, 10, 0, 0, 0),
        (0, "funded", 0, 10, 0, 0, 0),
        (0, "committed", 1, 6, 0, 0, 0),
        (0, "shipped", 1, 6, 0, 0, 0),
        (12, "delivered", 1, 6, 0, 0, 0),
        (12, "settled", 1, 6, 0, 0, 0),
        (15, "cancelled", 0, 4, 4, 20, 40),
    ]
    assert column(result, "backlog", "A") == [4, 0, 0]
    assert column(result, "holding_cost", "A") == [6, 0, 0]  # on the goods in transit
    assert column(result, "profit", "A") == [-6, 60 - 20, 0]
    assert column(result, "on_order", "retailer") == [10, 0, 0]


def test_two_stores_share_a_short_depot_in_proportion_and_the_oldest_order_goes_first():
    north = {"name": "north", "like": "retailer", "ordering": {"quantity": 30}}
    result = worked(shop(sites=[north, depot(8, 36)]))
    log = result.events[result.events.event == "committed"]
    assert list(log[["day", "site", "contract", "units"]].itertuples(index=False)) == [
        *((0, "retailer", 1, 2), (0, "north", 2, 6)),
        *(
            (10, "retailer", 1, 8),
            (10, "north", 2, 24),
            (10, "retailer", 4, 1),
            (10, "north", 5, 3),
        ),
        *((20, "retailer", 4, 9), (20, "north", 5, 27)),
    ]
    assert column(result, "backlog", "A") == [32, 36, 40]
    assert column(result, "unmet", "A") == [32, 36, 40]


def test_goods_pass_down_a_chain_in_one_instant_but_not_through_an_outage():
    def passing(name, seller):
        suppliers = [{"name": seller, "base_cost": 5}]
        return {"name": name, "ordering": {"level": 0}, "suppliers": suppliers}

    outage = {"kind": "outage", "supplier": "B", "start_day": 5, "days": 7}
    result = worked(shop(sites=[passing("B", "C"), passing("A", "B")], disruptions=[outage]))
    assert column(result, "received", "retailer") == [10, 0, 20]
    assert column(result, "on_hand", "B") == [0, 10, 0]


def test_a_seller_covers_a_fixed_order_whatever_the_customers_want():
    def levels(demand):
        seller = depot(30, 0, ordering={"policy": "safety-stock"})
        return column(
            worked(shop({"demand.value": demand}, cycles=6, sites=[seller])), "level", "A"
        )

    assert levels(10) == levels(500)  # the shop orders 10 in either case
    assert levels(10) == pytest.approx([10] * 6)
