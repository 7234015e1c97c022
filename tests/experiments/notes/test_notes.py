"""Notes from the outcome: each trap gets its note, the advice works, and sound runs get none."""

import math
import re

import numpy as np
import pytest

from agents import vectorized
from experiments import compare, simulate
from experiments.notes import outcome_notes, unprofitable
from experiments.running.diagnostics import NOTE_MEASURES, Diagnose
from experiments.running.evaluation import Evaluation, evaluate
from experiments.running.variants import Variant
from experiments.studies.compare import comparison
from sim import Scenario

SHOP = Scenario(
    cycles=12,
    cycle_days=7,
    replications=40,
    demand={"distribution": "poisson", "mean": 40},
    market={"price": 15, "stockout_penalty": 3},
    suppliers=[{"name": "mill", "base_cost": 6}],
)
STOCKED = SHOP.replace(
    inventory={"carry_over": True, "holding_cost": 0.1, "initial": 190},
    ordering={"policy": "base-stock", "level": 190},
).replace({"suppliers.mill.lead_days": 21})
TEXTBOOK = STOCKED.replace(ordering={"policy": "base-stock"}).replace({"ordering.level": None})


def run(scenario, engine="batch", **options):
    return simulate(scenario, columns=[], trace=0, twin=False, engine=engine, **options)


def mean(result, measure):
    return result["totals"].set_index("measure")["mean"][measure]


def evaluation_of(scenario, *pieces, engine="batch"):
    evaluation = Evaluation(NOTE_MEASURES)
    for piece in pieces or [None]:
        evaluate([Variant(scenario)], NOTE_MEASURES, piece, engine=engine, extend=evaluation)
    return evaluation


def advised(scenario, note):
    warmup, cycles = re.search(r"warmup = (\d+)(?: and cycles = (\d+))?", note).groups()
    return scenario.replace(warmup=int(warmup), cycles=int(cycles or scenario.cycles))


@pytest.mark.parametrize("replications", [3, 300])
@pytest.mark.parametrize(
    "scenario",
    [
        *("adaptive", "baseline", "disrupted", "shifting", "stated"),
        SHOP,
        STOCKED,
        TEXTBOOK,
        STOCKED.replace({"inventory.backorders": True, "market.price": 0}),
        STOCKED.replace(ordering={"policy": "s-S", "reorder_point": 170, "level": 300}),
    ],
    ids=lambda scenario: getattr(scenario, "name", scenario),
)
def test_a_healthy_scenario_gets_no_note(scenario, replications):
    assert run(scenario, replications=replications).notes == []


@pytest.mark.parametrize(
    ("keys", "effect"),
    [
        ({"market.price": 2}, "the best order is nothing"),
        ({"market.price": 5}, "every sale loses money"),
        ({"market.price": 0}, "the best order is nothing"),
        ({"market.price": 0, "market.stockout_penalty": 7}, None),
        ({"market.price": 0, "inventory.backorders": True}, None),
        ({"market.price": 5, "adoption.unit_saving": 2}, None),
    ],
)
def test_a_price_below_every_cost_is_named_unless_the_problem_is_in_costs(keys, effect):
    assert [effect in note for note in unprofitable(SHOP.replace(keys))] == [True] * bool(effect)


@pytest.mark.parametrize(
    ("scenario", "symptom", "setting"),
    [
        (SHOP.replace({"market.price": 2}), "Nothing was ordered", "market.price = 2 is below"),
        (SHOP.replace({"suppliers.mill.capacity": 0}), "Nothing was ordered", "capacity"),
        (
            SHOP.replace({"market.price": 3, "adoption.unit_saving": 4}),
            "Nothing was ordered",
            "A unit costs 6",
        ),
        (SHOP.replace({"suppliers.mill.capacity": 10}), "Service collapsed", "capacity"),
        (
            SHOP.replace(ordering={"policy": "fixed", "quantity": 12}),
            "Service collapsed",
            "ordering.quantity = 12",
        ),
        (
            STOCKED.replace({"ordering.level": 60}, cycles=40, warmup=16),
            "Service collapsed",
            "ordering.level = 60",
        ),
    ],
)
def test_poor_service_is_traced_to_its_setting(scenario, symptom, setting):
    (note,) = run(scenario).notes
    assert note.startswith(symptom)
    assert setting in note


