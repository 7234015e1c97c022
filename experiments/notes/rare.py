"""Random disruptions that too few replications met for an interval to cover them."""

import math
from collections.abc import Iterator

from experiments.notes.finding import Finding, Outcome
from experiments.running.evidence import Evidence
from sim.distributions import distribution_of
from sim.scenario.model import Scenario

# Replications that meet a disruption. With fewer, Student's interval covers too seldom.
ENOUGH = 30


def least_met(scenario: Scenario, evidence: Evidence | None) -> float:
    """The fewest replications that met any one random disruption; infinite if there is none."""
    return min((met for _, met in _met(scenario, evidence)), default=math.inf)


def hardly_met(outcome: Outcome) -> Iterator[Finding]:
    """Where a good share of a few replications met it, their wide interval already says so."""
    count = outcome.evidence.replications
    for name, met in _met(outcome.scenario, outcome.evidence):
        if met < min(ENOUGH, count / 5) and count > 1:
            # To two figures, with a fifth to spare.
            wanted = float(f"{1.2 * count * ENOUGH / max(met, 1):.2g}")
            text = (
                f"Disruption {name} was hardly met: in {met} of {count:,} replications. The "
                "means and their intervals may miss its effect. Raise replications until "
                f"{ENOUGH} meet it (try {wanted:,.0f}), or raise cycles."
            )
            yield Finding("rare-disruption", text, -met, name)


def _met(scenario: Scenario, evidence: Evidence | None) -> Iterator[tuple[str, int]]:
    """Each disruption that starts at random and can fall after warm-up, with its count."""
    if evidence is None:
        return
    first, last = (scenario.cycle_days * each for each in (scenario.warmup, scenario.cycles))
    for at, each in enumerate(scenario.disruptions):
        once = each.days_between is None
        start = distribution_of((each.start_day if once else each.days_between) or 0.0)
        earliest, latest = start.support()
        over = once and latest + distribution_of(each.days).support()[1] <= first
        if start.variance() and earliest < last and not over:
            name = f"'{each.name}'" if each.name else f"{at + 1} ({each.kind})"
            yield name, int(evidence.met[at])
