"""Learning rules on common random numbers."""

from experiments.studies.compare.comparison import compare

__all__ = ["compare"]
