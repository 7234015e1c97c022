"""Every draw is a function of (seed, replication, named source, index)."""

import hashlib
import random

import numpy as np
import pytest
from hypothesis import given
from pandas.testing import assert_frame_equal
from scipy import stats
from support.runs import run, shop
from support.scenarios import one_of, quick, scenarios

from sim import Scenario

ENGINES = ("events", "batch")
UNIFORM = {"distribution": "uniform", "low": 0, "high": 1}


def assert_same_bits(first, second):
    first, second = first.reset_index(drop=True), second.reset_index(drop=True)
    assert_frame_equal(first, second, check_exact=True)


@quick(30)
@given(scenarios() | scenarios(everything=True), one_of(*ENGINES), one_of(1, 2, 3))
def test_a_replication_ignores_how_many_there_are(scenario, engine, few):
    small, large = (run(scenario, engine=engine, replications=n, trace=0).cycles for n in (few, 6))
    assert_same_bits(small, large[large.replication <= few])


@quick(20)
@given(scenarios() | scenarios(everything=True), one_of(*ENGINES))
def test_a_cycle_ignores_how_many_follow(scenario, engine):
    short = run(scenario, engine=engine, trace=0).cycles
    long = run(scenario, engine=engine, trace=0, cycles=scenario.cycles + 9).cycles
    assert_same_bits(short, long[long.cycle <= scenario.cycles])


@pytest.mark.parametrize("engine", ENGINES)
def test_ten_cycles_are_the_same_when_a_hundred_are_run(engine):
    short, long = (run("disrupted", engine=engine, replications=2, cycles=n) for n in (10, 100))
    assert_same_bits(short.cycles, long.cycles[long.cycles.cycle <= 10])


def test_a_replication_is_the_same_in_a_job_cut_into_pieces():
    # So many are drawn in several pages of cycles, too.
    options = {"engine": "batch", "cycles": 70, "columns": ["demand", "missing", "profit"]}
    few, many = (run("adaptive", replications=n, **options) for n in (200, 9000))
    assert_same_bits(few.cycles, many.cycles[many.cycles.replication <= 200])


def luck(result):
    """The shortfall and the lead time that each delivered contract met."""
    events = result.events[result.events.contract.notna()]
    by_step = {step: rows.set_index("contract") for step, rows in events.groupby("event")}
    placed, shipped, delivered = (by_step.get(at) for at in ("placed", "shipped", "delivered"))
    return {
        (placed.cycle[each.Index], each.supplier, each.kind): (
            each.missing / each.units,
            each.day - shipped.day[each.Index],
        )
        for each in (() if delivered is None else delivered.itertuples())
    }


def strikes(result):
    rows = result.events[result.events.contract.isna() & result.events.disruption.isna()]
    return sorted(zip(rows.day, rows.kind, rows.supplier.fillna(""), rows.event, strict=True))


@quick(20)
@given(scenarios(everything=True), one_of("proportional", "thompson", "spsa"))
def test_other_decisions_suppliers_and_disruptions_use_the_same_draws(scenario, rule):
    keys = scenario.to_dict()
    # A transit stop would hide the lead time that was drawn.
    disruptions = [each for each in keys["disruptions"] if each["kind"] != "transit"]
    scenario = scenario.replace(disruptions=disruptions, replications=1)
    added = {"name": "new", "kind": "outage", "days": UNIFORM, "days_between": scenario.cycle_days}
    other = scenario.replace(
        suppliers=[{"name": "Z", "base_cost": 99, "capacity": 5}, *keys["suppliers"]],
        disruptions=[added, *disruptions],
    )
    first, second = run(scenario), run(other, rule=rule)
    assert list(first.cycles.demand) == list(second.cycles.demand)
    assert strikes(first) == strikes(second)
    ours, theirs = luck(first), luck(second)
    for key in ours.keys() & theirs.keys():
        assert ours[key] == pytest.approx(theirs[key], abs=1e-8)


