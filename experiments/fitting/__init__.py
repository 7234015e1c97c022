"""Fit distributions to a sales history, and show what the choice between them costs."""

from experiments.fitting.result import FamilyFit, Fit
from experiments.fitting.study import fit

__all__ = ["FamilyFit", "Fit", "fit"]
