"""The six kinds of disruption, worked out from the model's rules."""

import pytest
from support.runs import mean_and_error, run, shop, steps, worked

TWO = [{"name": "A", "base_cost": 10}, {"name": "B", "base_cost": 12}]


def once(kind, start, days, **keys):
    return {"kind": kind, "start_day": start, "days": days, **keys}


def days_of(result, event):
    return list(result.events.day[result.events.event == event])


def buying(result):
    placed = result.events[result.events.event == "placed"]
    return list(zip(placed.cycle, placed.supplier, placed.units, strict=True))


def test_in_an_outage_orders_wait_but_goods_under_way_go_on():
    result = worked(shop({"suppliers.A.lead_days": 4}, disruptions=[once("outage", 2, 13)]))
    assert days_of(result, "shipped") == [0, 15, 20]
    assert days_of(result, "delivered") == [4, 19, 24]
    assert list(result.cycles.late_rate) == [0, 1, 0]


def test_an_outage_that_starts_during_the_paperwork_holds_the_order():
    keys = {"contracts.conventional.paperwork_days": 3}
    result = worked(shop(keys, disruptions=[once("outage", 3, 2), once("outage", 10, 3)]))
    assert days_of(result, "shipped") == [5, 13, 23]


@pytest.mark.parametrize(
    "spans",
    [
        [(8, 6), (12, 6)],  # overlapping
        [(12, 6), (8, 4)],  # end to start
        [(8, 10), (9, 3)],  # one inside the other
        [(8, 10), (8, 10)],  # identical spans
        [(15, 3), (12, 4), (8, 5)],
    ],
    ids=str,
)
def test_overlapping_outages_hold_until_the_last_ends(spans):
    result = worked(shop(disruptions=[once("outage", *span) for span in spans]))
    assert steps(result, 2) == [(10, "placed"), (18, "shipped"), (18, "delivered"), (18, "settled")]
    assert days_of(result, "disruption_end") == sorted(start + days for start, days in spans)


def test_an_order_held_by_an_outage_can_be_cancelled():
    def ending(days):
        keys = {"contracts.fines.cancel_after_days": 6}
        return steps(worked(shop(keys, disruptions=[once("outage", 0, days)])))[1:]

    assert ending(7) == [(6, "cancelled")]
    assert ending(6) == [(6, "shipped"), (6, "delivered"), (6, "settled")]


def test_a_transit_stop_holds_only_goods_that_would_arrive():
    result = worked(shop({"suppliers.A.lead_days": 4}, disruptions=[once("transit", 3, 9)]))
    assert days_of(result, "shipped") == [0, 10, 20]
    assert days_of(result, "delivered") == [12, 14, 24]


def test_a_disruption_strikes_one_supplier_or_all():
    def shipped(**target):
        keys = {"ordering.allocation": "shares", "cycles": 1}
        suppliers = [each | {"share": 0.5} for each in TWO]
        outage = once("outage", 0, 4, **target)
        events = worked(shop(keys, suppliers=suppliers, disruptions=[outage])).events
        return dict(events[events.event == "shipped"][["supplier", "day"]].values)

    assert shipped(supplier="B") == {"A": 0, "B": 4}
    assert shipped() == {"A": 4, "B": 4}


def test_capacity_factors_multiply_and_beat_the_minimum_order():
    cuts = [once("capacity", start, 99, supplier="A", factor=0.5) for start in (10, 20)]
    suppliers = [TWO[0] | {"capacity": 12, "minimum_order": 5}, TWO[1]]
    result = worked(shop(suppliers=suppliers, disruptions=cuts))
    assert buying(result) == [(1, "A", 10), (2, "A", 6), (2, "B", 4), (3, "A", 3), (3, "B", 7)]


def test_only_a_factor_of_zero_stops_a_supplier_without_a_capacity():
    cuts = [once("capacity", 10, 5, factor=0.1), once("capacity", 20, 5, factor=0)]
    assert list(worked(shop(disruptions=cuts)).cycles.ordered) == [10, 10, 0]


def test_a_price_factor_is_taken_at_ordering_and_moves_the_order():
    rises = [once("price", start, 99, supplier="A", factor=1.1) for start in (5, 15)]
    suppliers = [each | {"lead_days": 8} for each in TWO]
    result = worked(shop(suppliers=suppliers, disruptions=rises))
    assert list(result.cycles.procurement_cost) == pytest.approx([100, 110, 120])
    assert [supplier for _, supplier, _ in buying(result)] == ["A", "A", "B"]


def test_each_part_of_demand_takes_its_mean_factor():
    surges = [once("demand", 8, 10, factor=3), once("demand", 16, 4, factor=0.5)]
    # Cycle 2: six days at 3, two at 1.5 and two at 0.5.
    assert list(worked(shop(disruptions=surges)).cycles.demand) == pytest.approx([14, 22, 10])
    keys = {"demand.arrivals_per_cycle": 2, "suppliers.A.lead_days": 6, "ordering.quantity": 99}
    halves = worked(shop(keys, disruptions=surges)).cycles
    assert list(halves.unmet) == pytest.approx([5, 15, 5])
    assert list(halves.sold) == pytest.approx([9, 7, 5])


def test_a_network_failure_holds_and_taxes_only_smart_contracts():
    fees = {"smart": {"fee": 2}, "conventional": {"fee": 1}}
    failure = once("network", 5, 18, factor=4)
    result = worked(shop({"learning.alpha": 0.5}, contracts=fees, disruptions=[failure]))
    settled = result.events[result.events.event == "settled"]
    assert list(settled.day[settled.kind == "smart"]) == [0, 23, 23]
    assert list(settled.day[settled.kind == "conventional"]) == [0, 10, 20]
    assert list(result.cycles.transaction_cost) == [3, 9, 9]
    assert list(result.cycles.escrow) == [0, 50, 0]
    assert list(result.cycles.received) == [10, 10, 10]


def test_a_recurring_disruption_counts_from_each_end():
    result = worked(shop(disruptions=[{"kind": "outage", "days_between": 7, "days": 4}]))
    assert days_of(result, "disruption_start") == [7, 18, 29]
    assert days_of(result, "disruption_end") == [11, 22]


def test_a_disruption_without_gaps_never_lets_go():
    result = worked(shop(disruptions=[{"kind": "outage", "days_between": 0, "days": 2.5}]))
    assert list(result.cycles.on_order) == [10, 20, 30]


def test_like_disruptions_have_their_own_draws_and_may_overlap():
    days = {"distribution": "poisson", "mean": 6}
    identical = [{"kind": "outage", "days_between": 5, "days": days}] * 2
    starts = days_of(worked(shop(disruptions=identical, cycles=30)), "disruption_start")
    assert len(set(starts)) > 0.75 * len(starts) > 20


def test_a_recurring_disruption_is_in_force_for_its_share_of_the_time():
    spells = {
        "days_between": {"distribution": "exponential", "mean": 9},
        "days": {"distribution": "gamma", "mean": 3, "sd": 2},
    }
    stops = [{"kind": "demand", "factor": 0, **spells}]
    scenario = shop(disruptions=stops, cycles=50, warmup=5, replications=400)
    mean, error = mean_and_error(run(scenario, engine="batch"), "demand")
    assert abs(mean - 10 * 9 / 12) < 3 * error