def test_a_cycle_without_an_order_uses_up_its_draws():
    scenario = shop(
        {"suppliers.A.lead_days": UNIFORM, "contracts.conventional.shortfall": UNIFORM}, cycles=6
    )
    always = luck(run(scenario))
    at_times = luck(run(scenario, policy=lambda now: 0 if now.cycle % 2 else 3))
    assert [cycle for cycle, *_ in at_times] == [2, 4, 6]
    for key, met in at_times.items():
        assert met == pytest.approx(always[key])


def test_kinds_share_a_lead_time_but_no_shortfall_is_shared():
    scenario = shop(
        {"learning.alpha": 0.5, "ordering.allocation": "shares"},
        cycles=1,
        contracts={kind: {"shortfall": UNIFORM} for kind in ("smart", "conventional")},
        suppliers=[{"name": at, "base_cost": 1, "share": 0.5, "lead_days": UNIFORM} for at in "AB"],
    )
    met = luck(run(scenario))
    assert len({shortfall for shortfall, _ in met.values()}) == 4
    assert met[1, "A", "smart"][1] == met[1, "A", "conventional"][1] != met[1, "B", "smart"][1]


def test_each_duration_of_a_contract_has_its_own_source():
    terms = dict.fromkeys(
        ("shortfall", "paperwork_days", "settlement_days", "dispute_days"), UNIFORM
    )

    def waits(disputes):
        contracts = {
            "conventional": terms | {"dispute_probability": disputes},
            "fines": {"short": 1},
        }
        result = run(shop({"suppliers.A.lead_days": UNIFORM}, cycles=1, contracts=contracts))
        days = result.events.day[result.events.event != "disputed"]
        return [result.cycles.penalty_rate[0], *np.diff(days)]

    plain, disputed = waits(0), waits(1)
    assert len(set(np.round([*plain, disputed[-1] - plain[-1]], 7))) == 5


@pytest.mark.parametrize(("replication", "first", "size"), [(0, 0, 1), (6, 4, 4), (300, 256, 128)])
def test_the_layout_that_fixes_every_seeded_result(replication, first, size):
    """Drawn with NumPy alone, as the head of sim/streams.py describes."""
    words = np.frombuffer(hashlib.blake2b(b'["", "demand"]', digest_size=16).digest(), "<u4")
    bits = np.random.PCG64(np.random.SeedSequence(7, spawn_key=(*words.tolist(), first)))
    expected = np.random.RandomState(bits).random_sample((3, size))[:, replication - first]
    rows = run(shop(demand=UNIFORM, seed=7, replications=replication + 1), engine="batch").cycles
    assert list(rows.demand[-3:]) == list(expected)


def test_draws_are_uniform_and_never_repeat_across_replications_seeds_or_sources():
    scenario = shop({"contracts.conventional.shortfall": UNIFORM, "demand": UNIFORM}, cycles=10)
    runs = [run(scenario, engine="batch", replications=600, seed=seed).cycles for seed in (1, 2)]
    draws = np.array([rows[name] for rows in runs for name in ("demand", "penalty_rate")])
    assert len(np.unique(draws.round(13))) == draws.size
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.001
    # Beside each other, and beside the next cycle and the next replication: 4 standard errors.
    series = np.vstack([draws, np.roll(draws[0], 1), np.roll(draws[0], 10)])
    assert np.abs(np.corrcoef(series) - np.eye(6)).max() < 4 / np.sqrt(6000)


@pytest.mark.parametrize("engine", ENGINES)
def test_no_global_generator_is_touched(engine):
    def states():
        legacy = np.random.get_state()  # noqa: NPY002
        return random.getstate(), legacy[1].tobytes(), legacy[2:]

    before = states()
    run(Scenario.load("disrupted"), rule="thompson", engine=engine, replications=2)
    assert states() == before
