"""The paper's experiments, recomputed and set beside the numbers that it prints."""
