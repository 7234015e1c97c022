import csv
import json
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest

from experiments import load
from sim import Scenario
from sim.scenario.files import built_in_names

COLUMNS = """replication cycle full_adoption_cost alpha ordered received missing demand sold unmet
salvaged on_hand backlog on_order fill_rate stockout_rate penalty_rate late_rate revenue salvage
supplier_fines procurement_cost stockout_penalty holding_cost adoption_cost transaction_cost
financing_cost profit cash escrow payables level accrued_profit""".split()  # noqa: SIM905
QUICK = ("--replications", 5, "--no-report")


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_default_run_writes_a_whole_folder(cli):
    done = cli("run")
    (folder,) = Path("results").iterdir()
    assert (done.status, done.err) == (0, "")
    assert "95% interval" in done.out
    assert "event engine" in done.out
    expected = ["events.csv", "ledger.csv", "scenario.toml", "manifest.json", "report.html"]
    assert {*expected, "cycles.png", "timeline.png"} <= {file.name for file in folder.iterdir()}
    log = rows(folder / "cycles.csv")
    assert (list(log[0]), len(log)) == (COLUMNS, 2000)
    cli("run", *QUICK)
    assert len(list(Path("results").iterdir())) == 2


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "disrupted", *QUICK),
        ("run", "--set", "market.price=2e7", *QUICK),
        ("compare", "--cycles", 3, *QUICK),
        (
            "compare",
            "calm",
            "costly",
            "--cycles",
            3,
            "--rules",
            "fixed,proportional:rate=0.1:target=0.07",
            *QUICK,
        ),
        (
            "sweep",
            "--vary",
            "contracts.conventional.shortfall.mean=0.1,0.2",
            "--vary",
            "demand.mu=40:60",
            "--samples",
            4,
            *QUICK,
        ),
        (
            "sweep",
            "--exact",
            "--design",
            "sobol",
            "--samples",
            8,
            "--vary",
            "adoption.readiness_saving=1:9",
            "--vary",
            "demand.mu=45:55",
            *QUICK,
        ),
        ("solve", "disrupted"),
        ("init", "--list"),
    ],
)
def test_output_fits_80_columns(cli, arguments):
    done = cli(*arguments)
    assert done.status == 0
    assert max(map(len, done.out.splitlines())) <= 80


def test_solve_as_json(cli):
    found = json.loads(cli("solve", "baseline", "--json").out)
    assert (found["alpha"], found["quantity"]) == pytest.approx((0.15011, 54.0768), abs=5e-5)
    assert found["orders"] == {"A": 0, "B": 0, "C": found["quantity"]}
    held = json.loads(
        cli("solve", "--quantity", 55, "--set", "adoption.full_cost=500", "--json").out
    )
    assert held["alpha"] == pytest.approx((2.5 * 55 / 1500) ** 0.5)


def test_flags_and_set_reach_the_scenario(cli):
    keys = (
        "--set",
        "suppliers.C.lead_days=45",
        "--set",
        "demand.sigma=12",
        "--rule",
        "pi:gain=0.3",
    )
    cli(
        "run",
        *keys,
        "--cycles",
        4,
        "--seed",
        9,
        "--out",
        "out",
        "--columns",
        "alpha,profit",
        *QUICK,
    )
    saved = load("out").scenario
    assert (saved.suppliers[2].lead_days, saved.demand.sigma, saved.cycles, saved.seed) == (
        45,
        12,
        4,
        9,
    )
    assert saved.learning.parameters["gain"] == 0.3
    assert list(rows("out/cycles.csv")[0]) == ["replication", "cycle", "alpha", "profit"]


def test_a_history_is_replayed_to_its_end(cli):
    Path("sales.csv").write_text(
        "sku,price,units\n" + "".join(f"1,9,{n}\n2,9,0\n" for n in range(30, 45))
    )
    history = ("--demand", "sales.csv", "--column", "units", "--where", "sku=1")
    cli("run", *history, "--out", "a", *QUICK)
    cli("run", *history, "--set", "demand.training=0", "--out", "b", *QUICK)
    Path("other.csv").write_text("sold\n5\n6\n7\n")
    cli("run", "a/scenario.toml", "--demand", "other.csv", "--cycles", 3, "--out", "c", *QUICK)
    demands = [list(load(name).by_cycle["demand"]) for name in "abc"]
    assert demands == [list(range(33, 45)), list(range(30, 45)), [5, 6, 7]]


