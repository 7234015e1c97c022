"""The built-in learning rules. `sim.scenario.choices` holds their parameters and defaults."""

from agents.rules import ascent, bandits, feedback, planner
from agents.rules.base import Rule

RULES: dict[str, type[Rule]] = {
    "proportional": feedback.Proportional,
    "pi": feedback.ProportionalIntegral,
    "myopic": ascent.Myopic,
    "gradient": ascent.Gradient,
    "spsa": ascent.Spsa,
    "ucb": bandits.UpperConfidence,
    "thompson": bandits.Thompson,
    "planner": planner.Planner,
}
