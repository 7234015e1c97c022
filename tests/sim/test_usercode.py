"""A user's code: named as `file.py:name`, given its keys, and fresh for each replication."""

import pickle
import sys
import textwrap

import pytest
from support.runs import run, shop

from sim import InputError, Scenario


@pytest.fixture
def code(tmp_path):
    def write(text, name="mine.py"):
        (tmp_path / name).write_text(textwrap.dedent(text))
        return tmp_path / name

    return write


def test_a_scenario_file_names_all_four_kinds_of_code(code):
    before = sys.modules["sim"]
    code(
        """
        from dataclasses import dataclass

        @dataclass
        class Rule:
            alpha: float
            step: float = 1.0

            def __call__(self, seen):
                return self.alpha + self.step * seen.cycle

        def policy(now, units):
            return units * now.cycle

        def allocation(units, now):
            return {"A": units}

        def process(world):
            yield world.env.timeout(30)
            world.disrupt("outage", 30)
        """,
        "sim.py",
    )
    text = """
        base = "baseline"
        cycles = 3
        processes = ["sim.py:process"]
        learning = { rule = "sim.py:Rule", step = 0.1 }
        ordering = { policy = "sim.py:policy", units = 4, allocation = "sim.py:allocation" }
    """
    result = run(code(text, "mine.toml"), replications=1)
    assert list(result.cycles.alpha) == pytest.approx([0.15, 0.25, 0.35])
    assert list(result.cycles.received) == pytest.approx([4, 0, 20])
    assert set(result.events.supplier.dropna()) == {"A"}
    assert sys.modules["sim"] is before


class Counts:
    def __init__(self, calls=()):
        self.calls = calls or []

    def __call__(self, now):
        self.calls.append(now)
        return len(self.calls)


@pytest.mark.parametrize(
    "policy", [Counts, Counts(), Counts().__call__], ids=["class", "object", "method"]
)
def test_a_class_or_an_object_starts_afresh_in_each_replication_and_run(policy):
    for _ in range(2):
        assert list(run(shop(), policy=policy, replications=2).cycles.ordered) == [1, 2, 3] * 2


def test_so_does_a_list_among_its_keys():
    scenario = shop(ordering={"policy": Counts, "calls": [0]}, replications=2)
    assert list(run(scenario).cycles.ordered) == [2, 3, 4] * 2


def test_so_do_the_globals_of_a_file(code):
    file = code("calls = []\ndef policy(now):\n    calls.append(now)\n    return len(calls)")
    scenario = shop({"ordering.policy": f"{file}:policy"}, replications=2)
    for _ in range(2):
        assert list(run(scenario).cycles.ordered) == [1, 2, 3] * 2


def test_a_scenario_carries_the_text_of_its_code(code):
    file = code("def policy(now):\n    return 7")
    sent = pickle.dumps(shop({"ordering.policy": f"{file}:policy"}))
    file.unlink()
    assert list(run(pickle.loads(sent)).cycles.ordered) == [7] * 3


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("def rules(seen): pass", {}, "no function or class 'rule'. Did you mean 'rules'"),
        ("def rule(seen:", {}, "failed to import: SyntaxError.*line 1\\)\\. Fix"),
        ("\nimport absent_module", {}, r"ModuleNotFoundError.*mine\.py, line 2"),
        ("raise SystemExit", {}, "failed to import"),
        ("def rule(seen, step): pass", {}, r"learning\.step is missing"),
        ("def rule(seen, step=1): pass", {"stepp": 2}, r"learning\.stepp .* Did you mean 'step'"),
        ("class rule:\n def __init__(self): 1 / 0", {}, "could not be built.*line 2"),
        ("class rule:\n def __init__(self): raise SystemExit", {}, "built.*SystemExit.*line 2"),
    ],
)
def test_faulty_code_is_refused_with_the_cause(code, text, keys, message):
    with pytest.raises(InputError, match=message):
        run(Scenario(base="baseline", learning={"rule": f"{code(text)}:rule", **keys}))
