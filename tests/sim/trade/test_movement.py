"""How goods move between sites: order delays, rationing and inherited expiry, worked by hand."""

import numpy as np
import pytest
from support.runs import run, shop, worked

from experiments.notes import scenario_notes
from sim.distributions.estimate import Moments
from sim.trade.rationing import Claim, balanced_shares


def column(result, name, site="retailer"):
    return list(result.cycles[result.cycles.site == site][name])


def replay(*values):
    return {"distribution": "history", "values": values, "training": 0}


def chain(depot, settings=None):
    """The shop buys from the site A, in cycles of one day."""
    site = {"name": "A", "suppliers": [{"name": "mill", "base_cost": 4}]} | depot
    return shop({"cycle_days": 1, "inventory.carry_over": True, "sites": [site]}).replace(settings)


def delayed(settings=None):
    """The shop sells 6 in cycle 1 and orders them in cycle 2, from a depot that holds 4."""
    depot = {"inventory": {"initial": 4}, "ordering": {"level": 4}}
    keys = {
        "cycles": 8,
        "demand": replay(6, 0, 0, 0, 0, 0, 0, 0),
        "inventory.initial": 9,
        "ordering": {"policy": "base-stock", "level": 9},
        "suppliers.A.order_days": 2,
        "suppliers.A.lead_days": 1,
        "sites.A.suppliers.mill.lead_days": 2,
    }
    return chain(depot, keys).replace(settings)


def test_a_seller_acts_on_an_order_only_when_it_sees_it():
    result = worked(delayed())
    assert column(result, "demand", "A") == [0, 0, 0, 6, 0, 0, 0, 0]
    assert column(result, "ordered", "A") == [0, 0, 0, 6, 0, 0, 0, 0]
    assert column(result, "backlog", "A") == [0, 0, 0, 2, 2, 0, 0, 0]
    assert column(result, "received") == [0, 0, 0, 0, 4, 0, 2, 0]
    assert column(result, "late_rate")[4] == 0  # the promise allows for the delay


def test_an_unseen_order_is_no_outside_order_of_the_chain():
    totals = run(delayed({"cycles": 3})).totals["mean"]
    assert (totals.ordered, totals.backlog, totals.demand) == (0, 0, 2)


def test_paperwork_starts_once_an_outside_supplier_sees_the_order():
    settings = {"suppliers.A.order_days": 2, "contracts.conventional.paperwork_days": 3}
    events = worked(shop(settings, cycles=1)).events
    assert list(events.day[events.event == "shipped"]) == [5]


def test_a_seller_has_one_chance_to_fill_an_order_before_it_is_cancelled():
    settings = {"suppliers.A.promised_days": 0, "contracts.fines.cancel_after_days": 0}
    result = worked(delayed(settings | {"suppliers.A.lead_days": 0}))
    assert column(result, "received")[:4] == [0, 0, 0, 4]
    assert column(result, "missing")[:4] == [0, 0, 0, 2]


def scarce(rationing, settings=None):
    """The depot gets 12 units per cycle, and two shops each want 10."""
    depot = {"inventory": {"rationing": rationing}, "ordering": {"policy": "fixed", "quantity": 12}}
    scenario = chain(depot, {"ordering": {"policy": "base-stock", "level": 10}})
    sites = [*scenario.to_dict()["sites"], {"name": "outlet", "like": "retailer"}]
    return scenario.replace(sites=sites).replace(settings)


def test_a_higher_priority_comes_before_an_older_order():
    settings = {"sites.outlet.suppliers.A.priority": -1}
    result = worked(scarce("priority", settings))
    assert (column(result, "sold"), column(result, "sold", "outlet")) == ([10] * 3, [2] * 3)
    assert column(worked(scarce("oldest", settings)), "sold")[0] == 6


