import pytest

from experiments import load, sweep
from sim import InputError, Scenario

STOCKED = Scenario(
    cycles=6,
    replications=2,
    demand={"distribution": "poisson", "mean": 5},
    market={"price": 9},
    inventory={"carry_over": True},
    ordering={"policy": "s-S", "reorder_point": 5, "level": 20},
    suppliers=[{"name": "A", "base_cost": 4, "capacity": 30}],
)
LOW, HIGH = "ordering.reorder_point", "ordering.level"


def test_an_impossible_point_is_listed_everywhere_and_moves_no_other(cli, tmp_path):
    out = tmp_path / "out"
    sweep(STOCKED, {LOW: [15, 5], HIGH: [10, 20]}, out=out)
    result, reason = load(out), "ordering.reorder_point = 15 is above level = 10. Lower it."
    assert result.skipped.values.tolist() == [[15, 10, reason]]
    assert result.table[[LOW, HIGH]].values.tolist() == [[15, 20], [5, 10], [5, 20]]
    alone = sweep(STOCKED, {LOW: [5], HIGH: [10, 20]})
    assert result.table[1:].values.tolist() == alone.table.values.tolist()
    assert list(alone.skipped) == [LOW, HIGH, "reason"]
    assert alone.skipped.empty
    assert "1 of the 4 points could not run" in result.notes[0]
    assert reason in (out / "report.html").read_text(encoding="utf-8")
    again = cli("sweep", out / "scenario.toml", "--vary", f"{LOW}=5,25", "--no-report")
    assert again.status == 0
    assert "25 is above level = 20" in again.out


def test_a_hypercube_keeps_the_possible_part_of_its_ranges():
    result = sweep(STOCKED, {LOW: "10:30"}, samples=10)
    assert len(result.table) == len(result.skipped) == 5
    assert result.table[LOW].max() <= 20 < result.skipped[LOW].min()


def test_a_whole_key_stays_whole_when_the_ends_of_its_range_are_impossible():
    result = sweep(STOCKED, {"warmup": "-2:7"}, samples=10)
    assert sorted(result.table["warmup"]) == [0, 1, 2, 3, 4, 5]
    assert sorted(result.skipped["warmup"]) == [-2, -1, 6, 7]


def test_an_exact_sweep_passes_over_what_cannot_be_built_or_solved():
    result = sweep(STOCKED, {"market.price": [-1, 9], "quantity": [40, 10]}, exact=True)
    assert result.table[["market.price", "quantity"]].values.tolist() == [[9, 10]]
    assert [each.split(" =")[0] for each in result.skipped["reason"]] == [
        *["market.price"] * 2,
        "quantity",
    ]
    with pytest.raises(InputError, match="No point"):
        sweep(STOCKED, {"quantity": [40, 50]}, exact=True)
    with pytest.raises(InputError, match="need every point"):
        sweep(STOCKED, {"quantity": "10:50", "alpha": "0:1"}, exact=True, design="sobol", samples=8)
