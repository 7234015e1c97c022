"""Scenario files: defaults, `base`, paths, encodings and the built-ins."""

import math
import pickle

import pytest
import tomli_w
from support.runs import run

from sim import InputError, Scenario, limits
from sim.scenario.files import built_in_names

LEAST = """
[demand]
distribution = "poisson"
mean = 5

[market]
price = 3

[[suppliers]]
name = "Müller"
base_cost = 1
"""


@pytest.fixture
def write(tmp_path):
    def write(text, name="scenario.toml", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write


def test_without_a_base_nothing_comes_from_the_paper(write):
    keys = Scenario.load(write(LEAST)).to_dict()
    run_keys = ("cycles", "cycle_days", "replications", "seed", "warmup")
    assert [keys[name] for name in run_keys] == [10, 30, 200, 1, 0]
    assert keys["learning"] == {"rule": "fixed", "alpha": 0, "signal": "penalty_rate"}
    assert keys["ordering"] == {"policy": "newsvendor", "allocation": "auto"}
    assert keys["suppliers"][0]["capacity"] == keys["contracts"]["fines"]["late_cap"] == math.inf
    assert "cancel_after_days" not in keys["contracts"]["fines"]
    assert keys["adoption"]["exponent"] == 1.5
    assert list(keys["adoption"]["readiness_weights"].values()) == [0.28, 0.27, 0.20, 0.15, 0.10]
    assert {key for key, value in keys["adoption"].items() if value} == {
        *("exponent", "path", "readiness_weights")
    }
    assert {key for key, value in keys["market"].items() if value} == {"price"}
    for table in (keys["inventory"], keys["contracts"]["smart"], keys["contracts"]["conventional"]):
        assert not any(table.values())


def test_adaptive_holds_the_inputs_of_the_papers_dynamic_experiment():
    def kind(mean, sd, days):
        shortfall = {"distribution": "beta", "mean": mean, "sd": sd}
        return {"shortfall": shortfall, "settlement_days": days}

    assert Scenario.load("adaptive") == Scenario(
        demand={"distribution": "truncated-normal", "mu": 50, "sigma": 8, "low": 30, "high": 70},
        market={"price": 212.4, "salvage": 22.4, "stockout_penalty": 40},
        adoption={"unit_saving": 2.5, "readiness_saving": 8, "full_cost": 3000, "exponent": 3}
        | {"path": "linear", "decline": 200, "floor": 1000},
        learning={"rule": "proportional", "alpha": 0.2, "rate": 0.05, "target": 0.05},
        ordering={"allocation": "cheapest"},
        contracts={
            "smart": kind(0.02, 0.01, 0),
            "conventional": kind(0.10, 0.05, 30),
            "fines": {"short": 0.03},
        },
        suppliers=[
            {"name": "A", "base_cost": 100, "readiness": 0.2},
            {"name": "B", "base_cost": 102, "readiness": 0.5},
            {"name": "C", "base_cost": 98, "readiness": 0.7},
        ],
    )


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_survives_being_written_out_and_pickled(write, name):
    scenario = Scenario.load(name)
    written = Scenario.load(write(tomli_w.dumps(scenario.to_dict())))
    assert written == scenario == pickle.loads(pickle.dumps(scenario))
    assert run(written, replications=1).cycles.equals(run(scenario, replications=1).cycles)


def test_a_file_overrides_its_base_key_by_key_and_a_list_whole(write):
    text = 'base = "adaptive"\ndemand.sigma = 12\n[[suppliers]]\nname = "Z"\nbase_cost = 90'
    scenario = Scenario.load(write(text))
    assert (scenario.demand.mu, scenario.demand.sigma, scenario.market.price) == (50, 12, 212.4)
    assert [(each.name, each.readiness) for each in scenario.suppliers] == [("Z", 0)]


def test_inf_lifts_a_limit_that_the_base_sets(write):
    text = 'base = "disrupted"\n[contracts.fines]\ncancel_after_days = inf\nlate_cap = inf'
    fines = Scenario.load(write(text)).contracts.fines
    assert (fines.cancel_after_days, fines.late_cap) == (None, math.inf)


def test_paths_are_relative_to_the_file_that_names_them(write, tmp_path, monkeypatch):
    write("units\n4\n6\n5\n", "inner/sales.csv")
    write("def half(seen):\n    return 0.5\n", "inner/rules.py")
    demand = 'demand = { distribution = "history", file = "sales.csv" }'
    write(f'base = "baseline"\n{demand}\nlearning.rule = "rules.py:half"', "inner/parent.toml")
    write('base = "../inner/parent.toml"\nreplications = 1', "outer/child.toml")
    monkeypatch.chdir(tmp_path)
    scenario = Scenario.load("outer/child.toml")
    monkeypatch.chdir(tmp_path / "outer")
    rows = run(scenario, seed=2).cycles
    assert (list(rows.demand), list(rows.alpha)) == ([4, 6, 5], [0.15, 0.5, 0.5])


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(write, encoding, newline):
    saved = write(LEAST.replace("\n", newline), "windows.toml", encoding)
    assert Scenario.load(saved) == Scenario.load(write(LEAST))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cycles = 1,5", r"scenario\.toml is not valid TOML.*line 1.*decimals a point"),
        ('base = "C:\\Users\\x.toml"', "forward slashes"),
        ('base = "adaptve"', "adaptve.*Did you mean 'adaptive'"),
        ("base = 3", "base = 3 must be"),
        ('base = "scenario.toml"', "loop"),
        ('base = "~absent.toml"', "Cannot read the scenario ~absent.toml"),
        ('base = "a\\u0000b"', "null character"),
        ("", r"scenario\.toml: demand is missing"),
        (LEAST.replace("price = 3", ""), r"scenario\.toml: market\.price is missing"),
        (LEAST.replace("[[suppliers]]", "[suppliers]"), r"suppliers .* \[\[suppliers\]\]"),
        ("arrivals_per_cycle = 2" + LEAST, r"\[demand\] table"),
        ("a = " + "[" * 30 + "]" * 30, "over 20 deep"),
        ("#" * (limits.SCENARIO_BYTES + 1), "limit of .* bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        Scenario.load(write(text))


def test_a_chain_of_bases_has_a_limit(write):
    path = write(LEAST, "0.toml")
    for depth in range(1, limits.BASE_DEPTH + 2):
        path = write(f'base = "{depth - 1}.toml"', f"{depth}.toml")
    with pytest.raises(InputError, match="nested past the limit"):
        Scenario.load(path)
