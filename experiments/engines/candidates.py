"""Scenarios that differ only in numbers, joined into one that the batch engine runs at once.

In the joined scenario such a number is an array, with a value for each replication of each
candidate. So only numbers that the model takes as arrays may differ, and each candidate must have
been checked alone.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sim.distributions import History
from sim.scenario.costs import cheapest_first
from sim.scenario.model import Scenario, inputs, regimes
from sim.scenario.sites import SiteTables
from sim.scenario.tables import Disruption
from sim.usercode import UserCode

_PRICES = {
    "market": ("price", "salvage", "stockout_penalty", "interest_rate"),
    "adoption": ("unit_saving", "readiness_saving"),
    "inventory": ("holding_cost",),
    "suppliers": ("base_cost", "order_cost"),
}
_RULES_BLIND_TO_PRICES = ("fixed", "proportional", "pi")


def likeness(scenario: Scenario) -> object:
    """Equal for scenarios that can run side by side."""
    sites: list[Scenario | SiteTables] = [scenario, *scenario.sites]
    if any(isinstance(each.learning.rule, UserCode) for each in sites):
        return object()  # it is promised arrays of one scenario's replications
    return repr(
        (
            [
                (
                    cycle,
                    _joined([each], lambda values: "any"),
                    _rankings(each),
                )
                for cycle, each in regimes(scenario).items()
            ],
            [each.sales.sha256 for each in inputs(scenario) if isinstance(each, History)],
        )
    )


def _rankings(scenario: Scenario) -> list[list[int]]:
    return [cheapest_first(scenario), *map(cheapest_first, scenario.sites)]


def side_by_side(scenarios: Sequence[Scenario], replications: int) -> Scenario:
    """One scenario for all these, which have the same `likeness`."""

    def column(values: list[float]) -> Any:
        return values[0] if len(set(values)) == 1 else np.repeat(values, replications)

    every = [regimes(each) for each in scenarios]
    joined = {cycle: _joined([own[cycle] for own in every], column) for cycle in every[0]}
    first = joined.pop(1)
    first._later = joined
    return first


def _free_numbers(site: Scenario | SiteTables) -> dict[str, tuple[str, ...]]:
    """The keys of a site, by table, in which candidates may differ."""
    learning, ordering = site.learning, site.ordering
    numbers = [key for key, value in ordering.parameters.items() if isinstance(value, float)]
    # A policy that finds its own level does so for one scenario at a time.
    given = ordering.policy != "safety-stock" and bool(numbers)
    free = {
        "learning": ("alpha", *sorted(learning.parameters.keys() - {"arms"})),
        "adoption": ("full_cost", "decline", "floor"),
        "inventory": ("initial",),
        "ordering": tuple(numbers) if given else (),
    }
    if (given or ordering.policy == "newsvendor") and learning.rule in _RULES_BLIND_TO_PRICES:
        free |= {table: (*free.get(table, ()), *keys) for table, keys in _PRICES.items()}
    return free


def _joined(scenarios: Sequence[Scenario], join: Callable[[list[float]], Any]) -> Scenario:
    def copy(tables: Sequence[Any], keys: tuple[str, ...]) -> Any:
        if isinstance(tables[0], tuple):
            return tuple(copy(entries, keys) for entries in zip(*tables, strict=True))
        values = {key: join([getattr(table, key) for table in tables]) for key in keys}
        return tables[0].model_copy(update=values)

    def tables_of(sites: Sequence[Any]) -> dict[str, Any]:
        free = _free_numbers(sites[0])
        return {name: copy([getattr(each, name) for each in sites], free[name]) for name in free}

    tables = tables_of(scenarios)
    tables["sites"] = tuple(
        sites[0].model_copy(update=tables_of(sites))
        for sites in zip(*(each.sites for each in scenarios), strict=True)
    )
    tables["disruptions"] = tuple(
        copy(entries, ("days",) if _is_certain(entries[0]) else ())
        for entries in zip(*(each.disruptions for each in scenarios), strict=True)
    )
    return scenarios[0].model_copy(update=tables)


def _is_certain(disruption: Disruption) -> bool:
    return isinstance(disruption.start_day, float) and isinstance(disruption.days, float)
