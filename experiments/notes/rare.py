"""Random disruptions that occurred in too few replications for an interval to cover them."""

import math
from collections.abc import Iterator

from experiments.notes.diagnosis import Diagnosis, SimulatedOutcome
from experiments.running.diagnostics import Diagnostics
from sim.distributions import distribution_of
from sim.scenario.model import Scenario

# If a disruption occurs in fewer replications than this, Student's interval covers too seldom.
ENOUGH = 30


def least_met(scenario: Scenario, evidence: Diagnostics | None) -> float:
    """Return the number of replications that had the rarest random disruption, or infinity."""
    return min((met for _, met in _random_disruptions(scenario, evidence)), default=math.inf)


def hardly_met(outcome: SimulatedOutcome) -> Iterator[Diagnosis]:
    """Diagnose each random disruption that occurred in too few replications.

    A disruption that occurs in a fifth of the replications or more gets no note, however few they
    are, because the wide interval already shows the uncertainty.
    """
    count = outcome.evidence.replications
    for name, met in _random_disruptions(outcome.scenario, outcome.evidence):
        if met < min(ENOUGH, count / 5) and count > 1:
            # Rounded to two significant figures, with 20% to spare.
            wanted = float(f"{1.2 * count * ENOUGH / max(met, 1):.2g}")
            text = (
                f"Disruption {name} was rare: it occurred in {met} of {count:,} replications. The "
                "means and their intervals may miss its effect. Raise replications until it "
                f"occurs in {ENOUGH} (try {wanted:,.0f}), or raise cycles."
            )
            yield Diagnosis("rare-disruption", text, -met, name)


def _random_disruptions(
    scenario: Scenario, evidence: Diagnostics | None
) -> Iterator[tuple[str, int]]:
    """Yield the name of each disruption that can start at random and be felt after the warm-up.

    With each name comes the number of replications in which that happened.
    """
    if evidence is None:
        return
    first, last = scenario.cycle_days * scenario.warmup, scenario.cycle_days * scenario.cycles
    for index, disruption in enumerate(scenario.disruptions):
        once = disruption.days_between is None
        start = distribution_of((disruption.start_day if once else disruption.days_between) or 0.0)
        earliest, latest = start.support()
        over = once and latest + distribution_of(disruption.days).support()[1] <= first
        if start.variance() and earliest < last and not over:
            name = f"'{disruption.name}'" if disruption.name else f"{index + 1} ({disruption.kind})"
            yield name, int(evidence.met[index])
