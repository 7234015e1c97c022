"""Putting agents in a world, and measuring."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.storage.results import Comparison, Run, Sweep, load
    from experiments.studies.compare import compare
    from experiments.studies.fit import Fit, fit
    from experiments.studies.run.simulation import simulate
    from experiments.studies.sweep import sweep

__all__ = ["Comparison", "Fit", "Run", "Sweep", "compare", "fit", "load", "simulate", "sweep"]

# Imported on first use, so that `procuresim --help` does not wait for NumPy and pandas.
_HOMES = {
    "compare": "studies.compare",
    "Fit": "studies.fit",
    "fit": "studies.fit",
    "simulate": "studies.run.simulation",
    "sweep": "studies.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'experiments' has no attribute '{name}'")
    return getattr(import_module(f"experiments.{_HOMES.get(name, 'storage.results')}"), name)


def __dir__() -> list[str]:
    return __all__
