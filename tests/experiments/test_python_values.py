"""What NumPy and pandas users pass is read rightly, or refused with the cause."""

import pickle
import re
import threading
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.runs import shop

from experiments import compare, fit, load, simulate, sweep
from sim import InputError, Scenario, solve
from sim.scenario.plain import plain

LEAD = "suppliers.A.lead_days"
SIX_DAYS = np.timedelta64(6, "D").astype("timedelta64[ns]")


@pytest.mark.parametrize(
    ("given", "days"),
    [
        (SIX_DAYS, 6),
        (np.array(SIX_DAYS), 6),
        (np.timedelta64(2, "W"), 14),
        (np.timedelta64(36, "h"), 1.5),
        (np.timedelta64(3, "2D"), 6),
        (timedelta(days=6, hours=6), 6.25),
        (pd.Timestamp("2026-03-02") - pd.Timestamp("2026-02-24"), 6),
        (np.array(6), 6),
        (np.float32(1.5), 1.5),
        (Decimal("6.5"), 6.5),
    ],
)
def test_days_are_read_from_any_timedelta_or_number(given, days):
    assert shop({LEAD: given}) == shop({LEAD: days})
    assert shop(suppliers=[{"name": "A", "base_cost": 10, "lead_days": given}]) == shop(
        {LEAD: days}
    )


def test_the_keys_that_take_a_timedelta_are_those_that_the_manual_gives_in_days():
    page = (Path(__file__).parents[2] / "docs" / "scenario.md").read_text(encoding="utf-8")
    keys = page.partition("## Keys")[2].partition("## Distributions")[0]
    units = re.findall(r"^\| `(\w+)` \|[^|]*\|([^|]*)\|", keys, re.MULTILINE)
    in_days = {key for key, unit in units if unit.strip(" *") == "days"}
    assert len(in_days) >= 10
    assert {key for key, _ in units if plain(SIX_DAYS, key) == 6} == in_days


def test_timedeltas_in_a_distribution_a_change_and_a_sweep_are_days_and_are_saved(tmp_path):
    observed = pd.Series(pd.to_timedelta([2, 4], unit="D"), index=["May", "June"])
    for values in (observed, observed.to_numpy("timedelta64[ns]"), pd.Index(observed)):
        law = shop({LEAD: {"distribution": "discrete", "values": values}}).suppliers[0].lead_days
        assert law.values == (2, 4)

    def changing(days):
        law = {"distribution": "gamma", "mean": days, "sd": days}
        return shop({LEAD: law}, changes=[{"cycle": 2, "set": {f"{LEAD}.mean": 2 * days}}])

    vary = {"cycle_days": pd.timedelta_range("5D", "10D", 2)}
    sweep(changing(SIX_DAYS), vary, out=tmp_path, report=False)
    assert load(tmp_path).scenario == changing(6.0)
    assert list(load(tmp_path).table["cycle_days"]) == [5, 10]


def test_a_process_may_disrupt_for_a_timedelta():
    def strike(world):
        yield world.env.timeout(1)
        world.disrupt("outage", days=SIX_DAYS)

    events = simulate(shop(), processes=[strike], twin=False).events
    assert list(events[events.event == "disruption_end"].day) == [7]


