"""Several items in one scenario: what each keeps to itself, and what they share."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson
from support.runs import assert_same, run, shop

from experiments import compare, load, make_env, optimize, simulate, stress, sweep
from sim import InputError, Scenario, solve
from sim.scenario.choices import RULES

SALES = {"007": [4, 9, 0, 7, 5, 6], "salt": [20, 11, 35, 18, 22, 19], "tea": [1, 0, 0, 3, 0, 1]}
SHARED = {
    "cycles": 6,
    "cycle_days": 7,
    "replications": 2,
    "market": {"stockout_penalty": 2},
    "inventory": {"carry_over": True, "holding_cost": 0.2},
    "suppliers": [{"name": "mill", "lead_days": 7}],
}


def item(name, number):
    return {
        "name": name,
        "demand": {"distribution": "history", "values": SALES[name], "training": 0},
        "market": {"price": 9 + number},
        "inventory": {"initial": 10 * number},
        "ordering": {"level": 2.5 * np.mean(SALES[name])},
        "suppliers": [
            {"name": "mill", "base_cost": 5 + number, "lead_days": 5 * number, "pack": 2}
        ],
        "open_orders": [{"supplier": "mill", "units": 6, "due_day": 3 * k} for k in range(number)],
    }


def catalogue(settings=None, **keys):
    items = [item(name, number) for number, name in enumerate(SALES)]
    return Scenario(**SHARED, items=items).replace(settings, **keys)


def random_catalogue(settings=None, **keys):
    demands = {
        f"items.{name}.demand": {"distribution": "poisson", "mean": np.mean(sales)}
        for name, sales in SALES.items()
    }
    return catalogue(demands).replace(settings, **keys)


def both(scenario):
    """The event engine's run, once the batch engine is seen to agree with it."""
    events, batch = run(scenario), run(scenario, engine="batch", trace=0)
    assert events.cycles["item"].tolist() == batch.cycles["item"].tolist()
    assert_same(*(result.cycles.drop(columns="item") for result in (events, batch)))
    assert_same(events.totals[["mean"]].T, batch.totals[["mean"]].T, 1e-7)
    assert_same(events.items, batch.items, 1e-6)
    return events


OUTAGE = {"kind": "outage", "supplier": "mill", "start_day": 8, "days": 10}


@pytest.mark.parametrize("policy", [None, "safety-stock"])
def test_an_item_among_others_behaves_as_it_does_alone(policy):
    settings = {"items.*.ordering.policy": policy} if policy else {}
    changes = [
        {"cycle": 3, "set": {"items.tea.market.price": 30, "market.price": 1}},
        {"cycle": 4, "set": {"market.stockout_penalty": 5}},
    ]
    scenario = catalogue(settings, disruptions=[OUTAGE], changes=changes)
    rows = both(scenario).cycles
    for name, alone in scenario.items.items():
        own = rows[rows["item"] == name].drop(columns="item")
        assert_same(own, run(alone).cycles)


def test_each_item_has_its_own_random_numbers_whatever_the_others():
    scenario = random_catalogue(
        {
            "items.*.demand.mean": 50,
            "items.*.suppliers.mill.lead_days": {"distribution": "gamma", "mean": 9, "sd": 4},
        }
    )
    rows = both(scenario).cycles
    demand = {name: own.demand.tolist() for name, own in rows.groupby("item")}
    assert demand["salt"] != demand["tea"]
    fewer = scenario.replace(items=scenario.to_dict()["items"][2:])
    assert run(fewer, engine="batch").cycles.demand.tolist() == demand["tea"]


