"""The advised warm-up reaches the steady state, and a shorter one gets a note."""

import re

import pytest
from support.runs import run, shop

from experiments.notes import settling

# The shop's first order empties the depot, so its first delivery is followed by a second shortage.
CHAIN = shop(
    {"inventory.carry_over": True, "suppliers.A.lead_days": 30},
    cycles=24,
    replications=30,
    demand={"distribution": "poisson", "mean": 10},
    ordering={"policy": "base-stock", "level": 48},
    sites=[
        {
            "name": "A",
            "ordering": {"policy": "base-stock", "level": 120},
            "inventory": {"initial": 50},
            "suppliers": [{"name": "mill", "base_cost": 5, "lead_days": 90}],
        }
    ],
)
# The first backlog of 30 clears at 1 per cycle, and the safety stock of 5 takes 5 cycles more.
SLOW = shop(
    {"suppliers.A.lead_days": 30, "suppliers.A.capacity": 11, "market.stockout_penalty": 1},
    cycles=16,
    replications=10,  # the fewest for which a pilot simulation is run
    inventory={"carry_over": True, "backorders": True},
    ordering={"policy": "base-stock", "level": 45},
)


def outcome(scenario):
    """Return the fill rate, and the notes on start-up."""
    result = run(scenario, engine="batch", trace=0, columns=[])
    notes = [note for note in result.notes if "Start-up" in note or "steady state" in note]
    return result.totals.loc["fill_rate", "mean"], notes


def advised(scenario, note):
    warmup, cycles = re.search(r"warmup = (\d+)(?: and cycles = (\d+))?", note).groups()
    return scenario.replace(warmup=int(warmup), cycles=int(cycles or scenario.cycles))


@pytest.mark.parametrize("warmup", [0, 7])
def test_the_advised_warm_up_gives_a_chain_the_fill_rate_of_a_long_run(warmup):
    scenario = CHAIN.replace(warmup=warmup)
    steady, _ = outcome(CHAIN.replace(warmup=150, cycles=250))
    early, (note,) = outcome(scenario)
    assert early < steady - 0.02
    fill_rate, notes = outcome(advised(scenario, note).replace(replications=300))
    assert fill_rate == pytest.approx(steady, abs=0.01)
    assert notes == []


@pytest.mark.parametrize("keys", [{}, {"warmup": 20, "cycles": 30}])
def test_a_start_up_that_outlasts_the_run_is_measured(keys):
    scenario = SLOW.replace(keys)
    _, (note,) = outcome(scenario)
    cured = advised(scenario, note)
    assert 32 <= cured.warmup <= 40
    assert outcome(cured) == (pytest.approx(1), [])


def test_without_a_pilot_simulation_a_long_run_shows_its_own_start_up(monkeypatch):
    monkeypatch.setattr(settling, "_PILOTS", 0)
    scenario = SLOW.replace(warmup=20, cycles=150)
    _, (note,) = outcome(scenario)
    assert outcome(advised(scenario, note)) == (pytest.approx(1), [])


def test_a_start_up_that_outlasts_the_pilot_simulation_is_said():
    _, notes = outcome(SLOW.replace({"suppliers.A.capacity": 10.1}))
    assert any(note.startswith("No steady state was found") for note in notes)


@pytest.mark.parametrize("keys", [{"demand.season": [0.5, 1, 1, 1.5]}, {"demand.mean": 0.2}])
def test_neither_a_season_nor_noise_is_taken_for_start_up(keys):
    assert outcome(CHAIN.replace(keys, warmup=70, cycles=77, replications=10))[1] == []


def test_steps_count_towards_the_limit_on_a_pilot_simulation(monkeypatch):
    lengths, evaluate = [], settling.evaluate

    def recorded(variants, *arguments, **options):
        lengths.append(variants[0].scenario.cycles)
        return evaluate(variants, *arguments, **options)

    monkeypatch.setattr(settling, "evaluate", recorded)
    monkeypatch.setattr(settling, "_PILOT_SITE_CYCLES", 120)
    never_settles = SLOW.replace({"suppliers.A.capacity": 10.1})
    outcome(never_settles)
    assert lengths.pop() == 120
    outcome(never_settles.replace(step_days=2.5))  # four steps are twice the work of one
    assert lengths.pop() == 60
