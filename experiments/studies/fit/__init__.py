"""Fit distributions to a sales history, and show what the choice between them costs."""

from experiments.studies.fit.fitting import fit
from experiments.studies.fit.result import FamilyFit, Fit

__all__ = ["FamilyFit", "Fit", "fit"]
