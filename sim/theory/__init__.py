"""The paper's formulas, and the exact optimum of one cycle."""
