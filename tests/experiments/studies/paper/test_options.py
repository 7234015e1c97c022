"""Choosing parts, changing inputs, and bad input."""

import hashlib
import math
import re

import numpy as np
import pytest

from experiments import load
from experiments.studies.paper import printed
from experiments.studies.paper.audit import verdict
from experiments.studies.paper.catalogue import PARTS


@pytest.fixture
def paper(cli):
    def run(only, *flags):
        done = cli("paper", "--only", only, "--out", "out", "--force", "--no-report", *flags)
        assert done.status == 0, done.err
        return load("out")

    return run


def verdicts(results, quantity):
    return list(results["audit"].query("quantity == @quantity").verdict)


def test_only_picks_parts_into_a_new_folder(cli, tmp_path):
    assert cli("paper", "--only", "cost, 5", "--no-report").status == 0
    (folder,) = (tmp_path / "results").iterdir()
    assert list(load(folder)["audit"].scenario.unique()) == ["5", "cost"]
    assert not [*folder.glob("*.png"), *folder.glob("*.html")]


def test_a_part_without_printed_numbers_has_an_empty_audit(paper):
    results = paper("3")
    assert results["audit"].empty
    assert len(results["scenario-3"])


def test_the_help_names_every_part(cli):
    words = set(re.findall(r"\w+", cli("paper", "--help").out))
    assert {part.name for part in PARTS if not part.name.isdigit()} <= words


def test_a_price_moves_the_profits_but_not_their_differences(paper):
    results = paper("5", "--set", "market.price=215")
    assert verdicts(results, "profit") == ["differs"] * 5
    assert verdicts(results, "profit_difference") == ["matches"] * 4
    assert results["audit-notes"].reason.dropna().str.contains("--set").sum() == 5
    assert "market.price = 215" in results.notes[0]


def test_the_differences_catch_what_sampling_error_hides(paper):
    results = paper("7", "--set", "adoption.exponent=1.5", "--set", "adoption.unit_saving=5")
    assert set(verdicts(results, "alpha")) == {"differs"}
    assert set(verdicts(results, "profit_difference")) == {"differs"}
    assert "matches" in verdicts(results, "profit")
    assert list(results["audit"].computed) == list(results["audit"].computed_stated)


def test_the_dynamic_run_follows_its_inputs(paper):
    flags = ["contracts.conventional.shortfall.mean=0.2", "learning.rate=0.01", "replications=2"]
    results = paper("11", *(word for flag in flags for word in ("--set", flag)))
    alphas = [0.2]
    for _ in range(9):
        alphas.append(alphas[-1] + 0.01 * (0.2 - 0.18 * alphas[-1] - 0.05) / 0.05)
    assert list(results["scenario-11"].alpha) == pytest.approx(alphas)
    assert verdicts(results, "penalty_rate") == ["differs"] * 10


def test_printed_numbers_decide_verdicts_and_nothing_else(paper, monkeypatch):
    before = paper("5")["audit"]
    doubled = {
        part: {key: each._replace(value=2 * each.value) for key, each in numbers.items()}
        for part, numbers in printed._tables().items()
    }
    monkeypatch.setattr(printed, "_tables", lambda: doubled)
    after = paper("5")["audit"]
    assert after[["computed", "tolerance"]].equals(before[["computed", "tolerance"]])
    assert set(after.verdict) == {"differs"}


@pytest.mark.parametrize(
    ("computed", "expected"),
    [(1.25, "matches"), (0.75, "matches"), (1.26, "differs"), (math.nan, "not-computable")],
)
def test_a_verdict(computed, expected):
    assert verdict(1.0, computed, 0.25) == expected


def test_where_nothing_is_ordered(paper):
    results = paper("1,9,propositions", "--set", "market.price=40")
    assert list(results["scenario-1"].quantity) == [0] * 4
    assert verdicts(results, "variance_percent") == ["not-computable"] * 3
    status = results["propositions"].set_index("claim").status
    assert status["Proposition 6"] == "fails"
    assert status["Proposition 8"] == "holds under a condition"


def test_a_history_is_fitted_but_checks_no_printed_number(cli, tmp_path):
    units = np.random.default_rng(0).integers(100, 200, 60)
    lines = [f"{sku},{each * size}" for sku, size in (("A", 1), ("B", 9)) for each in units]
    (tmp_path / "sales.csv").write_text("\n".join(["sku,units", *lines]))
    flags = ["--demand", "sales.csv", "--column", "units", "--where", "sku=A"]
    assert cli("paper", "--only", "fit", "--out", "out", *flags).status == 0
    results, page = load("out"), (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    poisson = results["fit"].set_index("distribution").loc["poisson"]
    assert poisson["mean"] == pytest.approx(units.mean())
    assert set(results["audit"].verdict) == {"not-computable"}
    digest = hashlib.sha256((tmp_path / "sales.csv").read_bytes()).hexdigest()
    assert list(results.manifest["inputs"].values()) == [digest]
    assert "generated" not in page
    assert " ".join(flags) in page


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--only 5,12", "'12' is not a part"),
        ("--only emission", "Did you mean 'emissions'?"),
        ("--only=", "is not a part"),
        ("--set market.prize=3", "Did you mean 'price'?"),
        ("--set cycles=3", "cycles is not an input"),
        ("--set suppliers.C.lead_days=45", "suppliers.C.lead_days has no place"),
        ("--set demand={distribution='poisson',mean=50}", "demand.distribution cannot change"),
        ("--only 1,2 --set demand.low=66", "In part 2"),
        ("--column units", "Add --demand FILE"),
        ("--demand absent.csv", "absent.csv"),
        ("--demand sales.csv --only 5", "Add that to --only"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(cli, tmp_path, flags, words):
    done = cli("paper", "--out", "out", *flags.split())
    assert (done.status, done.out) == (2, "")
    assert words in done.err
    assert not list(tmp_path.iterdir())


def test_results_are_replaced_only_with_force(cli, paper, tmp_path):
    paper("5")
    refused = cli("paper", "--only", "cost", "--out", "out")
    assert refused.status == 2
    assert "--force" in refused.err
    assert set(load("out")["audit"].scenario) == {"5"}
    assert set(paper("cost")["audit"].scenario) == {"cost"}
    assert not (tmp_path / "out" / "scenario-5.csv").exists()


def test_after_an_interruption_the_advice_is_a_flag_that_the_command_has(cli, monkeypatch):
    def interrupted(part):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(printed, "numbers", interrupted)
        assert cli("paper", "--only", "cost", "--out", "out").status == 1
    again = cli("paper", "--only", "cost", "--out", "out")
    assert again.err.endswith("Repeat its command with --force.\n")
