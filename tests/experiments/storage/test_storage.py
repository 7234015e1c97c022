"""Results folders: what they hold, what they never lose, and reopening them."""

import csv
import errno
import json
from pathlib import Path

import pandas as pd
import pytest

from experiments import compare, load, simulate, sweep
from experiments.running import sizing
from experiments.running.job import Job
from experiments.storage.parts import PartStore
from sim import InputError, Scenario

QUICK = {"replications": 4, "report": False}
RULE = "def rule(seen):\n    return seen.alpha + 0.01\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in Path(folder).rglob("*.*")}


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_run_reopens_at_full_precision(form):
    held = simulate("disrupted", replications=4)
    simulate("disrupted", out="out", format=form, **QUICK)
    saved = load("out")
    assert (Path("out") / f"cycles.{form}").exists()
    for name in ("cycles", "events", "ledger", "totals", "by_cycle", "resilience"):
        pd.testing.assert_frame_equal(saved[name], held[name], check_exact=True, check_dtype=False)
    assert saved.scenario == held.scenario
    assert (saved.manifest["format_version"], saved.manifest["finished"]) == (1, True)
    assert {"numpy", "simpy", "procuresim"} <= saved.manifest["versions"].keys()


def test_a_comparison_and_a_sweep_reopen():
    rules = compare("adaptive", "fixed,pi", out="rules", **QUICK)
    keys = sweep("adaptive", {"inventory.backorders": [True, False]}, out="keys", **QUICK)
    for written in (rules, keys):
        saved = load(written.folder)
        assert type(saved) is type(written)
        pd.testing.assert_frame_equal(saved.table, written.table, check_dtype=False)
    assert load("rules").verdict == rules.verdict


def test_the_saved_scenario_gives_the_same_rows_without_the_original_inputs():
    Path("sales.csv").write_text(
        "sku,units\n" + "".join(f"a,{40 + at % 9}\nb,1\n" for at in range(20))
    )
    Path("mine.py").write_text(RULE)
    demand = {"distribution": "history", "file": "sales.csv", "where": {"sku": "a"}}
    simulate(Scenario(base="adaptive", demand=demand), rule="mine.py:rule", out="first", **QUICK)
    assert len(load("first").manifest["inputs"]) == 2
    Path("sales.csv").unlink()
    Path("mine.py").unlink()
    Path("first").rename("moved")
    simulate("moved/scenario.toml", out="second", report=False)
    assert contents("second")["cycles.csv"] == contents("moved")["cycles.csv"]


def test_results_are_replaced_only_with_force_and_other_files_stay():
    simulate(out="out", format="parquet", **QUICK)
    Path("out/notes.txt").write_text("mine")
    before = contents("out")
    with pytest.raises(InputError, match="--force"):
        simulate(out="out", **QUICK)
    with pytest.raises(InputError, match="ZeroDivisionError"):
        simulate(rule=lambda seen: 1 / 0, out="out", force=True, **QUICK)
    assert contents("out") == before
    simulate(out="out", force=True, seed=2, **QUICK)
    assert load("out").scenario.seed == 2
    assert contents("out")["notes.txt"] == b"mine"
    assert "cycles.parquet" not in contents("out")


def test_a_users_own_scenario_file_is_not_overwritten():
    Path("scenario.toml").write_text('base = "adaptive"  # with my comments')
    with pytest.raises(InputError, match="would be overwritten"):
        simulate("scenario.toml", out=".", force=True, **QUICK)
    assert list(contents(".")) == ["scenario.toml"]


def two_items(file):
    """A scenario for each of two items in one history."""
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text("sku,units\n" + "".join(f"a,{40 + at}\nb,{at}\n" for at in range(20)))
    demand = {"distribution": "history", "file": file}
    return [Scenario(base="adaptive", demand=demand | {"where": {"sku": sku}}) for sku in "ab"]


@pytest.mark.parametrize("file", ["inputs/sales.csv", "cycles.csv", "totals.csv"])
def test_a_users_own_history_is_not_overwritten(file):
    scenario = two_items(file)[0]
    before = contents(".")
    with pytest.raises(InputError, match="rename that file"):
        simulate(scenario, out=".", force=True, **QUICK)
    assert contents(".") == before


def test_a_copy_that_the_user_edited_is_neither_replaced_nor_deleted():
    Path("mine.py").write_text(RULE)
    simulate(rule="mine.py:rule", out="out", **QUICK)
    Path("out/inputs/mine.py").write_text("# edited")
    simulate(out="out", force=True, **QUICK)
    assert Path("out/inputs/mine.py").read_text() == "# edited"
    Path("out/scenario.toml").write_text('base = "adaptive"  # edited')
    before = contents("out")
    with pytest.raises(InputError, match="rename that file"):
        simulate("out/scenario.toml", out="out", force=True, **QUICK)
    assert contents("out") == before


