"""Putting agents in a world, and measuring."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.interfaces.gym.making import agent_rule, make_env, make_vector_env
    from experiments.studies.compare.comparison import compare
    from experiments.studies.compare.result import Comparison
    from experiments.studies.deliveries.fitting import fit_suppliers
    from experiments.studies.deliveries.result import SupplierFit
    from experiments.studies.evm.executing import evm
    from experiments.studies.evm.result import Execution
    from experiments.studies.fit.fitting import fit
    from experiments.studies.fit.result import Fit
    from experiments.studies.loading import load
    from experiments.studies.optimize.optimizing import optimize
    from experiments.studies.optimize.result import Optimization
    from experiments.studies.plan.planning import plan
    from experiments.studies.plan.result import Plan
    from experiments.studies.run.result import Run
    from experiments.studies.run.simulation import simulate
    from experiments.studies.stress.result import Stress
    from experiments.studies.stress.stressing import stress
    from experiments.studies.sweep.result import Sweep
    from experiments.studies.sweep.sweeping import sweep

__all__ = [
    "Comparison",
    "Execution",
    "Fit",
    "Optimization",
    "Plan",
    "Run",
    "Stress",
    "SupplierFit",
    "Sweep",
    "agent_rule",
    "compare",
    "evm",
    "fit",
    "fit_suppliers",
    "load",
    "make_env",
    "make_vector_env",
    "optimize",
    "plan",
    "simulate",
    "stress",
    "sweep",
]

# Imported on first use, so that `procuresim --help` does not wait for NumPy and pandas.
_HOMES = {
    "Comparison": "studies.compare.result",
    "Execution": "studies.evm.result",
    "Fit": "studies.fit.result",
    "Optimization": "studies.optimize.result",
    "Plan": "studies.plan.result",
    "Run": "studies.run.result",
    "Stress": "studies.stress.result",
    "SupplierFit": "studies.deliveries.result",
    "Sweep": "studies.sweep.result",
    "agent_rule": "interfaces.gym.making",
    "compare": "studies.compare.comparison",
    "evm": "studies.evm.executing",
    "fit": "studies.fit.fitting",
    "fit_suppliers": "studies.deliveries.fitting",
    "load": "studies.loading",
    "make_env": "interfaces.gym.making",
    "make_vector_env": "interfaces.gym.making",
    "optimize": "studies.optimize.optimizing",
    "plan": "studies.plan.planning",
    "simulate": "studies.run.simulation",
    "stress": "studies.stress.stressing",
    "sweep": "studies.sweep.sweeping",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'experiments' has no attribute '{name}'")
    return getattr(import_module(f"experiments.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