@pytest.mark.parametrize("engine", ["batch", "events"])
@pytest.mark.parametrize("backorders", [False, True])
@pytest.mark.parametrize(("initial", "cycles"), [(0, 3), (0, 6), (0, 30), (700, 8), (700, 40)])
def test_the_named_warmup_gives_the_steady_state(initial, cycles, backorders, engine):
    scenario = STOCKED.replace(
        {"inventory.initial": initial, "inventory.backorders": backorders},
        cycles=cycles,
        replications=2,
        demand={"distribution": "constant", "value": 40},
    )
    (note,) = run(scenario, engine).notes
    assert note.startswith("Start-up is being counted")
    cured = run(advised(scenario, note), engine)
    assert cured.notes == []
    # A level of 190 less four cycles' demand leaves 30 at each close, and 40 come each cycle.
    means = [mean(cured, measure) for measure in ("fill_rate", "on_hand", "ordered", "received")]
    assert means == pytest.approx([1, 30, 40, 40])


def test_a_surplus_is_judged_against_the_level_that_the_policy_set():
    slow = TEXTBOOK.replace({"demand.mean": 0.2}, replications=2)
    level = simulate(slow, columns=["level"])["cycles"].level[0]
    for seed in range(5):
        assert run(slow.replace({"inventory.initial": level}, seed=seed)).notes == []


RANDOM_LEAD = {"distribution": "uniform", "low": 15, "high": 26}
OUTAGES = [{"kind": "outage", "days_between": 30, "days": 2}]
LOSSES = {"shortfall": 0.2, "shortfall_cost": 30}


@pytest.mark.parametrize(
    ("scenario", "friction"),
    [
        (TEXTBOOK.replace({"suppliers.mill.lead_days": RANDOM_LEAD}), "spread of lead times"),
        (
            TEXTBOOK.replace({"suppliers.mill.lead_days": 24, "demand.arrivals_per_cycle": 7}),
            "arrives through the cycle",
        ),
        (TEXTBOOK.replace({"contracts.conventional.shortfall": 0.1}), "shortfalls"),
        (TEXTBOOK.replace({"suppliers.mill.capacity": 44}), "capacities"),
        (TEXTBOOK.replace({"suppliers.mill.minimum_order": 90}), "minimum orders"),
        (TEXTBOOK.replace(disruptions=OUTAGES), "recurring disruptions"),
        (SHOP.replace({"suppliers.mill.lead_days": 7}, warmup=1), "lead times"),
        (SHOP.replace({"contracts.conventional": LOSSES}), "shortfall_cost"),
        (SHOP.replace({"suppliers.mill.minimum_order": 70}), "minimum orders"),
    ],
)
def test_a_friction_that_the_formula_ignores_is_named(scenario, friction):
    advice = "auto" if scenario.inventory.carry_over else "safety-stock"
    assert any(friction in note and f'"{advice}"' in note for note in run(scenario).notes)


def test_a_friction_that_affects_no_order_is_not_named():
    spare = {"name": "far", "base_cost": 9, "lead_days": RANDOM_LEAD, "minimum_order": 500}
    scenario = SHOP.replace(
        {"contracts.smart": LOSSES}, suppliers=[{"name": "mill", "base_cost": 6}, spare]
    )
    assert run(scenario).notes == []


def test_free_backlog_is_named_only_where_it_builds_up():
    free = STOCKED.replace({"inventory.backorders": True, "market.stockout_penalty": 0})
    idle = free.replace({"inventory.initial": 0}, ordering={"policy": "fixed", "quantity": 0})
    assert run(free).notes == []
    assert run(idle).notes[0].startswith("Backlog is free here")
    assert "Backlog" not in run(idle.replace({"market.stockout_penalty": 1})).notes[0]


@vectorized
def units(seen):
    """Far outside 0 to 1 in every fourth replication."""
    return np.where(np.asarray(seen.replication) % 4 == 0, 80.0, 1.2)[()]


