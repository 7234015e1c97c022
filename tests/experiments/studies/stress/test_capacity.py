"""A supplier that is out makes nothing, so only spare capacity makes up for the outage."""

import math

import pytest
from support.runs import shop

from experiments import stress

# Ten units per day come at once from a supplier that can make 12, and nothing is left at a close.
TIGHT = shop(
    {"suppliers.A.capacity": 12},
    cycle_days=1,
    market={"price": 20, "stockout_penalty": 1},
    inventory={"carry_over": True, "backorders": True},
    ordering={"policy": "base-stock", "level": 10},
)


def backlog_cost(days, spare):
    """Sum the closing backlogs, which grow by 10 per day and then fall by the spare capacity."""
    peak = 10 * days
    return sum(range(10, peak + 1, 10)) + sum(
        peak - spare * day for day in range(1, math.ceil(peak / spare))
    )


def depot(capacity_of_link=math.inf, capacity_of_mill=math.inf):
    seller = {
        "name": "depot",
        "ordering": {"policy": "base-stock", "level": 10},
        "inventory": {"initial": 10},
        "suppliers": [{"name": "mill", "base_cost": 10, "capacity": capacity_of_mill}],
    }
    link = {"name": "depot", "base_cost": 10, "capacity": capacity_of_link}
    return TIGHT.replace(suppliers=[link], sites=[seller])


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_a_backlog_clears_at_the_spare_capacity_however_long_that_takes(engine):
    row = stress(TIGHT, 12, start=3, engine=engine).table.iloc[0]
    assert row.profit_lost == pytest.approx(backlog_cost(12, spare=2))
    assert row.days_to_recover == 59  # a backlog of 120 is gone at the 60th close
    assert row.settled


@pytest.mark.parametrize(
    ("chain", "supplier"),
    [(depot(capacity_of_link=12), "depot"), (depot(capacity_of_mill=12), "mill")],
)
def test_a_capacity_anywhere_in_a_chain_slows_the_recovery(chain, supplier):
    result = stress(chain, 6, start=5)
    row = result.table.set_index("supplier").loc[supplier]
    # Sixty units at 2 per day, give or take the depot's one day of stock.
    assert 24 <= row.days_to_recover <= 31
    assert any("still receives goods" in note for note in result.notes) == (supplier == "mill")


@pytest.mark.parametrize(("review", "start"), [(1, 3), (2, 3), (2, 4)])
def test_part_of_a_review_period_loses_its_share_of_the_capacity(review, start):
    keys = {"suppliers.A.capacity": 10 * review, "ordering.review_cycles": review}
    weekly = TIGHT.replace(keys | {"ordering.level": 10 * review}, cycle_days=7)
    paths = stress(weekly, [3, 17], start=start).by_cycle
    # With no spare capacity, the production of the days out is never made up.
    last = paths.groupby("days")["stock_change"].last()
    assert list(last) == pytest.approx([-10 * 3 / 7, -10 * 17 / 7])


def test_a_recovery_too_slow_to_follow_is_not_given_as_the_whole_loss():
    result = stress(TIGHT.replace({"suppliers.A.capacity": 10.01}), 12, start=3)
    assert math.isnan(result.table["days_to_recover"][0])
    assert "the loss was still going on" in result.finding
    assert any("may be much larger" in note for note in result.notes)
