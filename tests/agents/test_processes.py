"""A user's own SimPy process."""

import math

import pytest
from support.runs import run, shop

from sim import InputError, Scenario, limits


@pytest.mark.parametrize("start", [0, 60, 71.5])
@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "outage", "supplier": "C"},
        {"kind": "transit"},
        {"kind": "capacity", "factor": 0.3},
        {"kind": "price", "supplier": "C", "factor": 1.5},
        {"kind": "demand", "factor": 2},
        {"kind": "network", "factor": 3},
    ],
    ids=lambda keys: keys["kind"],
)
def test_a_disruption_that_it_starts_acts_like_a_scripted_one(keys, start):
    def strikes(world):
        yield world.env.timeout(start)
        world.disrupt(days=60, **keys)

    calm = Scenario.load("disrupted", {"disruptions": [], "cycles": 8, "replications": 1})
    scripted = run(calm.replace(disruptions=[{"start_day": start, "days": 60, **keys}]))
    theirs = run(calm, processes=[strikes])
    assert theirs.cycles.equals(scripted.cycles)
    assert theirs.events.equals(scripted.events)
    assert not theirs.cycles.equals(run(calm).cycles)


@pytest.mark.parametrize("day", [10, 0.1, 365 / 12])
def test_it_wakes_after_the_close_and_disruptions_and_before_deliveries_and_the_order(day):
    shown = []

    def watches(world):
        shown.append(world.last)
        for _ in range(6):
            yield world.env.timeout(day / 3)
        down = world.suppliers["A"].down
        shown.append((world.cycle, world.last.cycle, down, world.on_hand, world.on_order))

    outage = {"kind": "outage", "start_day": 2 * day, "days": day}
    scenario = shop({"suppliers.A.lead_days": day}, cycle_days=day, disruptions=[outage])
    run(scenario, processes=[watches])
    assert shown == [None, (3, 2, True, 0, 10)]


def test_one_that_only_watches_changes_nothing():
    levels = []

    def watches(world):
        while True:
            levels.append(world.position + world.rng.random())
            yield world.env.timeout(15)

    scenario = Scenario.load("disrupted", {"replications": 1})
    assert run(scenario, processes=[watches]).cycles.equals(run(scenario).cycles)
    assert len(levels) == 72


def test_it_may_start_and_wait_for_processes_of_its_own():
    def wait(world, days):
        yield world.env.timeout(days)
        return days

    def parent(world):
        days = yield world.env.process(wait(world, 4))
        yield world.env.timeout(2) | world.env.timeout(math.inf)
        world.disrupt("outage", days, name="ours")

    events = run(shop(), processes=[parent]).events
    assert list(events.day[events.disruption == "ours"]) == [6, 10]


def never_yields(world):
    return None


def yields_a_number(world):
    yield 5


def waits_no_time(world):
    while True:
        yield world.env.timeout(0)


def waits_for_the_past(world):
    once = world.env.timeout(1)
    while True:
        yield once


def starts_a_failure(world):
    def child():
        yield world.env.timeout(2)
        raise KeyError("port")

    world.env.process(child())
    yield world.env.timeout(1)


def after_a_day(action):
    def acts(world):
        yield world.env.timeout(1)
        action(world)

    return acts


@pytest.mark.parametrize(
    ("process", "message"),
    [
        (never_yields, "'never_yields' failed on day 0: it never yields"),
        (yields_a_number, "yielded 5"),
        (waits_no_time, "'waits_no_time' .* must wait longer"),
        (waits_for_the_past, "'waits_for_the_past' .* event that is past"),
        (starts_a_failure, r"'child' failed on day 2: KeyError.*test_processes\.py, line"),
        (after_a_day(lambda world: world.env.timeout(-1)), "day 1: .*Negative delay"),
        (after_a_day(lambda world: world.env.timeout(math.nan)), "wait nan days"),
        (after_a_day(lambda world: world.on_hnd), "Did you mean 'on_hand'"),
        (after_a_day(lambda world: setattr(world, "alpha", 1)), "read-only"),
        (after_a_day(lambda world: world.disrupt("strike", 3)), "kind .* not known"),
        (after_a_day(lambda world: world.disrupt("outage", -3)), "days = -3"),
        (after_a_day(lambda world: world.disrupt("price", 3)), "factor is missing"),
        (after_a_day(lambda world: world.disrupt("outage", 3, supplier="Q")), "'Q' is not a"),
    ],
)
def test_a_faulty_process_ends_the_run_with_its_name_and_the_cause(monkeypatch, process, message):
    monkeypatch.setattr(limits, "EVENTS_PER_CYCLE", 1000)
    with pytest.raises(InputError, match=message):
        run(shop(), processes=[process])
