"""What a run says of stock that expires."""

import re

import pytest
from support.runs import run, shop

from experiments import sweep
from experiments.studies.run import summary

FRESH = shop(cycles=20, replications=2, inventory={"shelf_life": 2})
VARYING = {"demand": {"distribution": "gamma", "mean": 10, "sd": 5}, "replications": 50}
OWN_LEVEL = {"ordering.policy": "safety-stock"}


def notes(settings):
    return run(FRESH.replace(settings), engine="batch", trace=0).notes


@pytest.mark.parametrize("settings", [{}, OWN_LEVEL, OWN_LEVEL | VARYING])
def test_a_sound_run_gets_no_note_though_holding_is_free(settings):
    assert notes(settings) == []


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"inventory.shelf_life": 21}, "Nothing can expire.*cycle_days = 10"),
        ({"inventory.shelf_life": None, "inventory.issue": "newest"}, "issue does nothing"),
        ({"inventory.shelf_life": 1, "inventory.holding_cost": 1}, "since shelf_life is 1"),
        (OWN_LEVEL | {"ordering.review_cycles": 5}, "expires before the next comes"),
        (OWN_LEVEL | {"inventory.initial": 100}, "about 80 or more expire together in cycle 2"),
        (
            VARYING | {"ordering.policy": "base-stock", "inventory.holding_cost": 0.1},
            "base-stock ignores a shelf life",
        ),
    ],
)
def test_each_trap_gets_its_note(settings, text):
    assert re.search(text, " ".join(notes(settings)))


def test_heavy_waste_shows_in_the_finding_the_totals_a_note_and_a_sweep():
    scenario = FRESH.replace({"ordering.quantity": 15}, warmup=5)
    result = run(scenario)
    assert "33.3% of the stock expires unsold" in " ".join(summary.finding(result))
    assert (
        float({row[0]: row[1] for row in next(summary.total_tables(result)).rows}["Units expired"])
        == 5
    )
    assert result.notes[0].startswith("33.3% of the stock expires. Order less")
    assert list(sweep(scenario, {"ordering.quantity": [10, 15]}).table.salvaged) == [0, 5]


def test_the_warm_up_advised_outlasts_the_waves_of_the_first_order():
    keys = VARYING | {"ordering": {"policy": "base-stock", "level": 55}, "cycles": 80}
    scenario = FRESH.replace(keys | {"suppliers.A.lead_days": 40})
    (note,) = run(scenario, engine="batch", trace=0).notes
    warmup = int(re.search(r"warmup = (\d+)", note)[1])
    advised, late = (
        run(scenario.replace(warmup=skipped, cycles=skipped + 60), engine="batch", trace=0)
        for skipped in (warmup, 100)
    )
    fill_rates = [result.totals.loc["fill_rate", "mean"] for result in (advised, late)]
    assert fill_rates[0] == pytest.approx(fill_rates[1], abs=0.015)
    (note,) = advised.notes
    assert "A steady order may earn more" in note
