"""A user's own SimPy process."""

import math
import sys

import pytest
import simpy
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


def test_a_failure_that_it_handles_is_no_failure():
    caught = []

    def sleeps(env):
        try:
            yield env.timeout(9)
        except simpy.Interrupt as interrupt:
            raise KeyError(interrupt.cause) from None

    def relays(child):
        yield child

    def parent(world):
        env = world.env
        child = env.process(sleeps(env))
        env.timeout(2).callbacks.append(lambda _: child.interrupt("fog"))
        env.event().fail(OSError()).defused = True
        try:
            yield env.process(relays(child)) & env.timeout(5)
        except KeyError as error:
            caught.append((env.now, error.args, child.name))

    run(shop(), processes=[parent])
    assert caught == [(2, ("fog",), "sleeps")]


def test_it_may_use_simpys_resources_and_run_an_environment_of_its_own():
    served = []

    def ship(env, berth):
        with berth.request() as turn:
            yield turn
            yield env.timeout(12)
            served.append(env.now)

    def port(world):
        model = simpy.Environment()
        trial = model.process(ship(model, simpy.Resource(model)))
        model.run()
        yield trial
        berth = simpy.Resource(world.env)
        yield world.env.all_of([world.env.process(ship(world.env, berth)) for _ in range(4)])

    run(shop(), processes=[port])
    assert served == [12, 12, 24]


def test_the_last_close_ends_it_and_what_it_does_then_changes_nothing():
    seen = []

    def lingers(world):
        try:
            yield world.env.timeout(30)
            seen.append("woke")
        finally:
            seen.append(world.day)
            world.disrupt("outage", 5)
            yield world.env.timeout(1)

    assert run(shop(), processes=[lingers]).events.equals(run(shop()).events)
    assert seen == [30]


class Closed(Exception):
    def __init__(self, port, days):
        super().__init__(f"{port} for {days} days")


class Halt(BaseException):
    def __str__(self):
        return self.never_set


def throw(error):
    raise error


THROWN = rf"\(test_processes\.py, line {throw.__code__.co_firstlineno + 1}\)"


def wait(event):
    yield event


def at_the_top(action):
    def port(world):
        yield world.env.timeout(2)
        yield action(world)

    return port


def in_a_child(action):
    def port(world):
        def crane():
            yield from at_the_top(action)(world)

        world.env.process(crane())
        yield world.env.timeout(1)

    return port


def in_a_grandchild(action):
    def port(world):
        def crane():
            yield from at_the_top(action)(world)

        def dock():
            simpy.Process(world.env, crane())
            yield world.env.timeout(1)

        yield world.env.process(dock())

    return port


def in_a_callback(action):
    def port(world):
        def bell(event):
            action(world)

        world.env.timeout(2).callbacks.append(bell)
        yield world.env.timeout(1)

    return port


PROCESSES = {
    at_the_top: "The process 'port'",
    in_a_child: "In the process 'port', the child process 'crane'",
    in_a_grandchild: "In the process 'port', the child process 'crane'",
}
PLACES = {**PROCESSES, in_a_callback: "In the process 'port', the callback 'bell'"}
SHOP = shop()


def failure(*processes):
    with pytest.raises(InputError) as caught:
        run(SHOP, processes=list(processes), trace=0)
    assert "\n" not in str(caught.value)
    return caught


@pytest.fixture
def few_events(monkeypatch):
    monkeypatch.setattr(limits, "EVENTS_PER_CYCLE", 100)


@pytest.mark.usefixtures("few_events")
@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda world: throw(KeyError("berth")), f"KeyError: 'berth' {THROWN}"),
        (lambda world: throw(ValueError("two\nlines")), "ValueError: two lines"),
        (lambda world: throw(Closed("Kiel", 3)), f"Closed: Kiel for 3 days {THROWN}"),
        (lambda world: throw(Halt()), f"Halt {THROWN}"),
        (lambda world: throw(StopIteration()), f"StopIteration {THROWN}"),
        (lambda world: throw(simpy.core.StopSimulation(0)), "StopSimulation"),
        (lambda world: throw(simpy.core.EmptySchedule()), "EmptySchedule"),
        (lambda world: sys.exit(0), "SystemExit: 0"),
        (lambda world: world.env.run(), r"it called env\.run"),
        (lambda world: world.env.step(), r"it called env\.step"),
        (lambda world: world.env.any_of([simpy.Environment().event()]), ".*different environ"),
        (lambda world: [world.env.timeout(1) for _ in range(200)], ".*must wait longer"),
        (lambda world: world.env.timeout(-1), ".*Negative delay"),
        (lambda world: world.env.timeout(math.nan), "it asked to wait nan days"),
        (
            lambda world: world.disrupt("outage", 3, supplier="Q"),
            'supplier = "Q" is not a .*, line',
        ),
    ],
)
def test_a_failure_anywhere_names_the_process_the_part_and_the_day(action, cause):
    for place, who in PLACES.items():
        failure(place(action)).match(f"^{who} failed on day 2: {cause}")


