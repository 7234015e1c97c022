"""Cutting a pilot simulation into segments changes neither its choice nor the figures for it."""

import numpy as np
import pytest
from support.runs import shop

from sim.network import network_of
from sim.ordering.pilot import PilotSimulation
from sim.ordering.typical import TypicalCycles

KEEPING = shop(
    {"suppliers.A.lead_days": 20},
    demand={"distribution": "gamma", "mean": 10, "sd": 4},
    inventory={"shelf_life": 60, "holding_cost": 0.5},
    market={"price": 20, "stockout_penalty": 2},
    ordering={"policy": "safety-stock"},
)
USUAL = [30.0, 36.0, 40.0, 44.0, 60.0]


@pytest.mark.parametrize(
    ("keys", "levels", "in_segments"),
    [
        ({}, USUAL, True),
        ({"inventory.backorders": True, "suppliers.A.capacity": 13}, USUAL, True),
        ({"ordering.review_cycles": 3, "inventory.shelf_life": 150}, [55.0, 65.0, 75.0], True),
        ({"ordering.fill_rate": 0.98}, USUAL[1:], True),
        ({"inventory.issue": "newest", "inventory.shelf_life": 200}, USUAL, True),
        ({"inventory.issue": "newest"}, [70.0, 80.0], False),  # the oldest units are never reached
        ({}, [700.0, 800.0], False),  # more than sells within the shelf life
    ],
)
def test_segments_agree_with_whole_stretches(monkeypatch, keys, levels, in_segments):
    scenario, levels = KEEPING.replace(keys), np.array(levels)
    pilot = PilotSimulation(
        TypicalCycles(network_of(scenario).retailer, scenario.demand, 2_000), 0.0
    )
    cut, attempts = pilot._run_in_segments, []
    monkeypatch.setattr(pilot, "_run_in_segments", lambda *given: attempts.append(cut(*given)))
    whole, (segments,) = pilot.run(levels), attempts
    assert (segments is not None) == in_segments
    if in_segments:
        chosen = pilot._in_contention(whole)
        assert segments.profit.argmax() == whole.profit.argmax()
        assert segments.profit[chosen] == pytest.approx(whole.profit[chosen], rel=1e-10)
        assert segments.fill_rate[chosen] == pytest.approx(whole.fill_rate[chosen], rel=1e-10)
