"""Each experiment of the paper, as a function from inputs to an outcome."""
