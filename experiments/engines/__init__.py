"""The two engines, which give the same numbers."""
