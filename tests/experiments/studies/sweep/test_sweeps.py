import math

import numpy as np
import pytest

from experiments import simulate, sweep
from experiments.studies.sweep import designs
from experiments.studies.sweep.factors import Factor
from experiments.studies.sweep.sobol import sobol_table
from sim import InputError, Scenario, solve


def test_a_grid_has_every_combination_and_each_point_is_that_run():
    vary = {"demand.sigma": [4, 12], "learning.rate": "0:0.1:3"}
    table = sweep("adaptive", vary, replications=6).table
    assert table[list(vary)].values.tolist() == [[s, r] for s in (4, 12) for r in (0, 0.05, 0.1)]
    scenario = Scenario.load("adaptive", {"demand.sigma": 12, "learning.rate": 0.1})
    totals = simulate(scenario, replications=6).totals
    expected = totals.loc["profit_with_closing_value", ["mean", "low", "high"]]
    assert list(table.iloc[-1][["profit", "profit_low", "profit_high"]]) == pytest.approx(
        list(expected)
    )


def test_an_exact_sweep_follows_the_first_order_condition():
    table = sweep(
        "baseline", {"adoption.full_cost": [500, 2000, 8000]}, exact=True, quantity=55
    ).table
    assert list(table["alpha"]) == pytest.approx(
        np.sqrt(2.5 * 55 / (3 * table["adoption.full_cost"]))
    )
    assert (table["quantity"] == 55).all()


@pytest.mark.parametrize("exact", [True, False])
def test_a_floor_that_flattens_the_sweep_is_noted(exact):
    result = sweep("adaptive", {"adoption.full_cost": [200, 400]}, exact=exact, replications=2)
    assert result.table["profit"].nunique() == 1
    assert "adoption.floor = 1000 overrules" in result.notes[0]


def test_the_decisions_themselves_can_be_varied():
    table = sweep("baseline", {"alpha": [0, 1], "quantity": [40, 60]}, exact=True).table
    assert list(table.columns) == ["alpha", "quantity", "profit", "fill_rate"]
    assert table["profit"][3] == solve("baseline", alpha=1, quantity=60).expected_profit


def test_a_latin_hypercube_has_one_point_in_each_slice_of_each_key():
    vary = {"demand.sigma": "4:12", "suppliers.C.base_cost": "90:100"}
    table = sweep("baseline", vary, samples=20, exact=True).table
    for key, (low, high) in zip(vary, [(4, 12), (90, 100)], strict=True):
        assert sorted(((table[key] - low) / (high - low) * 20).astype(int)) == list(range(20))
    assert table.equals(sweep("baseline", vary, samples=20, exact=True).table)


def test_a_key_that_takes_whole_numbers_gets_them_over_a_range():
    table = sweep("adaptive", {"learning.arms": "2:5"}, rule="ucb", samples=8, replications=1).table
    assert sorted(table["learning.arms"]) == [2, 2, 3, 3, 4, 4, 5, 5]


def test_names_switches_and_whole_distributions_can_be_varied():
    shortfalls = '0.1,{distribution = "uniform", low = 0, high = 0.2}'
    vary = {"learning.rule": "fixed,myopic", "contracts.smart.shortfall": shortfalls}
    table = sweep("adaptive", vary, replications=2).table
    assert list(table["learning.rule"]) == ["fixed", "fixed", "myopic", "myopic"]
    assert (
        table["contracts.smart.shortfall"][1] == '{distribution = "uniform", low = 0, high = 0.2}'
    )


def test_sobol_indices_match_those_of_the_ishigami_function():
    # Ishigami and Homma (1990), with a = 7 and b = 0.1.
    factors = [Factor.of(key, f"{-math.pi}:{math.pi}") for key in "xyz"]
    tables = []
    for seed in range(5):
        x, y, z = np.transpose(designs.points("sobol", factors, 2048, seed))
        values = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
        tables.append(sobol_table("xyz", {"f": values}, {}, seed))
    of_x, of_y, of_xz = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225
    known = {"first_order": [of_x, of_y, 0], "total": [of_x + of_xz, of_y, of_xz]}
    for kind, parts in known.items():
        shares = np.array(parts) / (of_x + of_y + of_xz)
        found, low, high = (
            np.array([t[kind + end] for t in tables]) for end in ("", "_low", "_high")
        )
        assert np.median(found, axis=0) == pytest.approx(shares, abs=0.005)
        assert ((low <= shares) & (shares <= high)).all()
        assert (high - low).max() < 0.15


