"""Notes that warn the reader of a result, from a scenario's settings and from its outcome.

To add a note, yield a `Note` in `from_settings`, or return a `Diagnosis` from a check that
`from_outcome` calls. Then give its code a row in docs/notes.md.
"""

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
