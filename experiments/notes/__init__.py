"""What a reader of results should be told: from a scenario's settings, and from its outcome."""

from experiments.notes.outcome import outcome_notes
from experiments.notes.settings import ONE_REPLICATION, notes, overruled, unprofitable, unshared

__all__ = ["ONE_REPLICATION", "notes", "outcome_notes", "overruled", "unprofitable", "unshared"]