@pytest.mark.parametrize("engine", ["batch", "events"])
def test_answers_far_outside_the_range_are_counted_once_in_either_engine(engine):
    (note,) = simulate(SHOP, rule=units, engine=engine, trace=3).notes
    assert note.startswith("25% of the answers of the rule 'units' lie far outside 0 to 1")


def test_a_rule_that_overshoots_a_little_gets_no_note():
    assert run(SHOP, "events", rule=lambda seen: seen.alpha + 0.3, replications=2).notes == []


def storm(mean_days, **keys):
    gap = {"distribution": "exponential", "mean": mean_days}
    return [{"name": "storm", "kind": "network", "days_between": gap, "days": 7, **keys}]


def test_the_replications_in_which_a_disruption_occurs_are_counted():
    scenario = SHOP.replace(disruptions=storm(400), replications=4000)
    chance = 1 - math.exp(-84 / 400)
    spread = math.sqrt(4000 * chance * (1 - chance))
    assert evaluation_of(scenario)[Diagnose].of(0).met[0] == pytest.approx(
        4000 * chance, abs=4 * spread
    )


def test_evidence_depends_on_neither_the_engine_nor_the_pieces():
    scenario = STOCKED.replace(disruptions=storm(100), warmup=2, replications=9)
    whole = evaluation_of(scenario)[Diagnose].of(0)
    cut = evaluation_of(scenario, range(4), range(4, 9), engine="events")[Diagnose].of(0)
    for one, other in zip(whole, cut, strict=True):
        assert one == pytest.approx(other)


# Smart contracts save 2 a cycle, but a storm covers one order in 1,001 and adds 7,000 to its fee.
STORMY = SHOP.replace(
    {"contracts.smart.fee": 1, "contracts.conventional.fee": 3},
    disruptions=storm(7000, factor=7001),
)
BOTH_ENDS = "fixed:alpha=0,fixed:alpha=1"


def test_precision_samples_until_a_rare_disruption_has_occurred_often_enough():
    result = compare(STORMY, BOTH_ENDS, precision=50, regret=False, engine="batch")
    row = result["comparison"].iloc[1]
    # The order of day 0 comes before any storm.
    assert row.difference_low < 2 - 7000 / 1001 * 11 / 12 < row.difference_high < 0
    assert not any(note.code == "rare-disruption" for note in result.notes)


def test_a_disruption_that_is_still_rare_at_the_cap_is_reported():
    result = compare(STORMY, BOTH_ENDS, precision=500, max_replications=60, regret=False)
    assert "not assured" in result.notes[0]
    assert result.notes[1].startswith("Disruption 'storm' was rare")


def test_precision_does_not_wait_for_a_disruption_that_cannot_come_in_time():
    late = {"distribution": "uniform", "low": 100, "high": 200}
    scenario = SHOP.replace(disruptions=[{"kind": "outage", "start_day": late, "days": 5}])
    result = compare(scenario, BOTH_ENDS, precision=1, regret=False)
    assert result.manifest["replications"] == 40


def test_notes_of_one_kind_merge_and_say_where_they_apply():
    def merged(*quantities):
        points = {q: SHOP.replace(ordering={"policy": "fixed", "quantity": q}) for q in quantities}
        return outcome_notes(
            (f"q = {q}", case, evaluation_of(case), 0) for q, case in points.items()
        )

    (one,), (few,), (many,) = merged(10, 45), merged(20, 10, 45), merged(20, 15, 10, 5, 45)
    assert one.startswith("For q = 10: Service collapsed")
    assert few.startswith("For q = 20; q = 10: ")
    assert many.startswith("For 4 of the 5 cases")
    assert "ordering.quantity = 5 " in many


def test_a_fixed_path_that_beats_the_oracle_is_not_said_to_react(monkeypatch):
    monkeypatch.setattr(
        comparison, "find_oracle", lambda work, name, s: Variant(s, (0.0,) * s.cycles)
    )
    rules = {"steady": "fixed:alpha=1", "moving": lambda seen: 0.5 + (seen.demand > 40) / 2}
    steady, moving = compare(SHOP.replace({"adoption.unit_saving": 1}), rules).notes[-2:]
    assert "the search missed it" in steady
    assert "react" not in steady
    assert "reacting to events" in moving
