"""The notes on a stress test's own figures."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from experiments.report.grid import counted, listed
from experiments.studies.stress.search import Search
from sim.network import network_of
from sim.notes import Note
from sim.scenario.model import Scenario


def stress_notes(
    scenario: Scenario, searches: Mapping[str, Search], tables: Mapping[str, pd.DataFrame]
) -> Iterator[Note]:
    table, survival = tables["stress"], tables["survival"]
    unsettled = table[~table["settled"]]
    if len(unsettled):
        yield Note(
            "not-recovered",
            f"The run had not come back to its twin {unsettled['cycles_after'].max():,} cycles "
            f"after some outages of {_names(unsettled)}, marked *. Their losses count only that "
            "far, so the whole loss may be much larger. Too little spare capacity, a fixed order "
            "or a rule with a long memory can cause this.",
        )
    days, low, high = (survival[f"days_survived{end}"] for end in ("", "_low", "_high"))
    vague = survival[(high > 2 * low + scenario.cycle_days) & (low < survival["longest_tried"])]
    if len(vague):
        yield Note(
            "survival-imprecise",
            f"For {_names(vague)}, noise is large beside the 1% of a cycle's demand that decides "
            "the days survived. Raise --replications to narrow the interval.",
        )
    for name, search in searches.items():
        if longer := search.survived_again():
            yield Note(
                "loss-not-monotone",
                f"Without {name}, loss does not grow with length: an outage of "
                f"{counted(longer, 'day')} is survived, though a shorter one is not. The days "
                "survived stop at the first that is not.",
            )
    if (table["units_lost_high"].fillna(table["units_lost"]) < -1e-6).any():
        yield Note(
            "negative-loss",
            "A loss below zero is a gain, as when an outage sends orders to a faster supplier. "
            "`compare --vary` can tell whether to send them there anyway.",
        )
    if not any(each.inventory.keeps for each in network_of(scenario).points.values()):
        yield Note(
            "no-stock-carried",
            "No stock is carried, so an outage is survived only by other suppliers, or by goods "
            "that still come before the cycle's demand does.",
        )
    if any(len(set(each.season or ())) > 1 for each in network_of(scenario).shops):
        yield Note(
            "outage-timing",
            "Demand has a season, and every figure is for outages that start at one point of it, "
            "which need not be the worst. Try others with --start.",
        )
    gap = scenario.cycle_days / min(each.arrivals_per_cycle for each in network_of(scenario).shops)
    if gap > 1 and (days < 4 * gap).any():
        yield Note(
            "coarse-time-step",
            f"Demand comes only once in {gap:.3g} days, and a delay between two of those goes "
            "unnoticed. If your customers come more often, raise demand.arrivals_per_cycle.",
        )
    sellers = [name for name, site in network_of(scenario).points.items() if site.buyers]
    brief = survival[survival["supplier"].isin(sellers) & (days < scenario.cycle_days)]
    if len(brief) and scenario.cycle_days > 1:
        yield Note(
            "coarse-time-step",
            f"A site commits stock only as a cycle opens, so even a day without {_names(brief)} "
            f"holds orders for {scenario.cycle_days:g} days. To see finer, lower cycle_days.",
        )
    limited = [
        name
        for name, site in network_of(scenario).points.items()
        if site.buyers and all(supplier.capacity < math.inf for supplier in site.suppliers)
    ]
    if limited:
        names = _names(survival[survival["supplier"].isin(limited)])
        yield Note(
            "outage-still-receives",
            f"A site that is out ships nothing, but still receives goods. So an outage of {names} "
            "does not by itself stop the supply into it, which has a capacity. If that capacity is "
            "the site's own production, read the rows of the site's suppliers instead.",
        )
    judged = [network_of(scenario).target] if scenario.site else network_of(scenario).shops
    waits = [each.inventory.backorders or not each.has_customers for each in judged]
    if all(waits):
        yield Note("losses-backordered", "Unmet demand waits, so the units lost are served late.")
    elif any(waits):
        yield Note(
            "losses-backordered",
            "At some sites unmet demand waits, so some of the units lost are served late.",
        )


def _names(rows: pd.DataFrame) -> str:
    names = list(rows["supplier"].unique())
    return listed(names if len(names) <= 5 else [*names[:4], f"{len(names) - 4} more"])
