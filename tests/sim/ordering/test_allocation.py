"""Splitting an order between suppliers."""

import pytest
from support.runs import shop, worked


def split(quantity, settings=None):
    """What each of A (at 12), B (at 10) and C (at 11) is given of one order."""
    suppliers = [
        {"name": at, "base_cost": cost} for at, cost in zip("ABC", (12, 10, 11), strict=True)
    ]
    ordering = {"ordering.quantity": quantity, "ordering.allocation": "cheapest"}
    scenario = shop(ordering, cycles=1, suppliers=suppliers)
    events = worked(scenario.replace(settings)).events
    return events[events.event == "placed"].groupby("supplier").units.sum().to_dict()


def down(*names):
    return [{"kind": "outage", "supplier": name, "start_day": 0, "days": 5} for name in names]


CAPS = {"suppliers.A.capacity": 50, "suppliers.B.capacity": 20, "suppliers.C.capacity": 30}
SHARES = {"ordering.allocation": "shares", "suppliers.A.share": 0.25, "suppliers.C.share": 0.75}


def test_the_cheapest_is_filled_first():
    assert split(60) == {"B": 60}
    assert split(60, CAPS) == {"A": 10, "B": 20, "C": 30}
    assert split(999, CAPS) == {"A": 50, "B": 20, "C": 30}
    assert split(0) == {}


def test_readiness_counts_in_who_is_cheapest_and_a_tie_goes_to_the_first_listed():
    assert split(5, {"adoption.readiness_saving": 4, "suppliers.A.readiness": 0.5}) == {"A": 5}


def test_suppliers_that_are_down_are_tried_last():
    assert split(60, {"disruptions": down("B")}) == {"C": 60}
    assert split(90, CAPS | {"disruptions": down("B")}) == {"A": 50, "B": 10, "C": 30}
    assert split(60, {"disruptions": down("A", "B", "C")}) == {"B": 60}


def test_an_order_below_the_minimum_is_raised_to_it():
    least = {"suppliers.A.minimum_order": 9, "suppliers.C.minimum_order": 15}
    assert split(21, CAPS | least) == {"B": 20, "C": 15}
    assert split(20, CAPS | least) == {"B": 20}


def test_rounding_error_triggers_no_minimum_order():
    keys = {
        "suppliers.B.capacity": 0.1,
        "suppliers.C.capacity": 0.2,
        "suppliers.A.minimum_order": 9,
    }
    assert split(0.1 + 0.2, keys) == pytest.approx({"B": 0.1, "C": 0.2})


def test_shares_hold_whoever_is_down_and_an_overflow_is_not_moved():
    assert split(80, SHARES | {"disruptions": down("C")}) == {"A": 20, "C": 60}
    assert split(80, SHARES | CAPS) == {"A": 20, "C": 30}
    assert split(8, SHARES | {"suppliers.A.minimum_order": 5}) == {"A": 5, "C": 6}
