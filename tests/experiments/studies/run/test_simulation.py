"""`simulate`'s summaries, against the same figures worked out from its rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments import simulate
from experiments.running import sizing
from sim import InputError, Scenario


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_totals_built_in_chunks_equal_those_of_the_rows(engine, monkeypatch):
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", 100)
    monkeypatch.setattr(sizing, "_BATCH_WIDTH", 16)
    # A level with stockouts enough that their interval is not cut off at 0.
    scenario = Scenario.load("disrupted", {"ordering.policy": "base-stock", "ordering.level": 110})
    run = simulate(scenario, cycles=9, replications=40, engine=engine, twin=False)
    sums = run.cycles.query("cycle > 3").groupby("replication").sum()
    profit = run.totals.loc["profit"]
    assert profit["mean"] == pytest.approx(sums["profit"].mean() / 6)
    expected = stats.ttest_1samp(sums["profit"] / 6, 0).confidence_interval()
    assert (profit["low"], profit["high"]) == pytest.approx(expected)

    rate = sums["unmet"].sum() / sums["demand"].sum()
    error = stats.sem(sums["unmet"] - rate * sums["demand"]) / sums["demand"].mean()
    found = run.totals.loc["stockout_rate"]
    assert (found["low"], found["high"]) == pytest.approx(stats.t.interval(0.95, 39, rate, error))
    by_cycle = run.cycles.groupby("cycle")["on_hand"]
    assert list(run.by_cycle["on_hand"]) == pytest.approx(list(by_cycle.mean()))
    assert list(run.by_cycle["on_hand_sd"]) == pytest.approx(list(by_cycle.std()))


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_resilience_of_an_outage_worked_out_from_the_rules(engine):
    # The orders of days 60 and 90 ship on day 105. Cycle 3 sells nothing, and cycle 4 salvages 10.
    scenario = Scenario(
        cycles=6,
        replications=2,
        demand=10,
        market={"price": 5, "salvage": 1, "stockout_penalty": 2},
        ordering={"policy": "fixed", "quantity": 10},
        suppliers=[{"name": "A", "base_cost": 3}],
        disruptions=[{"kind": "outage", "start_day": 60, "days": 45}],
    )
    found = simulate(scenario, engine=engine).resilience["mean"].to_dict()
    assert found == pytest.approx(
        {
            "profit_lost": (50 + 20 - 10) / 6,
            "worst_fill_rate": 0,
            "worst_fill_rate_undisturbed": 1,
            "recovery_days": 30,
            "setbacks": 1,
            "unrecovered": 0,
        }
    )


@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize("cycles", [9, 60])
def test_stockouts_of_ordering_out_of_phase_are_no_setbacks(engine, cycles):
    # Undisturbed, 25 units come in cycles 1, 4, 7, …, and every third cycle runs short. The order
    # of cycle 4 is held for a cycle, so from then on the shortages fall one cycle later.
    scenario = Scenario(
        cycles=cycles,
        replications=2,
        demand=10,
        market={"price": 5},
        inventory={"carry_over": True},
        ordering={"policy": "s-S", "reorder_point": 0, "level": 25},
        suppliers=[{"name": "A", "base_cost": 3}],
        disruptions=[{"kind": "outage", "start_day": 90, "days": 30}],
    )
    found = simulate(scenario, engine=engine).resilience["mean"]
    assert (found.setbacks, found.recovery_days, found.unrecovered) == (1, 30, 0)


@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize(("lead_days", "initial"), [(90, 30), (0, 10)])
def test_a_setback_may_start_after_its_disruption_has_ended(engine, lead_days, initial):
    # Cycle 2's order is lost. It is missed when due, or when spare stock is next needed.
    changes = [{"cycle": 7, "set": {"demand": 13}}, {"cycle": 8, "set": {"demand": 10}}]
    scenario = Scenario(
        cycles=12,
        replications=2,
        demand=10,
        market={"price": 5},
        inventory={"carry_over": True, "initial": initial},
        ordering={"policy": "fixed", "quantity": 10},
        suppliers=[{"name": "A", "base_cost": 3, "lead_days": lead_days}],
        disruptions=[{"kind": "capacity", "factor": 0, "start_day": 30, "days": 1}],
        changes=changes,
    )
    found = simulate(scenario, engine=engine).resilience["mean"]
    assert (found.setbacks, found.recovery_days) == (1, 30)


def test_the_engines_agree_on_resilience():
    events, batch = (
        simulate("disrupted", replications=12, engine=name).resilience
        for name in ("events", "batch")
    )
    assert events.loc["setbacks", "mean"] > 0
    pd.testing.assert_frame_equal(events, batch)


def test_profit_lost_is_paired_with_a_baseline_on_the_same_random_numbers():
    scenario = Scenario.load("disrupted", {"cycles": 24, "replications": 30})
    struck, calm = simulate(scenario), simulate(scenario.replace(disruptions=[]))
    assert calm.resilience is None
    gap = (calm.totals - struck.totals).loc["profit_with_closing_value", "mean"]
    lost = struck.resilience.loc["profit_lost"]
    assert lost["mean"] == pytest.approx(gap)
    assert 0 < lost["low"] < lost["mean"] < lost["high"]


def test_columns_keeps_only_those_named():
    whole, some = simulate(replications=5), simulate(replications=5, columns=["profit"])
    pd.testing.assert_frame_equal(some.cycles, whole.cycles[["replication", "cycle", "profit"]])
    none = simulate(replications=5, columns=[])
    assert none.cycles.empty
    pd.testing.assert_frame_equal(none.totals, whole.totals)


def test_auto_takes_simpy_for_small_jobs_and_the_batch_engine_for_large_ones():
    assert simulate(columns=[]).engine == "events"
    large = simulate(replications=5_000, trace=2)
    assert large.engine == "batch"
    traced = large.events.query("event == 'delivered'").groupby("replication")["amount"].sum()
    booked = large.cycles.groupby("replication")["procurement_cost"].sum()
    np.testing.assert_allclose(traced, booked[:2])


def test_the_library_prints_nothing_and_writes_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    simulate(replications=2)
    assert capfd.readouterr() == ("", "")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"columns": ["proft"]}, "Did you mean 'profit'"),
        ({"engine": "fast"}, "Known: auto"),
        ({"jobs": 0}, "jobs = 0"),
        ({"trace": -1}, "trace = -1"),
        ({"format": "xlsx"}, "Known: csv"),
        ({"resume": True}, "needs the folder"),
        ({"replications": 10**7}, "values in memory"),
        ({"engine": "batch", "policy": lambda situation: 1}, "cannot run this: the policy"),
    ],
)
def test_bad_options_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        simulate(**arguments)
