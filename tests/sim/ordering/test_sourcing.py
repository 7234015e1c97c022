"""Pack rounding, price breaks, and the allocation `auto`."""

import math
from operator import attrgetter

import pytest
from support.runs import assert_same, run, shop, worked

from sim import InputError, Scenario

CARRIED = {"carry_over": True, "holding_cost": 0.1}
BREAKS = [{"units": 400, "base_cost": 0.72}, {"units": 800, "base_cost": 0.68}]


def first_order(quantity, **keys):
    suppliers = [{"name": "A", "base_cost": 10, **keys}, {"name": "B", "base_cost": 11}]
    return worked(shop({"ordering.quantity": quantity}, suppliers=suppliers, cycles=1)).cycles


@pytest.mark.parametrize(
    ("rounding", "quantity", "ordered"),
    [
        *(("up", 106, 200), ("down", 106, 100), ("down", 99, 0), ("down", 200, 200)),
        *(("nearest", 149, 100), ("nearest", 150, 200)),
    ],
)
def test_packs_are_rounded_and_the_rest_goes_to_nobody_else(rounding, quantity, ordered):
    assert first_order(quantity, pack=100, pack_rounding=rounding).ordered[0] == ordered


def test_rounding_down_keeps_the_minimum_and_passes_on_what_exceeds_capacity():
    keys = {"pack": 100, "pack_rounding": "down"}
    assert first_order(20, minimum_order=150, **keys).ordered[0] == 200
    assert first_order(330, capacity=250, **keys).procurement_cost[0] == 200 * 10 + 130 * 11


@pytest.mark.parametrize(
    ("kind", "quantity", "cost"),
    [
        *(("all-units", 399, 3990), ("all-units", 400, 3600), ("all-units", 900, 6300)),
        *(("incremental", 400, 4000), ("incremental", 900, 4000 + 3600 + 700)),
    ],
)
def test_price_breaks(kind, quantity, cost):
    breaks = [{"units": 400, "base_cost": 9}, {"units": 800, "base_cost": 7}]
    rows = first_order(quantity, price_breaks=breaks, break_kind=kind)
    assert rows.procurement_cost[0] == pytest.approx(cost)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"price_breaks": BREAKS[::-1]}, "rising order of units"),
        ({"price_breaks": [{"units": 0, "base_cost": 1}]}, "units = 0"),
        ({"pack_rounding": "half"}, "pack_rounding"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        first_order(1, **keys)


def with_backup(days, lead_days, allocation="auto"):
    """A shop that holds one cycle's demand, and whose supplier is down from its second order."""
    suppliers = [{"name": "A", "base_cost": 10, "lead_days": 5}]
    return shop(
        cycles=8,
        inventory=CARRIED,
        ordering={"policy": "base-stock", "level": 10, "allocation": allocation},
        suppliers=suppliers
        + [{"name": "B", "base_cost": 11, "lead_days": lead_days}] * bool(lead_days),
        disruptions=[{"kind": "outage", "supplier": "A", "start_day": 10, "days": days}],
    )


@pytest.mark.parametrize("days", [1, 15, 30])
def test_a_backup_that_would_deliver_later_is_not_used(days):
    assert_same(worked(with_backup(days, 60)).cycles, run(with_backup(days, None)).cycles)
    assert run(with_backup(days, 60, "cheapest")).cycles.unmet.sum() >= 60


def test_a_near_backup_is_used_for_a_long_outage_but_not_for_a_moment():
    long, moment = (worked(with_backup(days, 5)).cycles for days in (30, 0.1))
    assert long.procurement_cost.tolist() == [100, 110, 110, 110, 100, 100, 100, 100]
    assert set(moment.procurement_cost) == {100}


def test_outages_that_follow_without_a_break_count_as_one():
    always = {"kind": "outage", "supplier": "A", "days_between": 0, "days": 0.5}
    rows = worked(with_backup(1, 5).replace(disruptions=[always])).cycles
    assert set(rows.procurement_cost) == {110}


def test_orders_that_an_outage_holds_are_not_counted_on():
    # The backup can supply 25 of the 40 per week. All 25 are needed from the first week on, and
    # the other 15, which wait at the mill, must not pass for stock that is on its way.
    scenario = shop(
        {"demand.value": 40, "demand.arrivals_per_cycle": 7, "market.price": 30},
        cycles=14,
        cycle_days=7,
        inventory={"carry_over": True, "holding_cost": 0.2, "initial": 130},
        ordering={"policy": "base-stock", "level": 130},
        suppliers=[
            {"name": "mill", "base_cost": 12, "lead_days": 10},
            {"name": "local", "base_cost": 16, "lead_days": 3, "capacity": 25},
        ],
        disruptions=[{"kind": "outage", "supplier": "mill", "start_day": 28, "days": 60}],
    )
    placed = worked(scenario).events.query("event == 'placed' and supplier == 'local'")
    assert placed.query("day < 70").units.tolist() == pytest.approx([25] * 6)


def two_depots(**keys):
    """The cheaper depot starts empty, and its own supplier takes five cycles."""

    def depot(name, initial):
        return {
            "name": name,
            "inventory": {"initial": initial},
            "ordering": {"level": initial},
            "suppliers": [{"name": f"{name} mill", "base_cost": 5, "lead_days": 50}],
        }

    return shop(
        inventory=CARRIED,
        ordering={"policy": "base-stock", "level": 10},
        suppliers=[{"name": "near", "base_cost": 10}, {"name": "other", "base_cost": 10.5}],
        sites=[depot("near", 0), depot("other", 100)],
    ).replace(keys)


def test_a_buyer_does_not_wait_at_an_empty_depot():
    assert worked(two_depots()).totals["mean"].fill_rate == 1


def test_with_stock_everywhere_it_is_cheapest():
    stocked = two_depots(**{"sites.near.inventory.initial": 100})
    assert_same(
        run(stocked).cycles, run(stocked.replace({"ordering.allocation": "cheapest"})).cycles
    )


def test_a_users_code_sees_free_stock_backlog_and_the_end_of_an_outage():
    seen = []

    def policy(now):
        availability = attrgetter("free_stock", "backlog", "down_until")
        seen.append({name: availability(state) for name, state in now.suppliers.items()})
        return {"near": 4}

    outage = {"kind": "outage", "supplier": "other", "start_day": 5, "days": 12}
    run(two_depots(disruptions=[outage]), policy=policy)
    assert seen[1] == {"near": (0, 4, 0), "other": (100, 0, 17)}
    run(shop(), policy=lambda now: seen.append(now.suppliers["A"].free_stock) or 0)
    assert seen[-1] == math.inf


@pytest.mark.parametrize("days", [3, 7, 14, 30])
def test_with_lost_sales_auto_does_as_well_as_always_turning_to_the_backup(days):
    def profit(allocation):
        scenario = Scenario(
            cycles=20,
            cycle_days=7,
            replications=100,
            demand={"distribution": "poisson", "mean": 40, "arrivals_per_cycle": 7},
            market={"price": 25, "stockout_penalty": 5},
            inventory={"carry_over": True, "holding_cost": 0.2},
            ordering={"level": 130, "allocation": allocation},
            suppliers=[
                {"name": "mill", "base_cost": 12, "lead_days": 10},
                {"name": "local", "base_cost": 16, "lead_days": 3, "capacity": 25},
            ],
            disruptions=[{"kind": "outage", "supplier": "mill", "start_day": 49, "days": days}],
        )
        totals = run(scenario, engine="batch", trace=0, twin=False).totals
        return totals["mean"].profit_with_closing_value

    assert profit("auto") > profit("cheapest") - 0.5