def twice(world):
    event = world.env.event()
    event.trigger(world.env.timeout(1))
    event.trigger(world.env.timeout(1))
    return event


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (lambda world: 5, "it yielded 5"),
        (lambda world: simpy.Environment().timeout(1), ".*another SimPy environment"),
        (lambda world: simpy.Environment().all_of([]), ".*another SimPy environment"),
        (lambda world: world.env.event().fail(OSError("fog")), r"OSError: fog \(test_proc"),
        (lambda world: world.env.event().fail(OSError()) and world.env.timeout(1), "OSError"),
        (twice, "it triggered .* twice"),
    ],
)
def test_so_does_a_faulty_event(event, cause):
    for place, who in PROCESSES.items():
        failure(place(event)).match(f"^{who} failed on day 2: {cause}")


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda world: world.on_hnd, "Did you mean 'on_hand'"),
        (lambda world: setattr(world, "alpha", 1), "read-only"),
        (lambda world: world.disrupt("strike", 3), "kind .* not known"),
        (lambda world: world.disrupt("outage", -3), "days = -3"),
        (lambda world: world.disrupt("price", 3), "factor is missing"),
    ],
)
def test_so_does_a_misuse_of_the_world(action, cause):
    failure(at_the_top(action)).match(f"'port' failed on day 2: .*{cause}")


def never_yields(world):
    return None


def stops_at_once(world):
    return next(iter([]))


def waits_no_time(world):
    while True:
        try:
            yield world.env.timeout(0)
        except Exception:
            continue


def waits_for_the_past(world):
    once = world.env.timeout(1)
    while True:
        yield once


def awaits_a_failure(world):
    child = world.env.process(at_the_top(lambda _: throw(KeyError("berth")))(world))
    yield world.env.process(wait(child)) | world.env.timeout(9)


def awaits_an_odd_failure(world):
    yield world.env.process(at_the_top(lambda _: throw(Closed("Kiel", 3)))(world))


def interrupts(world):
    child = world.env.process(wait(world.env.timeout(9)))
    yield world.env.timeout(3)
    child.interrupt("fog")


def fails_just_in_time(world):
    yield world.env.timeout(29.99999)
    world.env.event().fail(OSError())


def fails_to_tidy_up(world):
    try:
        yield world.env.timeout(math.inf)
    finally:
        throw(OSError("no log"))


@pytest.mark.usefixtures("few_events")
@pytest.mark.parametrize(
    ("process", "message"),
    [
        (never_yields, "day 0: it never yields"),
        (stops_at_once, "day 0: StopIteration"),
        (waits_no_time, "day 0: .* must wait longer"),
        (waits_for_the_past, "day 1: .* event that is past"),
        (awaits_a_failure, f"day 2: KeyError: 'berth' {THROWN}"),
        (awaits_an_odd_failure, f"day 2: SimPy cannot pass Closed.*Kiel.*{THROWN}"),
        (interrupts, "'wait' failed on day 3: Interrupt.*fog"),
        (fails_just_in_time, r"day 29\.99999: OSError"),
        (fails_to_tidy_up, f"day 30: OSError: no log {THROWN}"),
    ],
)
def test_of_several_processes_the_first_to_fail_is_named(process, message):
    def bystander(world):
        while True:
            yield world.env.timeout(1)

    failure(bystander, process, fails_to_tidy_up).match(f"process '{process.__name__}'.*{message}")


@pytest.mark.parametrize("place", PLACES)
def test_ctrl_c_is_not_its_fault(place):
    with pytest.raises(KeyboardInterrupt):
        run(SHOP, processes=[place(lambda world: throw(KeyboardInterrupt()))])


@pytest.mark.parametrize("error", [SystemExit, StopIteration, Halt])
@pytest.mark.parametrize(
    ("role", "when"),
    [
        ("rule", "on day 20, after cycle 2"),
        ("policy", "in cycle 2, on day 10"),
        ("allocation", "in cycle 2, on day 10"),
    ],
)
def test_other_code_beside_it_answers_for_its_own_failure(role, when, error):
    def mine(*shown):
        if shown[-1].cycle == 2:
            throw(error())
        return None if role == "rule" else {"A": 1}

    message = f"^The {role} 'mine' raised {error.__name__} {THROWN} {when}"
    with pytest.raises(InputError, match=message):
        run(SHOP, processes=[fails_to_tidy_up], **{role: mine})


def test_the_command_gives_one_message_and_status_2(cli, tmp_path):
    (tmp_path / "port.py").write_text(
        "def crane(env):\n    yield env.timeout(12)\n    raise SystemExit\n"
        "def port(world):\n    world.env.process(crane(world.env))\n    yield world.env.event()\n"
    )
    ended = cli("run", "--replications", 1, "--no-report", "--set", 'processes=["port.py:port"]')
    assert ended.status == 2
    assert ended.err == (
        "Error: In the process 'port', the child process 'crane' failed on day 12: "
        "SystemExit (port.py, line 3). Fix it.\n"
    )
