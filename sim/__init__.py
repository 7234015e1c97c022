"""The world and its rules."""

from sim.errors import InputError, InvariantError
from sim.scenario.model import Scenario
from sim.solution import Solution, solve

__all__ = ["InputError", "InvariantError", "Scenario", "Solution", "solve"]
