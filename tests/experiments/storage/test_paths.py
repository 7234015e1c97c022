"""Odd paths and drives, the names that we make up, and commands that are shown to be pasted."""

import errno
import html
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.runs import shop

from experiments import compare, fit, load, simulate, sweep
from experiments.report import page
from experiments.storage.names import file_stem
from sim import InputError, Scenario, limits, shell

QUICK = {"replications": 2, "cycles": 2, "report": False}
SALES = "units,boxes\n" + "".join(f"{40 + at * at % 11},{4 + at % 3}\n" for at in range(12))
LATIN = "caf\udce9"  # the bytes of "café" in Latin-1
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs names of any bytes")


def rule(file, alpha):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text(f"def rule(seen):\n    return {alpha}\n")
    return f"{file}:rule"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """An empty working folder, and beside it an empty home."""
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    return tmp_path / "home"


@on_linux
@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize("out", ["run-2026-01-01T10:30", "file:x", LATIN, "~odd"])
def test_results_are_written_under_any_name_and_reopen(out, form):
    assert simulate(shop(), out=out, format=form, **QUICK).folder == Path(out)
    assert os.listdir() == [out]
    saved = load(out)
    assert list(saved.cycles["profit"]) == [100] * 4
    assert saved.totals.loc["profit", "mean"] == 100


def test_a_tilde_is_home_wherever_a_path_is_taken(cli, home, monkeypatch):
    monkeypatch.chdir(home.parent / "work")  # `cli` starts one folder up
    (home / "sales.csv").write_text(SALES)
    rule(home / "mine.py", 0.5)
    assert cli("init", "~/my shop").status == 0
    fitting = {"column": "units", "scenario": "~/my shop.toml", "report": False}
    fit("~/sales.csv", out="~/fit", scenario_out="~/fitted.toml", **fitting)
    reading = ("--demand=~/sales.csv", "--column=units", "--no-report")
    assert cli("paper", "--only=fit", "--out=~/paper", *reading).status == 0
    flags = ("--rule=~/mine.py:rule", "--replications=1", "--cycles=2", "--out=~/run")
    assert cli("run", "~/fitted.toml", *flags, *reading).status == 0
    assert load("~/run").cycles["alpha"].iloc[-1] == 0.5
    assert len(load("~/fit")["fits"])
    assert list(load("~/paper").manifest["inputs"]) == [str(home / "sales.csv")]
    assert not os.listdir()


@on_linux
def test_inputs_whose_paths_are_not_utf8_give_results_that_reproduce(cli):
    code = rule(f"{LATIN}/{LATIN}.py", 0.5)
    sales, file = Path(LATIN, f"{LATIN}.csv"), Path(LATIN, f"{LATIN}.toml")
    sales.write_text(SALES)
    file.write_text('base = "adaptive"')
    rules = compare([file, "calm"], [code], regret=False, out="rules", **QUICK)
    assert list(load(rules.folder).table["scenario"]) == [r"caf\xe9", "calm"]

    # Read in two ways, the history is not copied, and so the saved scenario must name it.
    demand = {"distribution": "history", "file": sales, "column": "units"}
    vary = {"demand.column": ["units", "boxes", 99], "learning.rule": [code]}
    scenario = Scenario.load(file, {"demand": demand})
    sweep(scenario, vary, out="keys", **QUICK)
    assert r"caf\xe9.csv" in load("keys").skipped["reason"][0]
    assert load("keys").scenario.demand == scenario.demand

    source = Scenario.load("adaptive", {"learning.rule": code})
    fit(sales, column="units", scenario=source, scenario_out="fitted.toml")
    assert Scenario.load("fitted.toml").learning.rule.source == source.learning.rule.source

    done = cli("run", file, "--replications", 1, "--no-report")  # printed in strict UTF-8
    assert done.status == 0
    assert "results/run-caf_xe9-" in done.out
    assert r"Wrote caf\xe9.toml" in cli("init", LATIN).out


@on_linux
def test_names_that_are_not_ascii_work_in_an_ascii_locale():
    rule("été/règle.py", 0.5)
    Path("été/données.csv").write_text(SALES)
    Path("été/épicerie.toml").write_text(
        'base = "adaptive"\nlearning.rule = "règle.py:rule"\n'
        'demand = { distribution = "history", file = "données.csv", column = "units" }\n',
        encoding="utf-8",
    )
    program = (
        "import sys; from experiments import compare, load\n"
        "assert sys.getfilesystemencoding() == 'ascii'\n"
        f"compare([sys.argv[1], 'calm'], 'fixed', regret=False, out=sys.argv[2], **{QUICK})\n"
        "assert len(load(sys.argv[2]).table) == 2"
    )
    names = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONPATH": str(Path(__file__).parents[3])}
    command = [sys.executable, "-c", program, "été/épicerie.toml", "résultats"]
    subprocess.run(command, env=os.environ | names, check=True, timeout=60)
    assert list(load("résultats").table["scenario"]) == ["épicerie", "calm"]
    assert load("résultats").scenario.demand.sales.values[0] == 40


