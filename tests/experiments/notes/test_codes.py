"""Every note is a string with a stable code, which the manual lists and the manifest saves."""

import ast
import copy
import json
import pickle
import re
from pathlib import Path

import pytest
from support.runs import run, shop

from experiments import compare, fit, fit_suppliers, load, optimize, stress, sweep
from sim.notes import Note

ROOT = Path(__file__).parents[3]
SAVED = ROOT / "tests" / "experiments" / "saved" / "8cfe5f3"
MANUAL = (ROOT / "docs" / "notes.md").read_text(encoding="utf-8")
LISTED = re.findall(r"^\| `(.+?)` \|", MANUAL.split("\n## Codes")[1].split("\n## ")[0], re.M)


def codes(result):
    return [note.code for note in result.notes]


def codes_in_source():
    """Yield the first argument of every call that makes a note, where it is written out."""
    for package in ("sim", "agents", "experiments"):
        for path in (ROOT / package).rglob("*.py"):
            source = path.read_text(encoding="utf-8")
            if not re.search(r"(Note|Diagnosis|notes\.add)\(", source):
                continue
            for call in ast.walk(ast.parse(source)):
                match call:
                    case ast.Call(func=maker, args=[ast.Constant(value=code), _, *_]):
                        name = ast.unparse(maker)
                        if name in ("Note", "Diagnosis", "self.add") or name.endswith("notes.add"):
                            yield code


def test_the_manual_lists_exactly_the_codes_in_the_source():
    assert sorted(LISTED) == sorted({*codes_in_source(), "uncoded"})
    assert all(re.fullmatch(r"[a-z]+(-[a-z]+)*", code) for code in LISTED)


def test_a_note_is_its_text_and_keeps_its_code_when_copied():
    note = Note("start-up", "Too early.")
    assert isinstance(note, str)
    assert json.dumps(note) == '"Too early."'
    pickled = [pickle.loads(pickle.dumps(note, protocol)) for protocol in (0, 5)]
    for duplicate in (copy.copy(note), copy.deepcopy(note), *pickled):
        assert (duplicate, duplicate.code) == ("Too early.", "start-up")


def test_codes_are_saved_beside_the_texts_and_come_back(tmp_path):
    result = run(shop({"ordering.quantity": 2}), out=tmp_path / "run", report=False)
    manifest = json.loads((tmp_path / "run" / "manifest.json").read_text(encoding="utf-8"))
    assert manifest["notes"] == result.notes
    assert manifest["note_codes"] == ["one-replication", "service-collapsed"]
    for version in (result, load(tmp_path / "run"), pickle.loads(pickle.dumps(result))):
        assert codes(version) == ["one-replication", "service-collapsed"]


def test_the_notes_of_an_earlier_release_get_the_fallback_code():
    texts = json.loads((SAVED / "stress" / "manifest.json").read_text(encoding="utf-8"))["notes"]
    result = load(SAVED / "stress")
    assert result.notes == texts
    assert set(codes(result)) == {"uncoded"}


def test_a_note_on_one_variant_keeps_its_code():
    faulty = shop({"ordering.quantity": 2, "inventory.holding_cost": 1})
    result = compare(shop(), variants={"sound": shop(), "faulty": faulty})
    named = [note.code for note in result.notes if note.startswith("For faulty: ")]
    assert named == ["unused-setting", "service-collapsed"]


def fit_a_history(folder):
    return fit([3, 9, 4, 12, 7, 5, 8, 6], out=folder / "out", report=False)


def fit_deliveries(folder):
    rows = [f"2024-01-{day},2024-02-{day + day % 3}" for day in range(13, 25)]
    (folder / "orders.csv").write_text("\n".join(["sent,came", *rows, "2024-01-26,"]))
    return fit_suppliers(folder / "orders.csv", ordered="sent", delivered="came")


def replay_a_history(folder):
    (folder / "sales.csv").write_text("units\n" + "9\n11\n12\n8\n" * 4)
    return run(shop(demand={"distribution": "history", "file": str(folder / "sales.csv")}))


STUDIES = {
    "history-read": replay_a_history,
    "short-history": fit_a_history,
    "open-orders": fit_deliveries,
    "service-collapsed": lambda _: sweep(shop(), {"ordering.quantity": [2, 3, 10]}),
    "edge-of-range": lambda _: optimize(shop(replications=2), vary={"ordering.quantity": (2, 4)}),
    "no-stock-carried": lambda _: stress(shop(), days=[10]),
}


@pytest.mark.parametrize("expected", STUDIES)
def test_no_bare_string_reaches_the_notes_of_a_study(expected, tmp_path):
    """A bare string would be given the fallback code."""
    result = STUDIES[expected](tmp_path)
    assert expected in codes(result)
    assert set(codes(result)) <= set(LISTED) - {"uncoded"}
