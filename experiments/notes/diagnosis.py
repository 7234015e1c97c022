"""The input and the output of a check on a simulation's outcome."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from experiments.running.diagnostics import Diagnostics
from experiments.running.meters import TOTALS
from experiments.running.moments import estimate
from experiments.running.variants import Variant
from sim.network import StockPoint
from sim.numeric import Array, ratio
from sim.scenario.model import Scenario

AUTO = 'ordering.policy = "auto"'


def advised_policy(point: StockPoint) -> str:
    """Return the setting for the policy that weighs all of a stock point's costs and risks."""
    return AUTO if point.carries else 'ordering.policy = "safety-stock"'


@dataclass(frozen=True)
class SimulatedOutcome:
    """The simulated results of one variant, at one stock point or over a whole chain.

    Args:
        scenario: The scenario that was simulated.
        point: The stock point that the results describe, with any policy that `auto` chose. For a
            whole chain, the retailer.
        totals: The mean per cycle of each row of totals.csv, by name.
        evidence: The means of the opening cycles, and the counts that the checks need.
        fill_rate_margin: Half the width of the fill rate's 95% interval; 0 for one replication.
        short_sellers: The sites that supply this stock point and keep its orders waiting.
        least_warmup: The cycles that goods need to come down the chain, and the fill rate to
            settle. No advised warm-up is shorter.
    """

    scenario: Scenario
    point: StockPoint
    totals: dict[str, float]
    evidence: Diagnostics
    fill_rate_margin: float
    short_sellers: tuple[str, ...] = ()
    least_warmup: int = 0

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        moments: Array,
        evidence: Diagnostics,
        point: StockPoint | None = None,
    ) -> "SimulatedOutcome":
        """Build an outcome from the moments of the `TOTALS` over replications."""
        means = np.asarray(ratio(*moments[1:3])).tolist()
        served = estimate(moments[:, TOTALS.index("fill_rate")])
        margin = float(np.nan_to_num(served["high"] - served["mean"]))
        point = point or Variant(scenario).network.retailer
        return cls(scenario, point, dict(zip(TOTALS, means, strict=False)), evidence, margin)

    @property
    def missing_share(self) -> float:
        """The share of the units ordered that suppliers failed to deliver."""
        return self.totals["penalty_rate"] if self.totals["missing"] else 0.0

    def fill_rate_after(self, cycles: int) -> float:
        """Return the fill rate of the recorded opening cycles, without the first `cycles`."""
        unmet, demand = self.evidence.unmet[cycles:], self.evidence.demand[cycles:]
        return 1 - float(ratio(unmet.sum(), demand.sum(), 0.0))


class Diagnosis(NamedTuple):
    """A problem in one outcome, before it is merged with like problems into a `Note`.

    Args:
        code: The code that the note will have.
        text: The symptom, its likely cause, and the setting to change.
        severity: Ranks the diagnoses that merge. The note takes the text of the most severe.
        cause: Diagnoses merge, across sites and variants, only if both code and cause are equal.
    """

    code: str
    text: str
    severity: float = 0.0
    cause: str = ""