def test_compare_takes_parameters_and_files_and_writes_its_table(cli):
    Path("mine.py").write_text("def up(seen, step=0.0):\n    return seen.alpha + step\n")
    cli("compare", "--rules", "fixed,pi:gain=0,rate=0,mine.py:up:step=0.1", "--out", "out", *QUICK)
    table = rows("out/comparison.csv")
    assert [row["rule"] for row in table] == ["fixed", "pi:gain=0:rate=0", "up:step=0.1"]
    assert float(table[1]["difference"]) == pytest.approx(0, abs=1e-9)
    assert float(table[2]["alpha"]) == pytest.approx(0.64)
    assert list(table[0])[:8] == [
        *("rule", "profit", "profit_low", "profit_high"),
        *("difference", "difference_low", "difference_high", "regret"),
    ]


@pytest.mark.parametrize("name", built_in_names())
def test_init_writes_a_commented_copy_and_overwrites_nothing(cli, name):
    assert cli("init", name).status == 0
    assert Path(f"{name}.toml").read_text(encoding="utf-8").startswith("#")
    expected = Scenario.load(name)
    if name in ("chain", "disrupted"):  # their delays are not whole cycles
        expected = expected.replace({"step_days": 1, "demand.arrivals_per_cycle": 1})
    assert Scenario.load(f"{name}.toml") == expected
    assert cli("init", name).status == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("run", "adaptiv"), "Did you mean 'adaptive'"),
        (("run", "--set", "demand.sigm=3"), "Did you mean 'sigma'"),
        (("run", "--set", "demand.sigma=nan"), "demand.sigma"),
        (("run", "--set", "demand.low=80"), "must be below high"),
        (("run", "--set", "sigma"), "KEY=VALUE"),
        (("run", "--set", "market.salvage=200"), "no bound"),
        (("run", "--cycles", 0), "cycles = 0"),
        (("run", "--column", "units"), "Add --demand"),
        (("run", "--demand", "missing.csv"), "missing.csv"),
        (("run", "--rule", "broken.py:rule"), "failed to import"),
        (("run", "--rule", "mine.py:words"), "'words' returned 'more'"),
        (("run", "--rule", "mine.py:words", "--engine", "batch"), "cannot run this"),
        (("run", "--out", "mine.py"), "Cannot write"),
        (("run", "--resume"), "No unfinished run"),
        (("solve", "--alpha", 2), "from 0 to 1"),
        (("compare", "--rules", "fixed,best"), "planner"),
        (("compare", "--rules", "fixed,broken.py:rule"), "failed to import"),
        (("sweep",), "nothing to vary"),
        (("sweep", "--vary", "demand.sigma=9:3"), "empty range"),
        (("sweep", "--vary", "demand.mu=1", "--vary", "demand.mu=2"), "twice"),
        (("init", "mine", "--from", "calmer"), "Did you mean 'calm'"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_no_results(cli, arguments, words):
    Path("broken.py").write_text("import nothing_by_this_name\n")
    Path("mine.py").write_text("def words(seen):\n    return 'more'\n")
    done = cli(*arguments)
    assert (done.status, done.out) == (2, "")
    assert words in done.err
    assert len(done.err.splitlines()) == 1
    assert not list(Path().glob("results/*"))


def test_a_name_is_no_markup_in_the_terminal(cli):
    Path("odd.toml").write_text(
        'base = "baseline"\n[[suppliers]]\nname = "[bold]x[/b]\\u001b[2J"\nbase_cost = 98\n'
    )
    assert "[bold]x[/b]\\x1b[2J" in cli("solve", "odd.toml").out


def test_help_imports_none_of_the_heavy_libraries():
    script = (
        "import sys\nfrom experiments.cli import main\n"
        "try:\n    main(['run', '--help'])\nexcept SystemExit:\n"
        "    print({'numpy', 'pandas', 'scipy', 'matplotlib'} & sys.modules.keys())"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "--replications" in output
    assert output.endswith("set()\n")


@pytest.mark.parametrize("command", [["run"], ["sweep", "--vary", "demand.sigma=4,8"]])
def test_set_reaches_the_rule_that_is_named(cli, command):
    keys = "--set", "learning.target=0.2", "--set", "learning.gain=0.3"
    assert cli(*command, "--rule", "pi", *keys, "--out", "out", *QUICK).status == 0
    assert load("out").scenario.learning.parameters == {"rate": 0.05, "target": 0.2, "gain": 0.3}


def test_set_reaches_every_compared_rule_that_has_the_key(cli):
    def profits(out, rules, *more):
        cli("compare", "--rules", rules, *more, "--no-regret", "--out", out, *QUICK)
        return load(out).table["profit"].tolist()

    spelt = profits("spelt", "fixed,proportional:target=0.08,pi:target=0.08,pi:target=0.02")
    rules = "fixed,proportional,pi,pi:target=0.02"
    assert profits("set", rules, "--set", "learning.target=0.08") == spelt
    assert load("set").table["rule"].tolist() == rules.split(",")
    assert "pi ran as pi:target=0.08." in load("set").notes


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "--rule", "myopic", "--set", "learning.rate=0.1"], "reach no rule"),
        (["compare", "--rules", "fixed,ucb", "--set", "learning.rate=0.1"], "reach no rule"),
        (["compare", "--rules", "fixed,pi:rule=ucb"], "second rule"),
        (["run", "--rule", "fixed:alpha=0.3", "--set", "learning.alpha=0.6"], "reach no rule"),
        (["run", "--rule", "myopic", "--set", "learning={rate=0.1}"], "reach no rule"),
        (["run", "--rule", "pi", "--set", "learning.rule=ucb"], "both name the rule"),
        (["run", "--rule", "pi", "--set", "learning.target=2"], "learning.target"),
    ],
)
def test_a_rules_parameter_is_never_dropped_in_silence(cli, arguments, words):
    done = cli(*arguments, *QUICK)
    assert done.status == 2
    assert words in " ".join(done.err.split())


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "--rule", "pi"],
        ["compare", "--rules", "proportional,pi", "--no-regret"],
        ["sweep", "--vary", "learning.rule=proportional,pi"],
    ],
)
def test_a_parameter_that_another_rule_does_not_inherit_is_noted(cli, arguments):
    Path("mine.toml").write_text('base = "adaptive"\n[learning]\ntarget = 0.08\n')
    cli(*arguments, "mine.toml", "--out", "out", *QUICK)
    (note,) = load("out").notes
    assert note.startswith("pi ran with its own default for target")