def test_shared_costs_are_paid_once_and_the_books_balance():
    settings = {"suppliers.mill.joint_order_cost": 30, "learning.alpha": 0.5}
    result = both(random_catalogue(settings, adoption={"full_cost": 80, "exponent": 2}))
    cycles = result.cycles.groupby(["replication", "cycle"]).sum(numeric_only=True)
    assert cycles.adoption_cost.to_numpy() == pytest.approx(20)
    assert cycles.transaction_cost.to_numpy() == pytest.approx(30 * (cycles.ordered > 0))
    assert cycles.profit.mean() == pytest.approx(result.totals["mean"].profit)
    for column in ("profit_with_closing_value", "on_hand"):
        assert result.items[column].sum() == pytest.approx(result.totals["mean"][column])
    served = result.totals["mean"].cycle_service_level
    assert served == pytest.approx((result.cycles.unmet == 0).mean())
    first, ledger = cycles.loc[1], result.ledger
    assert first.profit.sum() == pytest.approx(
        (first.cash + first.escrow - first.payables).iloc[-1]
    )
    cash = (
        ledger.amount[ledger.debit == "cash"].sum() - ledger.amount[ledger.credit == "cash"].sum()
    )
    assert cash == pytest.approx(first.cash.iloc[-1])
    assert result.events[result.events.event == "placed"].contract.is_unique


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_moves_one_alpha_for_all_the_items(rule):
    frictions = {"contracts.conventional.shortfall": 0.2, "learning": {"rule": rule, "alpha": 0.3}}
    adoption = {"unit_saving": 1, "full_cost": 30, "exponent": 2}
    rows = both(random_catalogue(frictions, adoption=adoption)).cycles
    assert (rows.groupby(["replication", "cycle"]).alpha.nunique() == 1).all()
    assert (rows.alpha.nunique() > 1) == (rule != "fixed")
    if rule == "myopic":  # A₁·Q = 2·A₃·α, for the total demand Q
        assert rows.alpha.iloc[-1] == pytest.approx(sum(map(np.mean, SALES.values())) / 60)


def test_items_pass_through_a_depot_or_around_it():
    depot = {"name": "depot", "suppliers": [{"name": "mill", "base_cost": 3, "lead_days": 7}]}
    scenario = random_catalogue(
        {
            "items.salt.suppliers": [{"name": "depot", "base_cost": 6}],
            "items.salt.open_orders": [],
            "sites.depot.ordering.level": 0,
            "items.salt.sites.depot.ordering.level": 40,
            "sites.depot.adoption.full_cost": 9,
            "sites.depot.learning.alpha": 1,
        },
        sites=[depot],
    )
    result = both(scenario)
    at_depot = result.cycles[result.cycles.site == "depot"].groupby("item").sold.sum()
    assert at_depot["salt"] > 0 == at_depot["tea"]
    assert result.sites.profit.sum() == pytest.approx(result.totals["mean"].profit)
    assert result.totals["mean"].adoption_cost == 9


def test_a_change_reaches_one_item():
    changes = [{"cycle": 4, "set": {"items.tea.market.price": 100}}]
    rows = both(catalogue(changes=changes)).cycles.query("replication == 1 and cycle == 4")
    assert rows.revenue.tolist() == pytest.approx((rows.sold * [9, 10, 100]).tolist())


def test_joint_replenishment_comes_near_the_optimum():
    # Ordering every 0.0762 years, and the items every 1, 1, 4 and 3 orders, costs 2,067.65 per
    # year; stockpyl's tests have the same case. Closing stock is half a cycle's demand too low.
    demands, days = [86_000, 12_500, 1_400, 3_000], 2
    items = [
        {
            "name": f"part {units}",
            "demand": {"distribution": "constant", "value": units * days / 365},
        }
        for units in demands
    ]
    scenario = Scenario(
        cycle_days=days,
        cycles=840,
        replications=1,
        market={"price": 0, "stockout_penalty": 1},
        inventory={"carry_over": True, "backorders": True, "holding_cost": 0.24 * days / 365},
        suppliers=[{"name": "mill", "base_cost": 0, "order_cost": 15, "joint_order_cost": 40}],
        items=items,
    )
    result = run(scenario, trace=0)
    uncharged = 0.24 * sum(demands) * days / 365 / 2
    assert -result.totals["mean"].profit * 365 / days + uncharged == pytest.approx(
        2067.65, rel=0.03
    )
    assert result.policies.review_cycles.tolist() == [14, 14, 56, 42]


def test_a_lone_item_pays_the_joint_order_cost_too():
    assert (
        run(shop({"suppliers.A.joint_order_cost": 4})).cycles.transaction_cost.tolist() == [4] * 3
    )


TABLE = """\
Item;Supplier;Cost;Price;Lead days;On hand;Reorder point;Level;Demand mean;Demand sd;demand.season
0042;mill;5,5;9;;12;;30;8;;
0042;shop;7,0;;1;;;;;;
salt;;1,5;2;14;40;20;90;10;3;[1, 2]
"""


