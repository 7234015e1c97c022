"""The note on timing within a cycle, and the step that new scenarios are given."""

import pytest

from experiments import compare, fit, simulate, stress
from sim import Scenario
from sim.time.steps import dividing_step

CODE = "timing-within-cycle"


def shop(lead_days, **keys):
    """Steady sales of 20 per day, in cycles of 10 days. A unit costs 0.05 per day to hold."""
    return Scenario(
        cycles=10,
        warmup=4,
        cycle_days=10,
        replications=2,
        demand={"distribution": "constant", "value": 200, "arrivals_per_cycle": 10},
        market={"price": 12},
        inventory={"carry_over": True, "holding_cost": 0.5, "initial": 200},
        suppliers=[{"name": "mill", "base_cost": 10, "lead_days": lead_days}],
    ).replace(keys)


def chain(depot_level, mill_days=3, **keys):
    depot = {
        "name": "depot",
        "inventory": {"holding_cost": 0.001, "initial": depot_level},
        "ordering": {"level": depot_level},
        "suppliers": [{"name": "mill", "base_cost": 9, "lead_days": mill_days}],
    }
    supplier = {"name": "depot", "base_cost": 10, "lead_days": 1}
    settings = {"ordering.level": 320, "inventory.holding_cost": 0.001, "suppliers": [supplier]}
    return shop(1, sites=[depot], **settings).replace(keys)


def note_on(result):
    return next((note for note in result.notes if note.code == CODE), None)


def compared(scenario, key, values):
    return compare(scenario, variants={str(value): {key: value} for value in values})


def test_a_verdict_that_rests_on_closing_stock_gets_the_note_until_steps_are_set():
    # A delivery on day 8 leaves 160 units at the close, and one on day 10 leaves none.
    note = note_on(compared(shop(8), "suppliers.mill.lead_days", (8, 10)))
    assert "roughly 80 per cycle" in note
    assert "step_days = 1 " in note
    assert note_on(compared(shop(8, step_days=5), "suppliers.mill.lead_days", (8, 10)))
    assert not note_on(compared(shop(8, step_days=1), "suppliers.mill.lead_days", (8, 10)))


def test_a_verdict_that_timing_cannot_turn_gets_no_note():
    assert not note_on(compared(shop(10), "suppliers.mill.lead_days", (10, 20)))
    assert not note_on(compared(shop(5), "suppliers.mill.base_cost", (10, 11)))
    cheap_to_hold = shop(8, **{"inventory.holding_cost": 0.001})
    assert not note_on(compared(cheap_to_hold, "suppliers.mill.lead_days", (8, 10)))


def test_goods_that_wait_at_an_empty_depot_get_the_note():
    assert "about 7 days" in note_on(simulate(chain(0)))
    assert not note_on(simulate(chain(0, step_days=1)))
    assert not note_on(simulate(chain(0, mill_days=10)))
    assert not note_on(simulate(chain(600)))


def test_orders_that_wait_for_a_boundary_get_the_note():
    assert "about 8 days" in note_on(simulate(chain(600, **{"suppliers.depot.order_days": 2})))


@pytest.mark.parametrize(
    ("start_day", "days", "noted"), [(60, 1, True), (61, 8, True), (60, 10, False)]
)
def test_an_outage_of_a_seller_gets_the_note_unless_it_lasts_whole_cycles(start_day, days, noted):
    outage = {"kind": "outage", "supplier": "depot", "start_day": start_day, "days": days}
    assert bool(note_on(simulate(chain(600, disruptions=[outage])))) == noted
    assert not note_on(simulate(chain(600, disruptions=[outage], step_days=1)))


def test_a_stress_test_of_a_seller_gets_the_note():
    assert "depot" in note_on(stress(chain(600), days=[1]))
    assert not note_on(stress(chain(600, step_days=1), days=[1]))


@pytest.mark.parametrize("name", ["chain", "disrupted"])
def test_the_built_in_scenarios_with_delays_get_no_note(name):
    assert not note_on(simulate(name, replications=10, twin=False))


@pytest.mark.parametrize(("cycle_days", "steps"), [(7, 7), (30.4375, 30), (2.6, 3), (3650, 1000)])
def test_the_step_is_the_nearest_to_a_day_that_divides_the_cycle(cycle_days, steps):
    assert dividing_step(cycle_days) == pytest.approx(cycle_days / steps)


@pytest.mark.parametrize(("lead_days", "step_days"), [(3, 1), (20, None)])
def test_a_fit_sets_steps_where_delays_are_not_whole_cycles(lead_days, step_days):
    sales = [190, 205, 198, 211, 187, 202, 195, 208, 199, 204]
    assert fit(sales, scenario=shop(lead_days)).scenario.step_days == step_days
