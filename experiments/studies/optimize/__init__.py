"""`optimize`: the most profitable setting that meets the requirements."""
