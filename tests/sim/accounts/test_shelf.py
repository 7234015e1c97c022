"""Shelf life, in cases worked by hand and against a list of the units of each age."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.runs import assert_same, run, shop, worked
from support.scenarios import one_of, quick

from sim import InputError, Scenario, solve
from sim.accounts.shelf import Shelf


def perishable(settings=None, **inventory):
    return shop(settings, cycles=6, inventory={"shelf_life": 2, **inventory})


@pytest.mark.parametrize(
    ("issue", "expired", "on_hand"),
    [
        # 14 come and 10 go. The stock grows by 4, until over 10 are left from the cycle before.
        ("oldest", [0, 0, 0, 2, 4, 4], [4, 8, 12, 14, 14, 14]),
        # The fresh 14 serve everyone, so each cycle's spare 4 expire at the next close.
        ("newest", [0, 4, 4, 4, 4, 4], [4, 4, 4, 4, 4, 4]),
    ],
)
def test_expired_units_are_salvaged_and_pay_no_holding_cost(issue, expired, on_hand):
    keys = {"ordering.quantity": 14, "market.salvage": -3}
    rows = worked(perishable(keys, issue=issue, holding_cost=0.5)).cycles
    assert (list(rows.salvaged), list(rows.on_hand)) == (expired, on_hand)
    assert list(rows.profit) == list(200 - 140 - 3 * np.array(expired) - 0.5 * np.array(on_hand))
    # What expires had been carried at its cost of 10.
    assert list(rows.accrued_profit) == list(100 - 13 * rows.salvaged - 0.5 * rows.on_hand)


def test_initial_stock_came_in_cycle_1_and_what_expires_is_ordered_again():
    ordering = {"policy": "base-stock", "level": 30}
    rows = worked(perishable({"ordering": ordering, "suppliers.A.lead_days": 10}, initial=50))
    # 30 of the 50 expire at the second close. The order of cycle 3 comes in cycle 4.
    assert list(rows.cycles.salvaged) == [0, 30, 0, 0, 10, 0]
    assert list(rows.cycles.ordered) == [0, 0, 30, 0, 10, 20]
    assert list(rows.cycles.unmet) == [0, 0, 10, 0, 0, 0]


def test_newest_first_takes_old_units_until_the_delivery_comes():
    keys = {"demand.arrivals_per_cycle": 2, "suppliers.A.lead_days": 7}
    rows = worked(perishable(keys, issue="newest", initial=12)).cycles
    # Cycle 1 leaves 12. In cycle 2, 5 of them go on day 5, and the delivery serves day 10.
    # That leaves 5 of it, which all go on day 5 of cycle 3.
    assert list(rows.salvaged) == [0, 7, 0, 0, 0, 0]


def test_units_that_serve_a_backlog_never_age():
    keys = {"ordering.quantity": 45, "ordering.review_cycles": 4, "suppliers.A.lead_days": 10}
    rows = worked(perishable(keys, backorders=True)).cycles
    # Of the 45 that come in cycle 2, 10 are owed, 20 sell in two cycles, and 15 expire.
    assert list(rows.salvaged) == [0, 0, 15, 0, 0, 0]
    assert list(rows.backlog) == [10, 0, 0, 10, 20, 0]


@pytest.mark.parametrize("policy", ["newsvendor", "safety-stock"])
def test_a_life_of_one_cycle_is_no_carry_over(policy):
    keys = {"ordering.policy": policy, "suppliers.A.lead_days": 10, "market.salvage": 2}
    plain = shop(keys, demand={"distribution": "poisson", "mean": 10}, cycles=8)
    assert_same(run(plain).cycles, run(plain.replace({"inventory.shelf_life": 1})).cycles)


_MOVES = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 6)), min_size=1, max_size=3)


@quick(60)
@given(one_of(1, 2, 3, 6), st.booleans(), st.lists(_MOVES, min_size=8, max_size=14))
def test_it_agrees_with_a_list_of_each_units_arrival(life, oldest_first, cycles):
    shelf, units = Shelf(life, oldest_first), []
    for cycle, moves in enumerate(cycles):
        for arriving, wanted in moves:
            units += [cycle] * arriving
            taken = min(wanted, len(units))
            units = units[taken:] if oldest_first else units[: len(units) - taken]
            shelf.withdraw(float(taken), float(len(units)))
        fresh = [came for came in units if cycle - came + 1 < life]
        assert shelf.expire(float(len(units))) == len(units) - len(fresh)
        units = fresh


def test_a_shelf_life_implies_carried_stock_and_is_saved_only_if_set():
    scenario = Scenario.load("adaptive", {"inventory.shelf_life": 3})
    assert scenario.ordering.policy == "auto"
    saved = scenario.to_dict()
    assert (saved["inventory"]["carry_over"], saved["inventory"]["issue"]) == (True, "oldest")
    assert Scenario(**saved) == scenario
    assert {"inventory.shelf_life", "inventory.issue"} <= set(solve(scenario).left_out)
    lasting = scenario.replace({"inventory.shelf_life": math.inf})
    assert lasting == Scenario.load("adaptive", {"inventory.carry_over": True})
    assert not {"shelf_life", "issue"} & lasting.to_dict()["inventory"].keys()


@pytest.mark.parametrize(
    ("inventory", "message"),
    [
        ({"carry_over": False}, r"inventory.shelf_life = 2 .* Set inventory.carry_over = true"),
        ({"shelf_life": 0}, "inventory.shelf_life = 0 .* at least 1"),
        ({"shelf_life": 2.5}, "inventory.shelf_life = 2.5 .* whole number"),
        ({"shelf_life": 1001}, "at most 1,000, which is the limit"),
        ({"issue": "fifo"}, 'inventory.issue = "fifo" is not known.*oldest'),
    ],
)
def test_bad_keys_are_refused(inventory, message):
    with pytest.raises(InputError, match=message):
        perishable(**inventory)
