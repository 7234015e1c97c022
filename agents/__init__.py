"""Who acts in the world. The classes here are for annotating a user's own code."""

from agents.learner import vectorized
from agents.processes import WorldView
from agents.views.seen import Seen
from agents.views.situation import Situation

__all__ = ["Seen", "Situation", "WorldView", "vectorized"]
