"""Learning rules on common random numbers."""