@pytest.mark.parametrize(
    ("key", "given", "cause"),
    [
        ("market.price", SIX_DAYS, "not in days"),
        ("cycles", SIX_DAYS, "not in days"),
        ("ordering.quantity", SIX_DAYS, "not in days"),
        ("contracts.fines.late_per_day", pd.Timedelta(days=1), "not in days"),
        (LEAD, {"distribution": "pareto", "scale": SIX_DAYS, "shape": SIX_DAYS}, "not in days"),
        (LEAD, np.timedelta64(2, "M"), "no sure length"),
        (LEAD, np.timedelta64("NaT", "ns"), "is missing"),
        (LEAD, pd.NaT, "is missing"),
        (LEAD, pd.NA, "is missing"),
        (LEAD, np.ma.masked, "finite"),
        (LEAD, -SIX_DAYS, "at least 0"),
        (LEAD, np.datetime64("2026-01-01", "ns"), "is a date"),
        (LEAD, date(2026, 1, 1), "is a date"),
        ("cycles", np.linspace(20, 40, 3), "is a list of 3"),
        ("cycles", np.float64(2.5), "whole number"),
        ("cycles", np.True_, "whole number"),
        ("seed", 1e18, "whole number"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_key_and_the_cause(key, given, cause):
    with pytest.raises(InputError, match=f"{key}.*{cause}"):
        shop({key: given})


def test_tables_may_be_dataframes_and_series():
    rows = [
        {"name": "A", "base_cost": 10, "lead_days": 2},
        {"name": "B", "base_cost": 9, "lead_days": 6},
    ]
    frame = pd.DataFrame(rows).assign(lead_days=pd.to_timedelta([2, 6], unit="D"))
    for suppliers in (frame, frame.set_index("name"), [frame.iloc[0], frame.iloc[1]]):
        assert shop(suppliers=suppliers) == shop(suppliers=rows)
    with pytest.raises(InputError, match=r"suppliers\.B\.base_cost = nan"):
        shop(suppliers=frame.assign(base_cost=[10, np.nan]))
    row = pd.Series({"cycles": 4.0, "market.price": 30.5})
    assert shop(row) == shop({"cycles": 4}, market=pd.Series({"price": 30.5}))
    assert Scenario.load("calm", row).cycles == 4


def test_the_parameters_of_a_users_code_stay_what_they_were():
    def policy(now, forecast, cover_days):
        return forecast["May"] * cover_days.days

    keys = {"policy": policy, "forecast": pd.Series({"May": 2}), "cover_days": SIX_DAYS}
    result = simulate(shop(ordering=keys))
    assert set(result.cycles["ordered"]) == {12}
    assert isinstance(result.scenario.ordering.parameters["forecast"], pd.Series)


@pytest.mark.parametrize("kind", [np.int64, np.array, float, np.float32])
def test_counts_may_be_numpy_values_or_whole_floats(kind):
    counts = {"cycles": kind(4), "replications": kind(2), "seed": kind(3), "trace": kind(2)}
    result = simulate(shop({"warmup": kind(1)}), jobs=kind(1), **counts)
    assert result.scenario == shop(cycles=4, replications=2, seed=3, warmup=1)
    assert (len(result.cycles), set(result.events["replication"])) == (8, {1, 2})


def test_the_studies_take_arrays_and_numpy_switches(tmp_path):
    saving = {"out": np.str_(tmp_path), "report": np.False_, "force": np.True_}
    assert sweep(shop(), {"cycles": np.linspace(2, 4, 3)}).manifest["cycles"] == [2, 3, 4]
    assert solve(shop(), alpha=np.array(0.0), quantity=np.array(4)).expected_profit == 40
    vary, held = {"market.price": pd.Series([20, 30])}, {"quantity": np.array(4), "alpha": 0}
    assert list(sweep(shop(), vary, exact=np.True_, **held, **saving).table["profit"]) == [40, 80]
    rules = np.array(["fixed", "myopic"])
    league = compare((each for each in [shop(), shop()]), rules, regret=np.False_, **saving)
    assert len(league.table) == 4


def test_fit_takes_numpy_options_and_refuses_masked_values(tmp_path):
    rows = "".join(f"7,{40 + at * at % 11}\n8,1\n" for at in range(8))
    (tmp_path / "sales.csv").write_text("sku,units\n" + rows)
    where = {"sku": np.int64(7)}
    values = fit(tmp_path / "sales.csv", column="units", where=where, low=np.array(30)).values
    assert list(values[:3]) == [40, 41, 44]
    with pytest.raises(InputError, match="Value 2 of the history"):
        fit(np.ma.masked_equal([40, 9999, 44, 49], 9999))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"jobs": 1.5}, "jobs = 1.5"),
        ({"jobs": "2"}, "jobs = '2'"),
        ({"progress": "yes"}, "True for a bar"),
        ({"format": None}, "format = 'None'"),
        ({"samples": SIX_DAYS}, "whole number"),
        ({"exact": True, "engine": "bogus"}, "engine = 'bogus' is not known"),
        ({"exact": True, "quantity": SIX_DAYS}, "quantity = 6 days"),
        ({"vary": {"market.price": np.array(20)}}, "Give a list"),
        ({"vary": pd.DataFrame({"market.price": [20]})}, "Give a dict"),
    ],
)
def test_a_bad_option_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        sweep(shop(), **{"vary": {"market.price": [20]}} | options)


def test_progress_is_a_bar_on_stderr_that_ends_its_line(capsys):
    sweep(shop(), {"market.price": [20, 30]}, progress=True)
    out, err = capsys.readouterr()
    assert (out, re.findall(r"\r\[[# ]+\] +(\d+)%", err)) == ("", ["0", "50", "100"])
    assert err.endswith("\n")
    simulate(shop(), progress=False)
    assert capsys.readouterr() == ("", "")


def test_a_result_is_pickled_with_its_lambda():
    copy = pickle.loads(pickle.dumps(simulate(shop(), policy=lambda now: 7)))
    assert list(copy.cycles["profit"]) == [70] * 3
    assert set(copy.events["units"]) == {7}
    assert list(simulate(copy.scenario).cycles["ordered"]) == [7] * 3


def test_the_tables_survive_code_that_no_pickle_can_hold():
    lock = threading.Lock()
    result = simulate(shop(), policy=lambda now: 7 + lock.locked())
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
    assert list(copy.cycles["profit"]) == [70] * 3
    with pytest.raises(InputError, match=r"did not survive pickling.*lock"):
        _ = copy.scenario
    assert result.scenario.cycles == 3
