"""One scenario at many values of its keys."""

from experiments.studies.sweep.sweeping import sweep

__all__ = ["sweep"]
