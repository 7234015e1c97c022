"""The tables that a run of a chain adds: totals by site, flows by link, and each site's cycles."""

from collections import defaultdict
from graphlib import TopologicalSorter

import numpy as np
import pandas as pd

from experiments.running.evaluation import Evaluation
from experiments.running.frames import estimates, pooled, suffixed
from experiments.running.measures import SITE_TOTALS, OrderFlows, SitesByCycle, SiteTotals
from sim.accounts.ledger import COSTS, GAINS
from sim.accounts.record import UNITS
from sim.network import network_of
from sim.scenario.model import Scenario

SITE_TABLES = ("sites", "flows", "sites_by_cycle")
BY_SITE = ("fill_rate", "ordered", "on_hand", "backlog")
SITE_MEASURES = SitesByCycle(BY_SITE), OrderFlows()
_WITH_INTERVALS = (
    *("profit_with_closing_value", "profit", "alpha", "fill_rate", "cycle_service_level"),
    *("penalty_rate", "late_rate", "on_hand", "in_transit", "backlog", "bullwhip", "turns"),
    *("payables", "receivables"),
)
_ENDS = ("low", "high")


def site_tables(scenario: Scenario, evaluation: Evaluation) -> dict[str, pd.DataFrame]:
    """Build the `SITE_TABLES` from an evaluation with `SiteTotals` and the `SITE_MEASURES`."""
    sites = network_of(scenario).points
    stack = np.stack([pooled(site_stack) for site_stack in evaluation[SiteTotals][0].moments], 2)
    totals = {"site": list(sites)}
    for name in (*_WITH_INTERVALS, *UNITS, *GAINS, *COSTS, "closing_value"):
        estimated = estimates(name, stack[:, SITE_TOTALS.index(name)])
        totals |= suffixed(name, estimated, _ENDS if name in _WITH_INTERVALS else ())

    links = [(supplier.name, name) for name, site in sites.items() for supplier in site.suppliers]
    counted = scenario.replications * (scenario.cycles - scenario.warmup)
    flows = pd.DataFrame(links, columns=["supplier", "site"])
    flows["ordered"] = evaluation[OrderFlows] / counted

    by_cycle = {
        "site": np.repeat(np.array(list(sites), object), scenario.cycles),
        "cycle": np.tile(np.arange(1, scenario.cycles + 1), len(sites)),
    }
    for column, name in enumerate(BY_SITE):
        site_stack = evaluation[SitesByCycle][:, :, column].reshape(6, -1)
        by_cycle |= suffixed(name, estimates(name, site_stack), _ENDS)
    tables = pd.DataFrame(totals), flows, pd.DataFrame(by_cycle)
    return dict(zip(SITE_TABLES, tables, strict=True))


def tiers(flows: pd.DataFrame) -> list[list[str]]:
    """Suppliers and sites by their longest route to the end of the chain, the farthest first."""
    buyers = defaultdict[str, list[str]](list)
    for supplier, site in zip(flows["supplier"], flows["site"], strict=True):
        buyers[supplier].append(site)
    steps: dict[str, int] = {}
    for name in TopologicalSorter(buyers).static_order():
        steps[name] = max((steps[buyer] + 1 for buyer in buyers.get(name, ())), default=0)
    by_distance: list[list[str]] = [[] for _ in range(max(steps.values()) + 1)]
    for name in dict.fromkeys([*flows["site"], *flows["supplier"]]):
        by_distance[steps[name]].append(name)
    return by_distance[::-1]


def far_end_first(flows: pd.DataFrame) -> list[str]:
    """The sites, each before those that buy from it."""
    sites = set(flows["site"])
    return [name for tier in tiers(flows) for name in tier if name in sites]
