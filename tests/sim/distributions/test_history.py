"""A sales history as demand: what is replayed, and what the retailer may know of it."""

from collections import deque
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.runs import run, shop, worked

from experiments import simulate
from sim import InputError, Scenario, solve
from sim.scenario.choices import RULES

GADGETS = Path(__file__).resolve().parents[4] / "shared/demand-files/tech_gadgets_weekly_long.csv"
SKU_1 = {"distribution": "history", "file": GADGETS, "column": "weekly_sales", "where": {"sku": 1}}
SALES = [12, 30, 18, 44, 25, 9, 37, 21, 50, 15]
real_sales = pytest.mark.skipif(not GADGETS.exists(), reason="the real sales files are not here")


@pytest.fixture
def history(tmp_path):
    def write(values=SALES, **keys):
        file = tmp_path / f"sales-{sum(values)}.csv"
        file.write_text("units\n" + "".join(f"{value}\n" for value in values))
        return {"distribution": "history", "file": file, **keys}

    return write


@real_sales
def test_a_fixed_order_on_real_sales():
    """SKU 1 of the electronics sales of Cohen, Gras, Pentecoste and Zhang."""
    scenario = Scenario(
        base="baseline",
        replications=1,
        demand=SKU_1 | {"training": 0},
        learning={"alpha": 0},
        ordering={"policy": "fixed", "quantity": 30},
    )
    result = worked(scenario)
    assert (len(result.cycles), result.cycles.demand.sum()) == (100, 2218)
    assert result.totals.loc["total_profit", "mean"] == pytest.approx(32_020.00, abs=1e-6)


@real_sales
def test_real_sales_under_the_default_policy():
    rows = worked(Scenario(base="adaptive", demand=SKU_1, replications=2)).cycles
    assert len(rows) == 2 * 80
    assert rows.demand.iloc[-1] == 19
    assert (rows.ordered > 0).all()
    assert rows.alpha[79] == pytest.approx(0.625, abs=0.1)  # where 0.10 − 0.08·α meets the target


def test_a_fifth_is_for_training_and_the_rest_is_replayed(history):
    rows = run(Scenario(base="baseline", demand=history(), replications=2)).cycles
    assert list(rows.demand) == SALES[2:] * 2


def test_a_users_cycles_may_shorten_a_replay_but_not_lengthen_it(history):
    scenario = Scenario(base="baseline", demand=history(training=4))
    assert (scenario.cycles, scenario.replace(cycles=3).cycles) == (6, 3)
    with pytest.raises(InputError, match=r"cycles = 7 is more than the 6 .* Ask for fewer"):
        scenario.replace(cycles=7)


def test_the_newsvendor_orders_the_fractile_of_the_past(history):
    scenario = Scenario(base="baseline", demand=history(training=0), replications=1)
    ratio = (212.4 + 40 - (92.4 - 2.5 * 0.15)) / (212.4 + 40 - 22.4)
    known = [np.quantile(SALES[:count], ratio, method="inverted_cdf") for count in range(1, 10)]
    assert list(worked(scenario).cycles.ordered) == [0, *known]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("base", ["adaptive", "disrupted"])
def test_no_decision_depends_on_later_sales(history, base, rule):
    # Planning under `auto` takes a second or two, so one rule stands for all of them there.
    planned = base == "adaptive" or rule == "myopic"
    keys = {
        "base": base,
        "replications": 1,
        "ordering": {} if planned else {"policy": "safety-stock"},
    }
    first, second = (
        run(Scenario(**keys, demand=history(values)), rule=rule).cycles
        for values in (SALES, [*SALES[:7], 900, 0, 700])
    )
    # The two part at the eighth value, which is the demand of cycle 6.
    assert first[:5].equals(second[:5])
    assert (first.alpha[5], first.ordered[5]) == (second.alpha[5], second.ordered[5])
    assert first.demand[5] != second.demand[5]


def reachable(value, depth=5):
    """Every number that public attributes lead to, an array's base included."""
    if isinstance(value, int | float):
        yield value
    elif isinstance(value, np.ndarray):
        yield from value.ravel().tolist()
        yield from reachable(value.base, depth)
    elif isinstance(value, bytes):
        yield from np.frombuffer(value).tolist()
    elif depth and hasattr(value, "keys"):
        yield from reachable(tuple(value.values()), depth)
    elif depth and isinstance(value, tuple):
        for part in value:
            yield from reachable(part, depth - 1)
    elif depth and not callable(value) and not isinstance(value, str | np.random.Generator):
        for name in dir(value):
            if not name.startswith(("_", "model_")) and name != "env":
                yield from reachable(getattr(value, name), depth - 1)


