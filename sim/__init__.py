"""The world and its rules."""

from sim.errors import InputError, InvariantError, WorkersError
from sim.scenario.model import Scenario
from sim.theory.solution import Solution, solve

__all__ = ["InputError", "InvariantError", "Scenario", "Solution", "WorkersError", "solve"]
