"""Learning rules on common random numbers."""

from experiments.comparison.contest import compare

__all__ = ["compare"]
