"""What a check is given, and what it gives back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from experiments.running.evidence import Evidence
from experiments.running.meters import TOTALS
from experiments.running.moments import estimate
from sim.network import StockPoint, network_of
from sim.numeric import Array, ratio
from sim.scenario.model import Scenario

SAFETY_STOCK = 'ordering.policy = "safety-stock"'


@dataclass(frozen=True)
class Outcome:
    """One variant's results. `totals` holds the mean of each row of totals.csv."""

    scenario: Scenario
    point: StockPoint  # the one that the results are of; for a whole chain, the retailer
    totals: dict[str, float]
    evidence: Evidence
    fill_rate_margin: float  # half the width of its interval; 0 for one replication
    short_sellers: tuple[str, ...] = ()  # in a chain, those above it that keep orders waiting
    least_warmup: int = 0  # cycles, in which goods come down a chain and the fill rate settles

    @classmethod
    def of(
        cls, scenario: Scenario, moments: Array, evidence: Evidence, point: StockPoint | None = None
    ) -> "Outcome":
        """Build an outcome from the moments of the `TOTALS` over replications."""
        means = np.asarray(ratio(*moments[1:3])).tolist()
        served = estimate(moments[:, TOTALS.index("fill_rate")])
        margin = float(np.nan_to_num(served["high"] - served["mean"]))
        point = point or network_of(scenario).retailer
        return cls(scenario, point, dict(zip(TOTALS, means, strict=False)), evidence, margin)


class Finding(NamedTuple):
    """Findings of one kind merge into one note, which has the text of the most severe."""

    code: str
    text: str
    severity: float = 0.0
    cause: str = ""