@pytest.mark.parametrize(("rationing", "priority"), [("oldest", 1), ("priority", 0)])
def test_priorities_that_do_nothing_are_noted(rationing, priority):
    notes = scenario_notes(scarce(rationing, {"sites.outlet.suppliers.A.priority": priority}))
    assert any('sites.A.inventory.rationing = "priority"' in note for note in notes)


def test_balanced_rationing_equalises_the_safety_factors():
    # (x - 10) / 1 = (12 - x - 10) / 3 at x = 8.
    settings = {
        "demand": {"distribution": "discrete", "values": [9, 11]},
        "sites.outlet.demand": {"distribution": "discrete", "values": [7, 13]},
    }
    result = worked(scarce("balanced", settings))
    assert column(result, "received")[0] == pytest.approx(8)
    assert column(result, "received", "outlet")[0] == pytest.approx(4)


def test_balanced_shares_stay_within_what_each_buyer_has_ordered():
    claims = [
        Claim(waiting, secured, Moments(10.0, 4.0))
        for waiting, secured in [(3.0, 0.0), (20.0, 5.0), (20.0, 9.0), (0.0, -50.0)]
    ]
    shares = balanced_shares(np.array([2.0, 5.0, 13.0]), claims)
    np.testing.assert_allclose(np.transpose(shares), [[2, 0, 0, 0], [3, 2, 0, 0], [3, 7, 3, 0]])


def ageing(settings=None):
    """The depot's 10 units expire at the close of cycle 3. The shop orders them in cycle 2."""
    depot = {
        "inventory": {"shelf_life": 3, "initial": 10},
        "ordering": {"policy": "fixed", "quantity": 0},
    }
    keys = {
        "cycles": 5,
        "demand": replay(0, 0, 3, 3, 3),
        "inventory.expiry": "inherited",
        "ordering.quantity": 0,
        "changes": [
            {"cycle": 2, "set": {"ordering.quantity": 10}},
            {"cycle": 3, "set": {"ordering.quantity": 0}},
        ],
    }
    return chain(depot, keys).replace(settings)


@pytest.mark.parametrize(
    ("settings", "sold", "salvaged"),
    [
        ({"inventory.expiry": "restarted", "inventory.shelf_life": 3}, [3, 3, 0], [0, 0, 4, 0]),
        ({"inventory.shelf_life": 3}, [3, 0, 0], [0, 7, 0, 0]),
        ({}, [3, 0, 0], [0, 7, 0, 0]),
        ({"inventory.shelf_life": 1}, [0, 0, 0], [10, 0, 0, 0]),
        ({"suppliers.A.lead_days": 1}, [3, 0, 0], [0, 7, 0, 0]),
        ({"suppliers.A.lead_days": 2, "inventory.backorders": True}, [0, 0, 0], [0, 0, 10, 0]),
    ],
)
def test_goods_keep_the_expiry_date_that_they_had_at_the_seller(settings, sold, salvaged):
    result = worked(ageing(settings))
    assert (column(result, "sold")[2:], column(result, "salvaged")[1:]) == (sold, salvaged)


@pytest.mark.parametrize(("issue", "salvaged"), [("oldest", [7, 0]), ("newest", [0, 4])])
def test_the_sellers_order_of_issue_decides_which_dates_are_shipped(issue, salvaged):
    fresh = {"sites.A.ordering.quantity": 10, "ordering.quantity": 10}
    changes = [{"cycle": 2, "set": fresh}, {"cycle": 3, "set": dict.fromkeys(fresh, 0)}]
    result = worked(ageing({"changes": changes, "sites.A.inventory.issue": issue}))
    assert column(result, "salvaged")[2:4] == salvaged


def test_the_note_on_restarted_shelf_life_names_the_key_and_is_then_silent():
    def notes(expiry):
        found = scenario_notes(ageing({"inventory.expiry": expiry}))
        return [note for note in found if note.code == "shelf-life-restarts"]

    assert 'inventory.expiry = "inherited"' in notes("restarted")[0]
    assert not notes("inherited")