def test_a_table_gives_the_same_as_tables_in_the_file(tmp_path):
    (tmp_path / "items.csv").write_text(TABLE)
    (tmp_path / "orders.csv").write_text("item,supplier,units,due_day\n0042,shop,3,2\n")
    scenario = Scenario(**SHARED, items=tmp_path / "items.csv", open_orders=tmp_path / "orders.csv")
    code, salt = scenario.items["0042"], scenario.items["salt"]
    assert [(s.name, s.base_cost, s.lead_days) for s in code.suppliers] == [
        ("mill", 5.5, 7),
        ("shop", 7, 1),
    ]
    assert (code.demand.name, code.ordering.policy, code.open_orders[0].units) == (
        "poisson",
        "base-stock",
        3,
    )
    assert (salt.demand.name, salt.ordering.policy, salt.season) == ("gamma", "s-S", (1, 2))
    result = simulate(scenario, out=tmp_path / "out")
    (tmp_path / "items.csv").unlink()
    saved = load(tmp_path / "out")
    assert list(saved.items.index) == ["0042", "salt"] == list(saved.cycles["item"][:2])
    pd.testing.assert_frame_equal(simulate(saved.scenario).totals, result.totals)


def test_a_dataframe_with_blank_cells():
    frame = pd.DataFrame(
        {"item": [1, 2], "cost": [5, 6], "price": 9, "demand_mean": 4, "pack": [None, 6]}
    )
    items = Scenario(**SHARED, items=frame).items
    assert {name: own.suppliers[0].pack for name, own in items.items()} == {"1": None, "2": 6}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"items.slat.market.price": 1}, "no such item.*salt"),
        ({"items.salt.market.price": -1}, r"In items.salt: market.price = -1"),
        ({"items.salt.learning.alpha": 1}, "learning is not a key of an item"),
        ({"items.salt.adoption.full_cost": 1}, "shared by all the items"),
        ({"items": [{"name": "a"}, {"name": "a"}]}, 'two have name = "a"'),
        ({"items": [{"item": "a", "colour": "red"}]}, "column 'colour' is not known"),
        ({"items": [{"name": "a"}]}, "In items.a: demand is missing"),
        ({"open_orders": [{"supplier": "mill", "units": 1, "due_day": 0}]}, "is not an item"),
    ],
)
def test_bad_items_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        catalogue(settings)


def test_notes_are_grouped_by_kind():
    notes = run(
        random_catalogue(
            {"items.*.ordering.level": 0, "items.*.inventory.initial": 1, "items.*.open_orders": []}
        )
    ).notes
    assert len(notes) == len({note.code for note in notes}) <= 2
    assert "For the items" in notes[0]


def test_the_other_studies_take_items():
    scenario = random_catalogue(
        {"items.tea.suppliers": [{"name": "garden", "base_cost": 7}], "items.tea.open_orders": []},
        cycles=14,
        warmup=4,
        replications=20,
    )
    dearer = {"now": {}, "dearer": {"items.salt.suppliers.mill.base_cost": 7}}
    salt = run(scenario, engine="batch", trace=0).items.loc["salt"]
    loss = -np.diff(compare(scenario, variants=dearer, engine="batch").table.profit)[0]
    assert loss == pytest.approx(salt.sold)
    assert len(sweep(scenario, {"items.*.ordering.level": [5, 50]}, engine="batch").table) == 2
    best = optimize(scenario, {"items.salt.ordering.level": "20:40"}, engine="batch").scenario
    newsvendor = poisson.ppf(6 / 6.2, np.mean(SALES["salt"]))  # goods come before the demand
    assert best.items["salt"].ordering.parameters["level"] == pytest.approx(newsvendor, abs=2)


def test_stress_ranks_suppliers_by_the_damage_across_their_items():
    def part(name, supplier, units, margin):
        return {
            "name": name,
            "demand": {"distribution": "constant", "value": units},
            "market": {"price": 5 + margin},
            "ordering": {"level": units},
            "suppliers": [{"name": supplier, "base_cost": 5}],
        }

    items = [part("a", "bulk", 100, 1), part("b", "rare", 10, 8), part("c", "rare", 5, 8)]
    scenario = Scenario(cycle_days=7, replications=1, inventory={"carry_over": True}, items=items)
    table = stress(scenario, days=[21]).table
    assert table.supplier.tolist() == ["rare", "bulk"]
    assert table.profit_lost.tolist() == pytest.approx([3 * 15 * 8, 3 * 100])


@pytest.mark.parametrize("tool", [solve, make_env, optimize])
def test_tools_for_one_product_refuse_items(tool):
    with pytest.raises(InputError, match="items"):
        tool(catalogue())
