"""The model: scenarios, networks, contracts, accounts, ordering policies and exact theory."""

import sim.ordering.policies  # noqa: F401  (a scenario can name a policy once it is imported)
from sim.errors import InputError, InvariantError, WorkersError
from sim.scenario.model import Scenario
from sim.theory.solution import Solution, solve

__all__ = ["InputError", "InvariantError", "Scenario", "Solution", "WorkersError", "solve"]
