"""One scenario at many values of its keys."""

from experiments.sweeps.survey import sweep

__all__ = ["sweep"]
