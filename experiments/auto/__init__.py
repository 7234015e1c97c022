"""The planner behind the policy `auto`, which chooses every stock point's policy together.

`start.py` works out a first answer from theory, `search.py` refines its numbers on the pilot
simulations of `pilot.py`, and `planner.py` chooses between forms of policy. A saved scenario must
keep giving its rows, so any change to what is chosen needs a new name for the policy.
"""

from experiments.auto.readying import planned

__all__ = ["planned"]
