"""The notes on the figures of a stress test."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from experiments.notes.timing import outages_of_sellers
from experiments.report.grid import counted, listed
from experiments.studies.stress.search import SurvivalSearch
from sim.network import network_of
from sim.notes import Note
from sim.scenario.model import Scenario


def stress_notes(
    scenario: Scenario, searches: Mapping[str, SurvivalSearch], tables: Mapping[str, pd.DataFrame]
) -> Iterator[Note]:
    """Yield the notes on how to read a stress test's losses and days survived.

    Args:
        scenario: The steady scenario to which the outages were applied.
        searches: For each supplier, the search for the longest outage that is survived.
        tables: The study's tables, of which `stress` and `survival` are read.
    """
    network, table, survival = network_of(scenario), tables["stress"], tables["survival"]
    unsettled = table[~table["settled"]]
    if len(unsettled):
        yield Note(
            "not-recovered",
            "The run had not returned to the undisrupted baseline "
            f"{unsettled['cycles_after'].max():,} cycles after some outages of "
            f"{_names(unsettled)}, marked *. Their losses count only that far, so the whole loss "
            "may be much larger. Too little spare capacity, a fixed order or a rule with a long "
            "memory can cause this.",
        )
    days, low, high = (survival[f"days_survived{end}"] for end in ("", "_low", "_high"))
    imprecise = survival[(high > 2 * low + scenario.cycle_days) & (low < survival["longest_tried"])]
    if len(imprecise):
        yield Note(
            "survival-imprecise",
            f"For {_names(imprecise)}, sampling error is large compared with the 1% of a cycle's "
            "demand that decides the days survived. Raise --replications to narrow the interval.",
        )
    for name, search in searches.items():
        if longer := search.survived_again():
            yield Note(
                "loss-not-monotone",
                f"Without {name}, the loss does not grow with the outage's length: an outage of "
                f"{counted(longer, 'day')} is survived, though a shorter one is not. The days "
                "survived stop at the first outage that is not survived.",
            )
    if (table["units_lost_high"].fillna(table["units_lost"]) < -1e-6).any():
        yield Note(
            "negative-loss",
            "A loss below zero is a gain, as when an outage sends orders to a faster supplier. "
            "`compare --vary` can tell whether to send them there anyway.",
        )
    if not any(site.inventory.keeps for site in network.points.values()):
        yield Note(
            "no-stock-carried",
            "No stock is carried, so an outage is survived only by other suppliers, or by goods "
            "that still come before the cycle's demand does.",
        )
    if any(len(set(site.season or ())) > 1 for site in network.shops):
        yield Note(
            "outage-timing",
            "Demand has a season, and every figure is for outages that start at one point of it, "
            "which need not be the worst. Try others with --start.",
        )
    gap = scenario.cycle_days / min(site.arrivals_per_cycle for site in network.shops)
    if gap > 1 and (days < 4 * gap).any() and not scenario.step_days:
        yield Note(
            "coarse-time-step",
            f"Demand comes only once every {gap:.3g} days, so a delay between two arrivals goes "
            "unnoticed. If your customers come more often, raise demand.arrivals_per_cycle.",
        )
    sellers = {name: site for name, site in network.points.items() if site.buyers}
    if len(taken_out := survival[survival["supplier"].isin(list(sellers))]):
        yield from outages_of_sellers(network, _names(taken_out))
    limited = [
        name
        for name, site in sellers.items()
        if all(supplier.capacity < math.inf for supplier in site.suppliers)
    ]
    if limited:
        names = _names(survival[survival["supplier"].isin(limited)])
        yield Note(
            "outage-still-receives",
            f"A site that is out ships nothing, but still receives goods. So an outage of {names} "
            "does not by itself stop the supply into it, which has a capacity. If that capacity is "
            "the site's own production, read the rows of the site's suppliers instead.",
        )
    measured = [network.target] if scenario.site else network.shops
    waits = [site.inventory.backorders or not site.has_customers for site in measured]
    if all(waits):
        yield Note("losses-backordered", "Unmet demand waits, so the units lost are served late.")
    elif any(waits):
        yield Note(
            "losses-backordered",
            "At some sites unmet demand waits, so some of the units lost are served late.",
        )


def _names(rows: pd.DataFrame) -> str:
    """List the suppliers in these rows, with a count in place of all but four if there are many."""
    names = list(rows["supplier"].unique())
    return listed(names if len(names) <= 5 else [*names[:4], f"{len(names) - 4} more"])
