"""Read a planner's files of sales, items, stock and open orders, and join them by item."""

from experiments.studies.plan.inputs.joining import read_catalogue
from experiments.studies.plan.inputs.options import InputOptions

__all__ = ["InputOptions", "read_catalogue"]