@pytest.mark.parametrize("naming", [("--rule", "r.py:f"), ("--set", "learning.rule=r.py:f")])
def test_a_scenarios_own_rule_keeps_its_parameters_by_any_path(cli, naming):
    Path("r.py").write_text("def f(seen, target=0.05):\n    return target\n")
    Path("sub").mkdir()
    Path("sub/s.toml").write_text('base = "adaptive"\n[learning]\nrule = "../r.py:f"\ntarget = 0.3')
    cli("run", "sub/s.toml", *naming, "--out", "out", *QUICK)
    assert load("out").cycles["alpha"].iloc[-1] == 0.3


def test_a_users_function_that_does_not_inherit_a_parameter_is_noted(cli):
    Path("r.py").write_text("def f(seen, target=0.05):\n    return target\n")
    Path("s.toml").write_text('base = "adaptive"\n[learning]\ntarget = 0.08\n')
    assert "f ran with its own default" in cli("run", "s.toml", "--rule", "r.py:f", *QUICK).out


@pytest.fixture
def weekly(cli):
    days = (date(2024, 1, 1) + timedelta(weeks=at) for at in range(40))
    lines = (f"{day},a,{40 + day.day}\n" for day in days)
    Path("sales.csv").write_text("date,sku,units\n" + "".join(lines))


def test_a_new_history_drops_the_old_ones_options_beside_a_table_of_keys(cli, weekly):
    Path("s.toml").write_text(
        'base = "adaptive"\n[demand]\ndistribution = "history"\nfile = "sales.csv"\n'
        'period = "month"\n'
    )
    cli(
        "run",
        "s.toml",
        "--demand",
        "sales.csv",
        "--set",
        "demand={training=3}",
        "--out",
        "o",
        *QUICK,
    )
    assert load("o").scenario.cycles == 37


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit sales.csv --set demand.high=200", "--high"),
        ("fit sales.csv --where sku=b --where sku=a", "twice"),
        ("fit sales.csv --out out --scenario-out out/fits.csv", ".toml"),
        (
            "run --demand sales.csv --set "
            'changes=[{cycle=4,set={demand={distribution="poisson",mean=5}}}]',
            "alter a history",
        ),
    ],
)
def test_what_would_be_lost_beside_a_history_is_refused(cli, weekly, arguments, words):
    done = cli(*arguments.split(), "--no-report")
    assert done.status == 2
    assert words in done.err


def test_a_setting_that_is_overruled_is_noted(cli, weekly):
    assert "is overruled" in cli("fit", "sales.csv", "--set", "cycle_days=1", "--no-report").out
    cli("paper", "--only", 11, "--set", "adoption.full_cost=500", "--out", "out", "--no-report")
    assert "adoption.floor = 1000 overrules" in " ".join(load("out").notes)


def test_init_knows_a_built_in_name_with_its_ending(cli):
    cli("init", "baseline.toml")
    assert Scenario.load("baseline.toml") == Scenario.load("baseline")


def test_a_label_that_must_fold_keeps_its_value_whole(monkeypatch, capsys):
    from experiments.cli.terminal import table
    from experiments.report.grid import Grid

    grid = Grid(["Variant", "Profit"], [["ordering.level=1000", "123.45"]])
    for width, words in ((27, ["ordering.level=1000"]), (26, ["ordering.level=", "1000"])):
        monkeypatch.setenv("COLUMNS", str(width))
        table(grid)
        assert set(words) <= set(capsys.readouterr().out.split())
