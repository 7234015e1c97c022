"""Phrases that the summaries of several studies use."""

from experiments.report.grid import counted
from sim.accounts.ledger import COSTS, GAINS
from sim.scenario.model import Scenario

TERMS = {name: name.replace("_", " ").capitalize() for name in (*GAINS, *COSTS)}
WITH_CLOSING_VALUE = {**TERMS, "closing_value": "Closing value"}
RETAILER_ALONE = "It answers for the retailer alone, as if the sites that supply it never ran out."


def extent(scenario: Scenario, replications: int) -> str:
    """Return the size of a run in words, as "20 replications of 10 cycles, seed 1"."""
    warmup = f", the first {scenario.warmup} as warm-up" * bool(scenario.warmup)
    return (
        f"{counted(replications, 'replication')} of {counted(scenario.cycles, 'cycle')}{warmup}, "
        f"seed {scenario.seed}"
    )


def whose(*scenarios: Scenario) -> str:
    """Return a finding's opening words, which name the site or the chain; "" for a single shop."""
    if not any(scenario.sites for scenario in scenarios):
        return ""
    site, *others = {scenario.site for scenario in scenarios}
    if others:
        return "For the site that each case names, or else its whole chain: "
    return f"For {site} alone: " if site else "For the whole chain: "


def chain_measures(*scenarios: Scenario) -> str:
    """Return a sentence on the measures that are not sums over the sites, or "" if none is needed.

    It starts with a space, so that it can follow another sentence.
    """
    whole = any(scenario.sites and not scenario.site for scenario in scenarios)
    return " A chain's service is that of its end customers, and its α is the retailer's." * whole
