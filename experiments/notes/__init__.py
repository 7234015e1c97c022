"""What a reader of results should be told: from a scenario's settings, and from its outcome."""

from experiments.notes.from_outcome import outcome_notes
from experiments.notes.from_settings import (
    ONE_REPLICATION,
    overruled,
    scenario_notes,
    unprofitable,
    unshared,
)

__all__ = [
    "ONE_REPLICATION",
    "outcome_notes",
    "overruled",
    "scenario_notes",
    "unprofitable",
    "unshared",
]