def test_sobol_indices_of_a_profit_that_is_linear_in_its_keys():
    # With α = 0.5 and Q = 50 held, the two terms span 125 and 250: variances of 1 to 4.
    vary = {"adoption.full_cost": "1000:2000", "suppliers.C.base_cost": "90:95"}
    result = sweep(
        "baseline", vary, design="sobol", samples=128, exact=True, alpha=0.5, quantity=50
    )
    indices = result.indices.set_index("outcome")
    assert list(indices.loc["profit", "first_order"]) == pytest.approx([0.2, 0.8], abs=0.01)
    assert indices.loc["fill_rate", "total"].isna().all()


@pytest.mark.parametrize(
    ("vary", "arguments", "words"),
    [
        ({}, {}, "nothing to vary"),
        ({"demand.sigma": []}, {}, "no values"),
        ({"demand.sigma": "8:4"}, {}, "empty range"),
        ({"demand.sigma": "4:nan"}, {}, "not a range"),
        ({"demand.sigma": 4}, {}, "Give a list"),
        ({"demand.sigmma": [4]}, {}, "Did you mean 'sigma'"),
        ({"demand.sigma": [-1, -2]}, {}, r"At demand\.sigma = -1: .* No point"),
        ({"demand.sigma": "1:9:1000", "demand.mu": "40:60:1000"}, {}, "1,000,000 points, past"),
        ({"demand.sigma": "4:8"}, {"design": "sobol"}, "two or more"),
        (
            {"demand.sigma": "4:8", "demand.mu": "45:55"},
            {"design": "sobol", "samples": 100},
            "power of 2",
        ),
        ({"demand.sigma": "4:8"}, {"design": "latin"}, "Known: grid, lhs, sobol"),
        ({"learning.rate": [0, 1]}, {"exact": True}, "no part in the exact optimum"),
        ({"alpha": [0, 1]}, {}, "learning.alpha"),
        ({"learning.rule": ["pi", "myopc"]}, {}, "Did you mean 'myopic'"),
        ({"learning.rule": ["pi", "fixed"], "learning.rate": [0, 1]}, {}, "goes with 'fixed'"),
        ({"market": [{"price": 90}, {"prise": 80}]}, {}, "Did you mean 'price'"),
        ({"demand.sigma": "-1:8", "demand.mu": "45:55"}, {"design": "sobol"}, "need every point"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(vary, arguments, words):
    with pytest.raises(InputError, match=words):
        sweep("adaptive", vary, progress=lambda *_: pytest.fail("it ran"), **arguments)


PLAIN = {
    "market": {"price": 200},
    "inventory": {"holding_cost": 2},
    "suppliers": [{"name": "A", "base_cost": 100, "lead_days": 45}],
}


def replay(folder):
    (folder / "sales.csv").write_text("units\n" + "".join(f"{40 + at}\n" for at in range(30)))
    return Scenario(**PLAIN, demand={"distribution": "history", "file": folder / "sales.csv"})


@pytest.mark.parametrize(
    "vary", [{"inventory.carry_over": [False, True]}, {"demand.training": [4, 20]}]
)
def test_the_saved_scenario_repeats_a_sweep_whose_defaults_follow_the_varied_key(vary, tmp_path):
    first = sweep(replay(tmp_path), vary, replications=2, out=tmp_path / "out", report=False)
    again = sweep(tmp_path / "out" / "scenario.toml", vary)
    assert again.table["profit"].tolist() == first.table["profit"].tolist()


def test_points_of_different_lengths_are_said_to_be(tmp_path):
    result = sweep(replay(tmp_path), {"demand.training": [4, 20]}, replications=2)
    assert "for 10 to 26 cycles" in result.page().method[0]
    with pytest.raises(InputError, match="--cycles"):
        sweep(replay(tmp_path), {"demand.mode": ["replay", "resample"]})


def test_a_counted_range_of_a_whole_key_is_rounded():
    result = sweep("adaptive", {"cycles": "4:9:4"}, replications=2)
    assert result.table["cycles"].tolist() == [4, 6, 7, 9]


def test_an_exact_sweep_notes_a_friction_at_any_of_its_points():
    result = sweep("baseline", {"suppliers.C.lead_days": [0, 10, 0.0]}, exact=True)
    assert "suppliers.C.lead_days" in result.notes[-1]


def test_the_outcomes_of_the_points_get_their_notes():
    options = {"cycles": 3, "replications": 2}
    poor, healthy = (sweep("baseline", {"market.price": [p, 130]}, **options) for p in (20, 125))
    assert any("unit cost" in note for note in poor.notes)
    assert not healthy.notes
