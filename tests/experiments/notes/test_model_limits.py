"""Notes on what the model leaves out: production lost to an outage, and the age of goods."""

import pytest
from support.runs import run, shop

from experiments.notes import scenario_notes

OUTAGE = {"kind": "outage", "supplier": "A", "start_day": 10, "days": 30}
STOPPED = OUTAGE | {"kind": "capacity", "factor": 0}
TIGHT = shop({"suppliers.A.capacity": 12}, cycles=6, disruptions=[OUTAGE])
BACKED = [{"name": "A", "base_cost": 10, "capacity": 12}, {"name": "B", "base_cost": 11}]


def test_a_users_outage_still_ships_all_that_was_held_and_is_explained():
    result = run(TIGHT)
    assert list(result.cycles["received"]) == [10, 0, 0, 0, 40, 10]
    assert any("catch-up exceeds the capacity" in note for note in result.notes)


@pytest.mark.parametrize(
    ("keys", "noted"),
    [
        ({"suppliers.A.capacity": 45}, False),  # which makes up 30 units in one cycle
        ({"suppliers": BACKED}, False),  # B takes the orders
        ({"disruptions": [OUTAGE, STOPPED]}, False),
        ({"disruptions": [{"kind": "outage", "days_between": 90, "days": 10}]}, True),
        (
            {
                "suppliers": [row | {"share": 0.5} for row in BACKED],
                "ordering.allocation": "shares",
            },
            True,
        ),
    ],
)
def test_the_catch_up_is_explained_only_where_it_outruns_the_capacity(keys, noted):
    assert any("catch-up" in note for note in scenario_notes(TIGHT.replace(keys))) == noted


@pytest.mark.parametrize(
    ("at_shop", "at_depot", "noted"),
    [(2, 2, True), (2, None, True), (None, 2, True), (None, None, False)],
)
def test_a_shelf_life_that_restarts_at_a_site_is_named(at_shop, at_depot, noted):
    depot = {
        "name": "A",
        "inventory": {"carry_over": True, "shelf_life": at_depot},
        "suppliers": [{"name": "farm", "base_cost": 5}],
    }
    chain = shop(inventory={"carry_over": True, "shelf_life": at_shop}, sites=[depot])
    words = "Shelf life restarts at each site: goods that retailer receives from A"
    assert any(note.startswith(words) for note in scenario_notes(chain)) == noted
