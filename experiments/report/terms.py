"""Words that the reports of several studies use."""

from experiments.report.grid import counted
from sim.accounts.ledger import COSTS, GAINS
from sim.scenario.model import Scenario

TERMS = {name: name.replace("_", " ").capitalize() for name in (*GAINS, *COSTS)}
WITH_CLOSING_VALUE = {**TERMS, "closing_value": "Closing value"}


def extent(scenario: Scenario, replications: int) -> str:
    warmup = f", the first {scenario.warmup} as warm-up" * bool(scenario.warmup)
    return (
        f"{counted(replications, 'replication')} of {counted(scenario.cycles, 'cycle')}{warmup}, "
        f"seed {scenario.seed}"
    )