def test_files_that_only_look_like_ours_stay():
    Path("cycles.csv.tmp").write_text("mine")
    Path("manifest.json").write_text('{"name": "mine"}')
    with pytest.raises(InputError, match="rename that file"):
        simulate(out=".", force=True, **QUICK)
    Path("manifest.json").rename("mine.json")
    simulate(out=".", **QUICK)
    assert Path("cycles.csv.tmp").read_text() == "mine"


LEADS = {"distribution": "history", "file": "leads.csv", "mode": "resample"}


@pytest.mark.parametrize(
    ("keys", "change"),
    [
        ({"demand": {"distribution": "normal", "mean": 50, "sd": 0}}, {"demand.sd": 8}),
        ({"suppliers.A.lead_days": LEADS}, {"suppliers.C.lead_days": LEADS}),
    ],
)
def test_a_saved_scenario_repeats_a_change_that_builds_on_other_keys(keys, change):
    Path("leads.csv").write_text("days\n10\n20\n35\n")
    scenario = Scenario.load("adaptive", keys | {"changes": [{"cycle": 3, "set": change}]})
    simulate(scenario, out="first", **QUICK)
    simulate("first/scenario.toml", out="second", **QUICK)
    assert contents("second")["cycles.csv"] == contents("first")["cycles.csv"]


def test_a_run_can_be_repeated_in_its_own_folder():
    simulate(two_items("sales.csv")[0], out="out", **QUICK)
    before = contents("out")
    simulate("out/scenario.toml", out="out", force=True, **QUICK)
    for file in ("cycles.csv", "inputs/sales.csv"):
        assert contents("out")[file] == before[file]


def test_resuming_with_another_series_of_the_same_file_is_refused():
    def stop(done, planned):
        raise KeyboardInterrupt

    first, second = two_items("sales.csv")
    with pytest.raises(KeyboardInterrupt):
        simulate(first, out="out", progress=stop, **QUICK)
    with pytest.raises(InputError, match=r"Cannot resume.*history"):
        simulate(second, out="out", resume=True, **QUICK)


@pytest.mark.parametrize("option", [{}, {"resume": True}, {"force": True}])
def test_a_folder_has_one_writer_at_a_time(option):
    def intrude(done, planned):
        with pytest.raises(InputError, match="Another run is writing"):
            simulate(out="out", **option, **QUICK)

    simulate(out="out", progress=intrude, **QUICK)
    simulate(out="alone", **QUICK)
    assert contents("out") == contents("alone")


def test_results_never_read_the_rows_of_a_run_that_replaced_them():
    first = simulate(rule="fixed", out="out", **QUICK)
    reopened = load("out")
    simulate(rule="fixed:alpha=0.9", out="out", force=True, **QUICK)
    for read in (lambda: first.cycles, lambda: reopened.totals, lambda: reopened.scenario):
        with pytest.raises(InputError, match="was replaced"):
            read()


def test_results_still_read_their_folder_from_another_directory(monkeypatch):
    result = simulate(out="out", **QUICK)
    monkeypatch.chdir("out")
    assert len(result.cycles) == 40


def test_a_file_in_the_way_is_found_before_anything_runs():
    Path("league.csv").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        compare("adaptive", "fixed", out=".", progress=lambda *_: pytest.fail("it ran"), **QUICK)
    assert contents(".") == {"league.csv": b"mine"}


def test_a_file_that_gets_in_the_way_later_costs_no_finished_work(monkeypatch):
    mine = Path("out/totals.csv")
    with pytest.raises(InputError, match="--resume"):
        simulate(out="out", progress=lambda *_: mine.write_text("mine"), **QUICK)
    mine.unlink()
    monkeypatch.setattr(Job, "run", lambda *_: pytest.fail("it ran again"))
    assert len(simulate(out="out", resume=True, **QUICK).cycles) == 40


