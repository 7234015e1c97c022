"""What a check is given, and what it gives back."""

from dataclasses import dataclass
from typing import NamedTuple

from experiments.running.evidence import Evidence
from sim.scenario.model import Scenario

SAFETY_STOCK = 'ordering.policy = "safety-stock"'


@dataclass(frozen=True)
class Outcome:
    """One variant's results. `totals` holds the mean of each row of totals.csv."""

    scenario: Scenario
    totals: dict[str, float]
    evidence: Evidence
    fill_rate_margin: float  # half the width of its interval; 0 for one replication
    # For one site of a chain.
    short_sellers: tuple[str, ...] = ()  # those above it that keep orders waiting
    least_warmup: int = 0  # cycles, in which goods come down the whole chain


class Finding(NamedTuple):
    """Findings of one kind merge into one note, which has the text of the most severe."""

    kind: str
    text: str
    severity: float = 0.0
