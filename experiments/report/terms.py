"""Words that the reports of several studies use."""

from experiments.report.grid import counted
from sim.accounts.ledger import COSTS, GAINS
from sim.scenario.model import Scenario

TERMS = {name: name.replace("_", " ").capitalize() for name in (*GAINS, *COSTS)}
WITH_CLOSING_VALUE = {**TERMS, "closing_value": "Closing value"}
RETAILER_ALONE = "It answers for the retailer alone, as if the sites that supply it never ran out."


def extent(scenario: Scenario, replications: int) -> str:
    warmup = f", the first {scenario.warmup} as warm-up" * bool(scenario.warmup)
    return (
        f"{counted(replications, 'replication')} of {counted(scenario.cycles, 'cycle')}{warmup}, "
        f"seed {scenario.seed}"
    )


def whose(*scenarios: Scenario) -> str:
    """The opening of a headline, which says whose results it gives. One site needs none."""
    if not any(each.sites for each in scenarios):
        return ""
    site, *others = {each.site for each in scenarios}
    if others:
        return "For the site that each case names, or else its whole chain: "
    return f"For {site} alone: " if site else "For the whole chain: "


def chain_measures(*scenarios: Scenario) -> str:
    """A sentence to follow another, on the measures that are no sum over a chain's sites."""
    whole = any(each.sites and not each.site for each in scenarios)
    return " A chain's service is that of its end customers, and its α is the retailer's." * whole