def test_a_rule_that_fails_leaves_no_folder():
    with pytest.raises(InputError, match="after cycle 5"):
        simulate(rule=lambda seen: 1 / (5 - seen.cycle), out="out", **QUICK)
    assert not Path("out").exists()


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@x", " =x", "'quoted", "NA", "007"])
def test_a_name_is_no_formula_and_comes_back_as_it_was(name):
    simulate(
        Scenario(base="adaptive", suppliers=[{"name": name, "base_cost": 98}]), out="out", **QUICK
    )
    with open("out/events.csv", newline="", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["supplier"].lstrip()[0] not in "=+-@"
    assert set(load("out").events["supplier"]) == {name}


def test_what_is_not_a_finished_folder_of_a_known_format_is_refused():
    with pytest.raises(InputError, match="no readable manifest"):
        load(".")
    manifest = simulate(out="out", **QUICK).manifest
    Path("out/manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        load("out")


STUDIES = {
    "run": lambda **options: simulate("mine.toml", **options),
    "compare": lambda **options: compare(
        "mine.toml", "fixed,mine.py:rule", regret=False, **options
    ),
    "sweep": lambda **options: sweep("mine.toml", {"demand.sigma": [4, 8]}, **options),
}


@pytest.fixture
def interrupt(monkeypatch):
    """Runs a study, of many pieces, that fails while saving its third."""
    Path("mine.py").write_text(RULE)
    Path("sales.csv").write_text("days\n1\n2\n3\n")
    Path("mine.toml").write_text(
        'base = "adaptive"\n[learning]\nrule = "mine.py:rule"\n[contracts.smart]\n'
        'paperwork_days = { distribution = "history", file = "sales.csv", mode = "resample" }\n'
    )
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", 10)

    def run(command, error):
        write, saved = PartStore.write, []

        def failing(self, name, part):
            if len(saved) == 2:
                raise error
            saved.append(write(self, name, part))

        with monkeypatch.context() as patch:
            patch.setattr(PartStore, "write", failing)
            with pytest.raises(type(error)):
                STUDIES[command](out="out", **QUICK)

    return run


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
@pytest.mark.parametrize("command", STUDIES)
def test_a_resumed_study_runs_only_the_rest_and_equals_an_unbroken_one(
    command, error, interrupt, monkeypatch
):
    interrupt(command, error)
    with pytest.raises(InputError, match="unfinished"):
        load("out")
    with pytest.raises(InputError, match="--resume"):
        STUDIES[command](out="out", **QUICK)
    run, ran = Job.run, []
    monkeypatch.setattr(Job, "run", lambda job, piece: ran.append(piece) or run(job, piece))
    STUDIES[command](out="out", resume=True, **QUICK)
    resumed = len(ran)
    STUDIES[command](out="unbroken", **QUICK)
    assert len(ran) - resumed == resumed + 2
    assert contents("out") == contents("unbroken")


@pytest.mark.parametrize(
    ("file", "added", "words"),
    [
        ("mine.toml", "fee = 1", "the scenario"),
        ("mine.py", "# edited", "a rule file or history"),
        ("sales.csv", "4", "a rule file or history"),
    ],
)
def test_resuming_with_a_changed_input_is_refused_and_loses_nothing(file, added, words, interrupt):
    interrupt("run", KeyboardInterrupt())
    before = contents("out")
    Path(file).write_text(Path(file).read_text() + added)
    with pytest.raises(InputError, match=f"Cannot resume.*{words}"):
        STUDIES["run"](out="out", resume=True, **QUICK)
    assert contents("out") == before


@pytest.mark.parametrize(
    ("name", "table", "rows"),
    [("run", "cycles", 8), ("compare", "comparison", 2), ("sweep", "sweep", 2)],
)
def test_folders_saved_in_format_1_open_whole(name, table, rows):
    # Never rewrite these folders: they stand for what users have saved.
    saved = load(Path(__file__).parents[1] / "saved" / "format-1" / name)
    for each, about in saved.manifest["tables"].items():
        assert list(saved[each]) == list(about["columns"])
    assert len(saved[table]) == rows
    assert saved[table]["profit"].notna().all()
    assert (saved.scenario.cycles, saved.scenario.replications) == (4, 2)


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_a_scenario_saved_in_format_1_still_gives_its_rows(engine):
    folder = Path(__file__).parents[1] / "saved" / "format-1" / "run"
    saved = load(folder).cycles
    again = simulate(folder / "scenario.toml", engine=engine).cycles
    assert list(again)[: saved.shape[1]] == list(saved)
    pd.testing.assert_frame_equal(again[list(saved)], saved, rtol=1e-9, check_dtype=False)


@pytest.mark.parametrize(("name", "table"), [("compare", "comparison"), ("sweep", "sweep")])
def test_new_columns_come_after_those_of_format_1(name, table):
    saved = load(Path(__file__).parents[1] / "saved" / "format-1" / name)
    if name == "sweep":
        again = sweep(
            saved.scenario, {key: [saved[table][key][0]] for key in saved.manifest["keys"]}
        )
    else:
        again = compare(saved.scenario, "fixed", regret=False)
    assert list(again[table])[: saved[table].shape[1]] == list(saved[table])
