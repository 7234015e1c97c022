"""`procuresim plan`, from the files to next week's run."""

import json
from pathlib import Path

import pytest

from experiments.cli import main

SHARED = Path(__file__).parents[4] / "shared"


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, and return its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def plan(*words):
        with pytest.raises(SystemExit) as end:
            main(["plan", *map(str, words), "--no-report"])
        return end.value.code, " ".join("".join(capsys.readouterr()).split())

    return plan


def test_a_copy_of_the_example_gives_the_same_orders_and_is_never_overwritten(plan):
    status, printed = plan("--example", "--out", "first")
    assert status == 0
    assert "item = 'item', date = 'date', quantity = 'quantity'" in printed
    assert plan("--copy-example", "shop")[0] == plan("shop", "--out", "second")[0] == 0
    orders = Path("first/orders.csv").read_text()
    assert "0102" in orders
    assert Path("second/orders.csv").read_text() == orders
    open_orders = Path("shop/orders.csv").read_text()
    assert plan("shop", "--out", "shop", "--force")[0] == 2
    assert Path("shop/orders.csv").read_text() == open_orders


def test_the_next_run_needs_only_the_saved_choices(plan):
    Path("a.csv").write_text("Thing,W1,W2,W3,W4,Lead time,Frei\n007,4,6,5,5,2,1\n008,2,1,2,1,1,0\n")
    status, printed = plan("a.csv")
    assert status == 2
    assert "--lead-time-unit" in printed
    options = ["--lead-time-unit", "weeks", "--column", "on_hand=Frei", "--fill-rate", "0.9"]
    assert plan("--sales", "a.csv", *options, "--out", "first")[0] == 0
    assert plan("first/choices.toml", "--out", "second")[0] == 0
    assert Path("first/levels.csv").read_text() == Path("second/levels.csv").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "needs sales"),
        (["--example", "a.csv"], "its own sales"),
        (["a.csv", "--sales", "b.csv"], "Keep one"),
        (["choices.toml"], "There is no file"),
    ],
)
def test_a_command_that_names_no_one_set_of_files_is_refused(plan, words, message):
    status, printed = plan(*words)
    assert status == 2
    assert message in printed


@pytest.mark.skipif(not (SHARED / "planning-files").is_dir(), reason="needs ../shared")
def test_a_real_file_is_planned_with_one_command(plan):
    file = SHARED / "planning-files/one_row_per_item.csv"
    assert plan(file, "--lead-time-unit", "month", "--out", "plan")[0] == 0
    assert json.loads(Path("plan/manifest.json").read_text(encoding="utf-8"))["sales"] == 13_219_483
