"""The three examples of docs/extending.md, and its tables of attributes."""

import runpy
from pathlib import Path

import pytest
from support.runs import run, shop

from sim import Scenario

DOCS = Path(__file__).resolve().parents[2] / "docs"
EXAMPLES = [
    ("port_strike.py", "port_strike", "processes"),
    ("dual_index.py", "dual_index", "ordering.policy"),
    ("forecast.py", "Forecast", "ordering.policy"),
]


def named(file, name):
    return f"{DOCS / 'examples' / file}:{name}"


@pytest.mark.parametrize(("file", "name", "key"), EXAMPLES)
def test_each_is_short_and_runs_as_a_script_from_python_and_by_name(capsys, file, name, key):
    path = DOCS / "examples" / file
    assert len(path.read_text(encoding="utf-8").splitlines()) <= 25
    code = runpy.run_path(str(path), run_name="__main__")[name]
    assert len(capsys.readouterr().out.splitlines()) >= 3
    scenario = Scenario.load("disrupted", {"replications": 2})
    from_python, by_name = (
        run(scenario.replace({key: [each] if key == "processes" else each})).cycles
        for each in (code, named(file, name))
    )
    assert from_python.equals(by_name)
    assert not from_python.equals(run(scenario).cycles)


def test_the_port_strikes_only_when_much_is_on_order():
    def strikes(quantity):
        keys = {"ordering.quantity": quantity, "suppliers.A.lead_days": 10, "cycles": 200}
        events = run(shop(keys, processes=[named("port_strike.py", "port_strike")])).events
        return (events.event == "disruption_start").sum()

    assert strikes(90) == 0
    assert strikes(91) > 3


def test_the_dual_index_rushes_only_what_the_slow_supplier_cannot_bring_in_time():
    policy = {"policy": named("dual_index.py", "dual_index"), "fast_level": 10, "slow_level": 30}
    suppliers = [{"name": "A", "base_cost": 15}, {"name": "C", "base_cost": 10, "lead_days": 20}]
    scenario = shop(ordering=policy, suppliers=suppliers, inventory={"carry_over": True}, cycles=4)
    result = run(scenario)
    placed = result.events[result.events.event == "placed"][["cycle", "supplier", "units"]]
    assert placed.values.tolist() == [
        [1, "A", 10],
        [1, "C", 20],
        [2, "A", 10],
        [3, "C", 10],
        [4, "C", 10],
    ]
    assert list(result.cycles.unmet) == [0] * 4


def test_the_forecast_follows_a_step_in_demand():
    policy = {"policy": named("forecast.py", "Forecast"), "smoothing": 0.5, "cover": 2}
    step = [{"cycle": 2, "set": {"demand.value": 18}}]
    rows = run(shop(ordering=policy, changes=step, cycles=4)).cycles
    assert list(rows.ordered) == [20, 20, 28, 32]


@pytest.mark.parametrize("file", ["port_strike.py", "forecast.py"])
def test_the_guide_shows_the_code_of_the_files(file):
    text = (DOCS / "examples" / file).read_text(encoding="utf-8")
    code = text.partition("\n\n")[2].partition("\n\nif __name__")[0]
    assert f"```python\n{code}```" in (DOCS / "extending.md").read_text(encoding="utf-8")


def test_the_guide_lists_every_attribute():
    guide, shown = (DOCS / "extending.md").read_text(encoding="utf-8"), []

    def process(world):
        shown.extend([*dir(world), *world.suppliers["A"]._fields])
        shown.extend(type(world.suppliers["A"]).__annotations__)
        yield world.env.timeout(1)
        shown.extend(world.open_orders[0]._fields)

    run(shop({"suppliers.A.lead_days": 5}), processes=[process])
    assert len(shown) > 25
    assert [name for name in shown if f"`{name}" not in guide] == []
