import html
import math
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.runs import shop

from experiments import Stress, load, simulate, stress
from experiments.storage.parts import PartStore
from experiments.studies.stress.search import SurvivalSearch
from experiments.studies.stress.stage import Stage

# Ten units a day, and three days' lead time: a level of 100 leaves 60 at each close.
DAILY = shop(
    {"suppliers.A.lead_days": 3, "inventory.carry_over": True},
    cycle_days=1,
    ordering={"policy": "base-stock", "level": 100},
)
BACKED = shop(
    {"inventory.carry_over": True, "inventory.initial": 90},
    cycle_days=30,
    ordering={"policy": "base-stock", "level": 100, "allocation": "cheapest"},
    suppliers=[{"name": "A", "base_cost": 10}, {"name": "B", "base_cost": 13}],
)


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize(("engine", "backorders"), [("events", False), ("batch", True)])
def test_without_randomness_every_figure_equals_hand_arithmetic(engine, backorders):
    scenario = DAILY.replace({"inventory.backorders": backorders})
    result = stress(scenario, [6, 7, 15], engine=engine, replications=2)
    assert list(result.survival.iloc[0])[:4] == ["A", 6, 6, 6]
    table = result.table
    assert list(table["units_lost"]) == pytest.approx([0, 10, 90])
    assert list(table["profit_lost"]) == pytest.approx([0] * 3 if backorders else [0, 100, 900])
    assert list(table["days_to_recover"]) == [0, 3, 3]  # the lead time of the goods held
    assert table["settled"].all()
    assert result.finding.startswith("Service survives 6 days without A;")


def test_a_guessed_encoding_is_among_the_notes(tmp_path):
    (tmp_path / "old.toml").write_bytes('base = "baseline"  # 北京工厂\n'.encode("gbk"))
    (path := tmp_path / "new.toml").write_text('base = "old.toml"')
    assert noted(simulate(path, replications=2), "encoding is a guess")
    assert noted(stress(path, 30, start=2, replications=2), "encoding is a guess")


def test_even_a_mild_season_is_said_to_make_the_start_matter():
    result = stress(BACKED.replace({"demand.season": [0.9, 1.1]}), 30, start=3, replications=1)
    assert noted(result, "Demand has a season")


def test_days_are_counted_within_a_cycle():
    # Two weeks' demand is on order or sold, which leaves 120 units: twelve days' demand.
    keys = {"demand.value": 70, "demand.arrivals_per_cycle": 7, "suppliers.A.lead_days": 7}
    weekly = DAILY.replace(keys | {"ordering.level": 260}, cycle_days=7)
    assert stress(weekly, 30).survival["days_survived"][0] == 12


def test_a_supplier_that_can_be_lost_for_good_gets_no_number():
    result = stress(BACKED, 60)
    assert list(result.survival["days_survived"]) == [math.inf, math.inf]
    assert list(result.table["profit_lost"]) == pytest.approx([2 * 10 * 3, 0])
    assert "any one supplier indefinitely" in result.finding


def test_stock_that_is_run_down_on_purpose_before_the_end_is_no_sign_of_failure():
    result = stress(BACKED.replace({"ordering.allocation": "auto"}), 60)
    assert list(result.survival["days_survived"]) == [math.inf, math.inf]
    assert list(result.table["profit_lost"]) == pytest.approx([0, 0])  # it pays no premium


def test_stock_that_runs_down_slowly_is_not_taken_for_lasting():
    # B falls 2 short a cycle, so 90 spare units last 45 cycles. Demand comes at the 46th close.
    survival = stress(BACKED.replace({"suppliers.B.capacity": 8}), 60).survival
    assert list(survival["days_survived"]) == [46 * 30 - 1, math.inf]


def test_stock_that_outlasts_every_outage_tried_gives_only_a_bound():
    keys = {"ordering.level": 1e4, "inventory.initial": 1e4}
    result = stress(BACKED.replace(keys, suppliers=BACKED.suppliers[:1]), 60, start=2)
    assert math.isnan(result.survival["days_survived"][0])
    assert result.survival["longest_tried"][0] == 512 * 30
    assert "indefinitely" not in result.finding


def test_with_no_stock_and_no_second_supplier_only_a_delay_within_the_cycle_is_survived():
    result = stress(shop(), 25)
    assert result.survival["days_survived"][0] == 9
    assert result.table["units_lost"][0] == 20
    assert noted(result, "No stock is carried")
    assert noted(result, "arrivals_per_cycle")


def test_losses_and_their_intervals_are_those_of_two_plain_runs():
    gaps = {"distribution": "exponential", "mean": 40}
    storms = {"kind": "transit", "days_between": gaps, "days": 4}
    keys = {"demand": {"distribution": "poisson", "mean": 10}, "inventory.holding_cost": 0.1}
    scenario = DAILY.replace(keys, disruptions=[storms], replications=30)
    result = stress(scenario, 9, start=11, engine="batch")
    row, outage = result.table.iloc[0], {"kind": "outage", "start_day": 10, "days": 9}

    def totals(*more):
        each = scenario.replace(disruptions=[storms, *more], cycles=19 + row["cycles_after"])
        return simulate(each, twin=False).cycles.groupby("replication").sum()

    struck, twin = totals(outage), totals()
    for name, gap in {
        "units_lost": struck["unmet"] - twin["unmet"],
        "profit_lost": twin["accrued_profit"] - struck["accrued_profit"],
    }.items():
        expected = gap.mean(), *stats.ttest_1samp(gap, 0).confidence_interval()
        assert tuple(row[[name, f"{name}_low", f"{name}_high"]]) == pytest.approx(expected)
    days, low, high = result.survival.iloc[0, 1:4]
    assert low <= days <= high


