"""Ties at a cycle boundary, worked out from the model's rules. `day` is one cycle's length."""

import pytest
from support.runs import run, shop, steps, worked

pytestmark = pytest.mark.parametrize("day", [10, 0.1, 0.7, 10 / 3, 365 / 12])


def log(result, day):
    """(time in cycles, cycle, contract or 0, event), for every event."""
    rows = result.events.fillna({"contract": 0})
    return list(zip((rows.day / day).round(6), rows.cycle, rows.contract, rows.event, strict=True))


def test_at_a_boundary_disruptions_come_first_then_deliveries_then_the_order(day):
    scenario = shop(
        {"suppliers.A.lead_days": day},
        cycle_days=day,
        disruptions=[{"kind": "price", "start_day": day, "days": day, "factor": 2}],
    )
    result = worked(scenario)
    assert log(result, day) == [
        (0, 1, 1, "placed"),
        (0, 1, 1, "shipped"),
        (1, 2, 0, "disruption_start"),
        (1, 2, 1, "delivered"),
        (1, 2, 1, "settled"),
        (1, 2, 2, "placed"),
        (1, 2, 2, "shipped"),
        (2, 3, 0, "disruption_end"),
        (2, 3, 2, "delivered"),
        (2, 3, 2, "settled"),
        (2, 3, 3, "placed"),
        (2, 3, 3, "shipped"),
    ]
    assert list(result.events.amount[result.events.event == "placed"]) == [100, 200, 100]
    assert list(result.cycles.sold) == [0, 10, 10]
    assert list(result.cycles.procurement_cost) == [0, 100, 200]


def test_the_rule_sees_the_old_cycle_and_sets_the_new_order(day):
    shown = []

    def rule(seen):
        shown.append((seen.cycle, seen.received, seen.on_order))
        return seen.cycle / 4

    events = run(shop({"suppliers.A.lead_days": day}, cycle_days=day), rule=rule).events
    assert shown == [(1, 0, 10), (2, 10, 10)]  # and it is not asked after the last
    funded = events[events.event == "funded"]
    assert list(zip(funded.cycle, funded.units, strict=True)) == [(2, 2.5), (3, 5)]


def test_the_order_allows_for_a_short_delivery_at_the_same_instant(day):
    scenario = shop(
        {"suppliers.A.lead_days": day, "contracts.conventional.shortfall": 0.5},
        cycle_days=day,
        ordering={"policy": "base-stock", "level": 30},
        inventory={"carry_over": True},
    )
    # 15 of the first 30 arrive; then 5 are left and 7.5 arrive.
    assert list(worked(scenario).cycles.ordered) == [30, 15, 17.5]


@pytest.mark.parametrize("cycles", [1, 3, 7])
def test_a_lead_time_of_whole_cycles_is_the_textbooks(day, cycles):
    for paperwork in (0, day / 3):
        delays = {
            "contracts.conventional.paperwork_days": paperwork,
            "suppliers.A.lead_days": cycles * day - paperwork,
        }
        rows = worked(shop(delays, cycle_days=day, cycles=60)).cycles
        assert list(rows.received) == [0] * cycles + [10] * (60 - cycles)
        assert rows.late_rate.max() == 0


def test_a_lead_time_just_short_of_a_cycle_serves_that_cycle(day):
    for early, sold in ((1e-8, 10), (1e-10, 0)):  # times are rounded to 1e-9 day
        scenario = shop({"suppliers.A.lead_days": day - early}, cycle_days=day)
        assert worked(scenario).cycles.sold[0] == sold


def test_a_settlement_on_the_boundary_belongs_to_the_new_cycle(day):
    terms = {"shortfall": 0.2, "paperwork_days": day / 3, "settlement_days": day / 3}
    scenario = shop(
        {"suppliers.A.lead_days": day / 3 - day / 7},
        cycle_days=day,
        contracts={
            "conventional": terms | {"settlement_days": day / 3 + day / 7},
            "fines": {"short": 0.5},
        },
    )
    rows = worked(scenario).cycles
    assert list(rows.supplier_fines) == [0, 10, 10]
    assert list(rows.payables) == [80, 80, 80]


def test_an_outage_holds_the_order_at_its_start_but_not_at_its_end(day):
    outage = {"kind": "outage", "start_day": day, "days": 2 * day}
    result = worked(shop(cycle_days=day, cycles=4, disruptions=[outage]))
    assert [entry[:3] for entry in log(result, day) if entry[3] == "shipped"] == [
        (0, 1, 1),
        (3, 4, 2),
        (3, 4, 3),
        (3, 4, 4),
    ]
    assert list(result.cycles.received) == [10, 0, 0, 30]


def test_a_transit_stop_holds_the_delivery_at_its_start_but_not_at_its_end(day):
    stop = {"kind": "transit", "start_day": day, "days": day}
    scenario = shop({"suppliers.A.lead_days": day}, cycle_days=day, disruptions=[stop])
    assert list(worked(scenario).cycles.received) == [0, 0, 20]


def test_a_delivery_wins_over_a_cancellation_at_the_same_instant(day):
    def ending(lead_days):
        keys = {
            "suppliers.A.lead_days": lead_days,
            "suppliers.A.promised_days": day / 3,
            "contracts.fines.cancel_after_days": day + 2 * day / 3,
        }
        result = worked(shop(keys, cycle_days=day))
        return [entry for entry in log(result, day) if entry[2] == 1][2:]

    assert ending(2 * day) == [(2, 3, 1, "delivered"), (2, 3, 1, "settled")]
    assert ending(2 * day + 1e-8) == [(2, 3, 1, "cancelled")]


def test_inside_a_cycle_demand_comes_before_a_delivery_at_the_same_instant(day):
    for lead, sold in ((day / 4 - 1e-8, 10), (day / 4, 7.5), (3 * day / 4, 2.5)):
        keys = {"suppliers.A.lead_days": lead, "demand.arrivals_per_cycle": 4}
        assert list(worked(shop(keys, cycle_days=day)).cycles.sold) == [sold] * 3


def test_what_is_due_at_the_horizon_stays_open(day):
    delays = {kind: {"settlement_days": day} for kind in ("smart", "conventional")}
    keys = {"suppliers.A.lead_days": day, "learning.alpha": 0.3}
    result = worked(shop(keys, cycle_days=day, cycles=2, contracts=delays))
    last_steps = [steps(result, number)[-1][1] for number in (1, 2, 3, 4)]
    assert last_steps == ["delivered", "delivered", "shipped", "shipped"]
    last = result.cycles.iloc[-1]
    # Two smart contracts of 30 are in escrow, and the first order is delivered but not paid.
    assert (last.on_order, last.escrow, last.payables, last.cash) == (10, 60, 100, 200 - 60)
    totals = result.totals["mean"]
    assert (totals.final_on_order, totals.final_escrow, totals.final_payables) == (10, 60, 100)
