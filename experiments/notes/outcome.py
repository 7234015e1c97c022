"""Notes from the outcome: what went wrong in a run, its likely cause, and the setting to change."""

from collections.abc import Iterable

from experiments.notes.settings import unprofitable
from experiments.running.job import Summary
from experiments.running.meters import TOTALS
from sim.scenario.model import Scenario


def outcome_notes(outcomes: Iterable[tuple[str, Scenario, Summary, int]]) -> list[str]:
    """The notes on some outcomes, each a label, a scenario, a job's summary and an arm's index."""
    found: list[str] = []
    for _, scenario, summary, arm in outcomes:
        if not summary.moments["totals"][1, arm, TOTALS.index("ordered")]:
            found += unprofitable(scenario)
    return list(dict.fromkeys(found))