def test_users_code_is_shown_neither_the_future_nor_the_laws_of_supply(history):
    secrets = {"shortfall": 0.0123, "start": 987.5, "days": 65.25, "last": 4321}
    scenario = shop(
        {"contracts.conventional.shortfall": {"distribution": "uniform", "low": 0, "high": 0.0123}},
        demand=history([111, 222, 333, 4321], training=1),
        disruptions=[
            {"kind": "outage", "start_day": 987.5, "days": 65.25},
            {"kind": "transit", "start_day": 0, "days": 65.25},
        ],
    )
    found = {"rule": set(), "policy": set(), "process": set()}

    def process(world):
        yield world.env.timeout(29)
        found["process"].update(reachable(world))

    run(
        scenario,
        rule=lambda seen: found["rule"].update(reachable(seen)),
        policy=lambda now: found["policy"].update(reachable(now)) or 10,
        processes=[process],
    )
    for numbers in found.values():
        assert {111, 222, 333} <= numbers
        assert not numbers & set(secrets.values())


def test_a_policy_cannot_alter_the_past_that_other_replications_know(history):
    def sorts(now):
        now.demand_distribution.values.sort()

    with pytest.raises(InputError, match="read-only"):
        run(shop(demand=history()), policy=sorts)


def test_resampling_draws_each_value_equally_often(history):
    scenario = shop(demand=history(mode="resample"), cycles=50, replications=200)
    shares = run(scenario, engine="batch").cycles.demand.value_counts(normalize=True)
    assert sorted(shares.index) == sorted(SALES)
    assert np.abs(shares - 0.1).max() < 4 * np.sqrt(0.1 * 0.9 / 10_000)


def test_solve_takes_the_whole_history_and_says_so(history):
    solution = solve(shop(demand=history()))
    assert solution.quantity == 21  # the median, as the critical ratio is one half
    assert any("whole history" in key for key in solution.left_out)


def test_lead_times_are_replayed_from_the_first_value(history):
    events = worked(shop({"suppliers.A.lead_days": history([3, 1, 7, 2, 2])})).events
    assert list(events.day[events.event == "delivered"]) == [3, 11, 27]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": "absent.csv"}, r"demand.*absent\.csv"),
        ({"column": "unit"}, r"demand.*unit.*units"),
        ({"training": 10}, r"demand\.training = 10 .* at most 9"),
        ({"training": 2, "mode": "resample"}, r"demand\.training .* Remove"),
    ],
)
def test_bad_histories_are_refused(history, keys, message):
    with pytest.raises(InputError, match=message):
        shop(demand=history(**keys))


def test_a_change_cannot_alter_a_history(history):
    with pytest.raises(InputError, match=r"at cycle 2: .* history"):
        shop(demand=history(), changes=[{"cycle": 2, "set": {"demand.training": 1}}])


def listed(values=SALES, **keys):
    return {"distribution": "history", "values": values, **keys}


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series, deque])
def test_a_list_replays_as_a_file_does(kind):
    scenario = Scenario(base="baseline", demand=listed(kind(SALES)))
    assert simulate(scenario, replications=1).cycles.demand.tolist() == SALES[2:]


def test_a_list_and_a_file_take_each_others_place(history):
    demand = history()
    changed = Scenario(base="baseline", demand=demand | {"column": "units"})
    changed = changed.replace({"demand.values": [1, 2, 3]})
    assert changed.demand.replayed().tolist() == [1, 2, 3]
    assert changed.replace({"demand.file": demand["file"]}).demand.replayed().tolist() == SALES[2:]


@pytest.mark.parametrize("size", [10, 60_000])
def test_a_saved_list_reproduces(size, tmp_path):
    values = np.random.default_rng(1).gamma(4, 10, size)
    scenario = Scenario(base="baseline", demand=listed(values), cycles=3, replications=2)
    first = simulate(scenario, out=tmp_path / "out", report=False)
    pd.testing.assert_frame_equal(simulate(tmp_path / "out/scenario.toml").cycles, first.cycles)


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        (listed([4, -1, 3]), "demand.values has -1 at position 2"),
        (listed([4, 5, "6"]), "'6' at position 3"),
        (listed([True]), "True at position 1"),
        (listed(pd.Series([4, None], dtype="Int64")), "position 2"),
        (listed([4, np.nan]), "nan at position 2"),
        (listed([]), "must be a list"),
        (listed({4, 5}), "in time order"),
        (listed(file="a.csv"), "demand.file is for reading a file"),
        (listed(column="units"), "demand.column is for reading a file"),
        (listed(training=10), "10 values in the list"),
        ({"distribution": "history"}, "demand.file is missing"),
    ],
)
def test_a_bad_list_is_refused(demand, message):
    with pytest.raises(InputError, match=message):
        Scenario(base="baseline", demand=demand)
