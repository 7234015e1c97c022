"""The two engines give the same numbers."""

import numpy as np
import pytest
from hypothesis import given
from support.runs import assert_same, run, shop
from support.scenarios import quick, scenarios

from agents import vectorized
from experiments import simulate
from sim import InputError, Scenario
from sim.scenario.choices import RULES
from sim.scenario.files import built_in_names


def assert_engines_agree(scenario, **options):
    events, batch = (run(scenario, engine=name, trace=0, **options) for name in ("events", "batch"))
    assert (events.engine, batch.engine) == ("events", "batch")
    assert_same(events.cycles, batch.cycles)
    assert_same(events.totals[["mean"]], batch.totals[["mean"]])


@quick(60)
@given(scenarios())
def test_on_random_scenarios(scenario):
    assert_engines_agree(scenario)


@pytest.mark.parametrize("rule", RULES)
@quick(4)
@given(scenario=scenarios(everything=True))
def test_on_each_rule_with_every_friction_on(rule, scenario):
    assert_engines_agree(scenario, rule=rule)


@pytest.mark.parametrize("name", built_in_names())
def test_on_the_built_in_scenarios(name):
    assert_engines_agree(Scenario.load(name), replications=5)


@pytest.mark.parametrize("mode", ["replay", "resample"])
@pytest.mark.parametrize("name", ["adaptive", "disrupted"])
def test_on_histories(tmp_path, name, mode):
    sales, delays = tmp_path / "sales.csv", tmp_path / "delays.csv"
    sales.write_text("units\n" + "\n".join(str(30 + 7 * at % 41) for at in range(20)))
    delays.write_text("days\n" + "\n".join(str(11 * at % 50) for at in range(20)))
    settings = {
        "demand": {"distribution": "history", "file": sales, "mode": mode},
        "suppliers.C.lead_days": {"distribution": "history", "file": delays, "mode": mode},
    }
    if (name, mode) == ("disrupted", "resample"):  # known in advance, so planning adds nothing new
        settings["ordering.level"] = 160
    assert_engines_agree(Scenario.load(name, settings), rule="myopic", replications=3, cycles=16)


def test_on_a_users_rule_that_works_on_arrays():
    @vectorized
    def jumpy(seen):
        return np.where(seen.unmet > 0, seen.alpha + seen.draw(), seen.alpha / 2)

    assert_engines_agree(Scenario.load("disrupted"), rule=jumpy, replications=4)


def test_the_batch_engine_logs_the_same_events():
    events, batch = (run("disrupted", engine=name, replications=2) for name in ("events", "batch"))
    assert len(events.events) > 100
    assert events.events.equals(batch.events)
    assert events.ledger.equals(batch.ledger)


def idle(world):
    yield world.env.timeout(1)


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ({"rule": lambda seen: 0.5}, "vectorized"),
        ({"policy": lambda now: 5}, "policy"),
        ({"allocation": lambda units, now: {"A": units}}, "allocation"),
        ({"processes": [idle]}, "process 'idle'"),
    ],
)
def test_the_batch_engine_says_what_it_cannot_run(code, reason):
    with pytest.raises(InputError, match=f"{reason}.*--engine events"):
        simulate(shop(), engine="batch", **code)
