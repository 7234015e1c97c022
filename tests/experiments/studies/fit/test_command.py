"""`procuresim fit`, and the files that it writes."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments import fit, load, simulate
from sim import Scenario, solve

UNITS = np.random.default_rng(1).poisson(20, 40).tolist()


@pytest.fixture
def sales(tmp_path):
    rows = (f"{date(2024, 1, 1) + timedelta(weeks=at)},{each}\n" for at, each in enumerate(UNITS))
    (tmp_path / "sales.csv").write_text("week,<b>$x^$</b>\n" + "".join(rows))
    return "sales.csv"


def test_json_is_all_that_is_printed_and_nothing_is_written(cli, sales, tmp_path):
    data = json.loads(cli("fit", sales, "--json").out)
    assert [data[key] for key in ("n", "sum", "first", "last")] == [
        40,
        sum(UNITS),
        UNITS[0],
        UNITS[-1],
    ]
    names = {"distribution", "parameters", "log_likelihood", "aic", "bic", "ks", "rmse"}
    assert all(names <= each.keys() for each in data["fits"])
    assert [path.name for path in tmp_path.iterdir()] == [sales]


def test_the_library_prints_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert fit(pd.Series(UNITS)).values.tolist() == UNITS
    assert capsys.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_the_default_folder_holds_a_report_and_reopens(cli, sales, tmp_path):
    done = cli("fit", sales)
    (folder,) = (tmp_path / "results").iterdir()
    assert "Read 40 values of '<b>$x^$</b>'" in done.out
    assert "'baseline'" in done.out
    assert {"histogram.png", "qq.png", "history.png"} < {path.name for path in folder.iterdir()}
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x^$" in report
    assert "<b>" not in report
    reopened, fresh = load(folder), fit(sales)
    pd.testing.assert_frame_equal(reopened["fits"], fresh.table, check_dtype=False)
    assert reopened.scenario == fresh.scenario
    assert "--force" in cli("fit", sales, "--out", folder).err


def test_from_a_spreadsheet_to_a_simulation(cli, sales, tmp_path):
    done = cli("fit", sales, "--no-report", "--scenario-out", "a.toml", "--set", "market.price=150")
    assert done.status == 0
    assert not (tmp_path / "results").exists()
    scenario = Scenario.load("a.toml")
    assert (scenario.cycle_days, scenario.market.price) == (7, 150)
    assert "'baseline'" in Path("a.toml").read_text(encoding="utf-8")
    assert cli("run", "a.toml", "--replications", 2, "--no-report").status == 0


def test_a_fitted_scenario_takes_the_default_policy_for_carried_stock(cli, sales):
    assert cli("fit", sales, "--no-report", "--scenario-out", "a.toml").status == 0
    assert Scenario.load("a.toml").ordering.policy == "newsvendor"
    carried = {"inventory.carry_over": True, "inventory.holding_cost": 1}
    assert Scenario.load("a.toml", carried).ordering.policy == "auto"


def test_no_file_is_replaced_without_force(cli, sales):
    Path("mine.toml").write_text("mine")
    refused = cli("fit", sales, "--scenario-out", "mine.toml")
    assert (refused.status, Path("mine.toml").read_text()) == (2, "mine")
    assert "--force" in refused.err
    assert cli("fit", sales, "--json", "--scenario-out", "mine.toml", "--force").status == 0
    assert Scenario.load("mine.toml").cycle_days == 7
    assert "history itself" in cli("fit", sales, "--scenario-out", sales, "--force").err


WINNERS = {
    "truncated-normal": lambda rng: rng.uniform(20, 40, 400) + rng.uniform(0, 5, 400),
    "runaway": lambda rng: 500 - rng.lognormal(1, 1, 400),
    "runaway, with a spike": lambda rng: np.append(rng.exponential(5, 400), [0, 3000]),
    "negative-binomial": lambda rng: rng.negative_binomial(4, 0.6, 4000),
    "pareto": lambda rng: 10 + 10 * rng.pareto(2.5, 400),
    "normal": lambda rng: rng.normal(50, 8, 4000),
    "poisson": lambda rng: rng.poisson(0.7, 400),
    "gamma": lambda rng: rng.gamma(3, 4, 400),
    "lognormal": lambda rng: rng.lognormal(2, 0.8, 400),
}


@pytest.mark.parametrize("case", WINNERS)
def test_the_scenario_runs_whichever_family_wins(case, tmp_path):
    path = tmp_path / "fitted.toml"
    best = fit(WINNERS[case](np.random.default_rng(1)), scenario_out=path).best
    assert best.runaway if case.startswith("runaway") else best.distribution == case
    scenario = Scenario.load(path)
    assert scenario.demand.model_dump() == best.parameters
    assert solve(scenario, alpha=0.15).quantity == pytest.approx(best.quantity)
    demand = simulate(scenario, cycles=5, replications=400, engine="batch").cycles.demand
    assert abs(demand.mean() - best.law.expectation()) < 4 * demand.sem()


def test_the_source_keeps_its_code_and_loses_its_changes_to_demand(tmp_path):
    (tmp_path / "rules.py").write_text("def half(seen):\n    return 0.5\n")
    (tmp_path / "shop.toml").write_text(
        'base = "baseline"\nlearning.rule = "rules.py:half"\n'
        "[[changes]]\ncycle = 2\nset = { demand.sigma = 20, market.price = 300 }\n"
    )
    path = tmp_path / "elsewhere" / "fitted.toml"
    fit(UNITS, scenario=tmp_path / "shop.toml", scenario_out=path)
    assert '"../rules.py:half"' in path.read_text(encoding="utf-8")
    scenario = Scenario.load(path)
    assert [change.set for change in scenario.changes] == [{"market.price": 300}]
    assert simulate(scenario, cycles=2, replications=1).cycles.alpha.tolist() == [0.15, 0.5]