def test_code_that_changes_the_working_folder_does_not_move_the_results(home):
    wanted = Path("out").absolute()
    result = simulate(shop(), rule=lambda seen: os.chdir(home), out="out", **QUICK)
    assert (result.folder, len(result.cycles)) == (wanted, 4)
    assert not os.listdir(home)


@pytest.mark.parametrize(
    ("out", "words"), [(True, "not a path"), ("a\0b", "null"), ("x" * 300, "Cannot write")]
)
def test_what_cannot_be_a_folder_is_refused(out, words):
    with pytest.raises(InputError, match=words):
        simulate(shop(), out=out, **QUICK)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_drive_without_locks_or_flushing_takes_results(code, monkeypatch):
    def failing(number):
        def call(*_):
            raise OSError(number, os.strerror(number))

        return call

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", failing(code))
    monkeypatch.setattr(os, "fsync", failing(errno.EINVAL))
    files = simulate(shop(), out="out", **QUICK).manifest["files"]
    assert sorted(os.listdir("out")) == sorted([*files, "manifest.json"])


@pytest.mark.parametrize("name", ["a\nb", "a\r\n\r\nb", 'a\r"b",'])
def test_a_sweep_reopens_though_a_key_holds_a_line_break(name):
    key = f"suppliers.{name}.base_cost"
    sweep(shop(suppliers=[{"name": name, "base_cost": 10}]), {key: [5, 15]}, out="out", **QUICK)
    assert load("out").table[[key, "profit"]].values.tolist() == [[5, 150], [15, 50]]


def test_copies_of_code_stay_apart_and_valid_on_windows_and_macos():
    rules = [rule("a/Rule.py", 0.1), rule("b/rule.py", 0.2), rule("c/RULE.py", 0.1)]
    if sys.platform != "win32":
        rules.append(rule("aux.py", 0.3))
    saved = compare(shop(), rules, regret=False, out="out", **QUICK).manifest
    copies = [file.casefold() for file in saved["files"] if file.startswith("inputs/")]
    assert len(set(copies)) == len(copies) == len(rules) - 1
    assert "inputs/aux.py" not in copies
    for original, copy in zip(rules, saved["arguments"][2].split(","), strict=True):
        original, copy = Path(original.removesuffix(":rule")), copy.removesuffix(":rule")
        assert Path("out", copy).read_text() == original.read_text()


@pytest.mark.parametrize(
    ("words", "stem"),
    [
        ("CON", "CON_"),
        ("nul", "nul_"),
        ("Com1", "Com1_"),
        ("lpt²", "lpt²_"),
        ("-aux", "aux_"),
        ("console", "console"),
        ("prn.old ", "prn_old_"),
        ('a<b>:"c"|?*\\/\n', "a_b___c_______"),
        ("e\u0301", "é"),
        ("𠀀" * 60, "𠀀" * 45),
        ("", "_"),
    ],
)
def test_a_made_up_name_is_valid_everywhere(words, stem):
    assert file_stem(words) == stem


# By the rules of cmd.exe, and of Microsoft's "Parsing C command-line arguments".
@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"inputs\mine.py:up", r"inputs\mine.py:up"),
        ("suppliers.R&D <1>.fee=1,2", '"suppliers.R&D <1>.fee=1,2"'),
        ("O'Brien", '"O\'Brien"'),
        ('x={name = "a|b"}', '"x={name = ""a|b""}"'),
        ("%PATH% 5%", '^%"PATH"^%" 5"^%'),
        ('a\\b \\"c\\', '"a\\b \\\\""c\\\\"'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_for_command_prompt(word, quoted, monkeypatch):
    monkeypatch.setattr(shell, "WINDOWS", True)
    assert shell.command_line([word]) == quoted


def test_on_windows_a_report_and_a_hint_give_commands_for_command_prompt(monkeypatch):
    monkeypatch.setattr(shell, "WINDOWS", True)
    monkeypatch.setattr("experiments.Sweep.page", lambda _: page.Page("No figures", [], [], []))
    scenario = shop(suppliers=[{"name": "R & D", "base_cost": 10}])
    sweep(scenario, {"suppliers.R & D.base_cost": [5, 6]}, out="out")
    text = html.unescape(Path("out/report.html").read_text(encoding="utf-8"))
    assert "in Command Prompt" in text
    assert 'procuresim sweep scenario.toml --vary "suppliers.R & D.base_cost=5,6" --design' in text

    Path("sales.csv").write_text(SALES.replace("units,boxes", "in north,in south"))
    with pytest.raises(InputError, match=r'--column "in (north|south)"'):
        fit("sales.csv")


def test_the_longest_chain_of_bases_is_the_one_stated():
    for at in range(1, limits.BASE_DEPTH + 2):
        Path(f"{at}.toml").write_text(f'base = "{at - 1}.toml"' if at > 1 else 'base = "calm"')
    assert Scenario.load("21.toml") == Scenario.load("calm")
    with pytest.raises(InputError, match="limit of 21 files"):
        Scenario.load("22.toml")
