"""One set of distributions, for demand, durations and shortfalls alike."""

from sim.distributions.base import Distribution
from sim.distributions.fields import (
    FAMILIES,
    Demand,
    Duration,
    Shortfall,
    Uncertain,
    distribution_of,
)
from sim.distributions.history import Empirical, History, is_replay

__all__ = [
    "FAMILIES",
    "Demand",
    "Distribution",
    "Duration",
    "Empirical",
    "History",
    "Shortfall",
    "Uncertain",
    "distribution_of",
    "is_replay",
]