def test_the_outage_waits_for_a_large_initial_stock_to_run_down():
    result = stress(DAILY.replace({"inventory.initial": 500}), 15)
    assert result.manifest["start"] > 44
    assert result.survival["days_survived"][0] == 6


def test_under_a_review_period_the_outage_starts_at_an_order():
    # The level covers a review period and a lead time, 80 units, with two days to spare.
    result = stress(DAILY.replace({"ordering.review_cycles": 5}), 15)
    assert result.manifest["start"] % 5 == 1
    assert result.survival["days_survived"][0] == 2
    assert noted(result, "rhythm")


def test_what_never_settles_is_said():
    # Demand waits for a fixed order that never catches up, and cancelled goods never come.
    keys = {"inventory.backorders": True, "market.stockout_penalty": 1, "ordering.quantity": 9}
    result = stress(shop(keys | {"contracts.fines.cancel_after_days": 5}), 20)
    assert noted(result, "No steady state")
    assert noted(result, "had not returned to the undisrupted baseline")
    assert not result.table["settled"][0]


def test_the_scenario_is_tested_after_its_changes_and_without_its_scripted_disruptions():
    changes = [{"cycle": at, "set": {"ordering.level": level}} for at, level in ((2, 80), (9, 50))]
    strike = {"kind": "outage", "name": "strike", "start_day": 0, "days": 900}
    result = stress(DAILY.replace(changes=changes, disruptions=[strike]), 15)
    assert result.survival["days_survived"][0] == 4  # the second change is past the 3 cycles
    assert noted(result, "last change, at cycle 2")
    assert noted(result, "change at cycle 9")
    assert noted(result, "'strike'")


def test_a_short_history_is_resampled(tmp_path):
    (tmp_path / "sales.csv").write_text("units\n" + "10\n" * 5)
    history = {"distribution": "history", "file": tmp_path / "sales.csv", "training": 1}
    result = stress(DAILY.replace(demand=history), 15)
    assert result.table["units_lost"][0] == pytest.approx(90)
    assert noted(result, "drawn at random")


def searched(lost, reach=0.0):
    """A search that is told the mean units lost by each length; 0.1 are not survived."""
    search = SurvivalSearch(Stage(BACKED, 1), "A", [200])
    while wanted := search.wanted():
        for outage in wanted:
            mean = lost(outage.days)
            found = {"mean": mean, "low": mean - reach, "high": mean + reach}
            search.losses[outage.days] = SimpleNamespace(
                outage=outage,
                total=lambda *_, found=found: found,
                **dict.fromkeys(("settled", "service_settled", "bearable"), True),
            )
    return search


def test_the_days_survived_stop_at_the_first_failure_if_loss_is_not_monotone():
    search = searched(lambda days: float(47 < days <= 60))
    assert search.days_survived()["mean"] == 47
    assert search.survived_again() == 90


def test_a_loss_that_may_be_chance_gives_neither_a_number_nor_for_good():
    found = searched(lambda days: 0.2 * (days > 100), reach=0.5).days_survived()
    assert np.isnan(found["mean"])
    assert (found["low"], found["high"]) == (0, math.inf)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--days 0", "1 or more"),
        ("--days 7.5", "whole number"),
        ("--days week", "whole number"),
        ("--days ,", "0 lengths"),
        ("--days 1e9", "past the limit"),
        ("--start 0", "start = 0"),
        ("--set demand=0", "nothing to lose"),
    ],
)
def test_bad_input_exits_2_before_anything_runs(cli, arguments, words):
    done = cli("stress", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert words in done.err
    assert not Path("results").exists()


def test_an_interrupted_test_resumes_reopens_and_is_reproduced_by_its_report(cli, monkeypatch):
    scenario = DAILY.replace({"suppliers.A.name": "<b>A"})
    write, saved = PartStore.write, []

    def failing(self, name, part):
        saved.append(name)
        if len(saved) == 3:
            raise KeyboardInterrupt
        write(self, name, part)

    monkeypatch.setattr(PartStore, "write", failing)
    with pytest.raises(KeyboardInterrupt):
        stress(scenario, [2, 15], out="out")
    stress(scenario, [2, 15], out="out", resume=True)
    assert not set(saved[:2]) & set(saved[3:])

    monkeypatch.chdir("out")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert {file.stem for file in Path().glob("*.png")} == {"survival", "losses", "course"}
    command = shlex.split(html.unescape(re.search(r"<pre>procuresim (.*)</pre>", page)[1]))
    done = cli(*command, "--out", "again", "--no-report")
    assert max(map(len, done.out.splitlines())) <= 80
    first, again = load("."), load("again")
    assert isinstance(first, Stress)
    assert list(first.survival["days_survived"]) == [6]
    pd.testing.assert_frame_equal(first.table, again.table, check_exact=True)
