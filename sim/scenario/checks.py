"""Checks that span tables: names are distinct and refer to something, and shares add up."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Protocol

from sim import limits
from sim.distributions import Distribution, is_replay
from sim.errors import InputError, suggest
from sim.scenario.choices import Ordering
from sim.scenario.costs import unit_cost
from sim.scenario.keys import quoted_name
from sim.scenario.overrides import RETAILER, key_prefix
from sim.scenario.policy_keys import POLICIES
from sim.scenario.sites import SiteTables
from sim.scenario.tables import (
    SUM_TOLERANCE,
    Adoption,
    AtLevel,
    Disruption,
    Inventory,
    OpenOrder,
    Supplier,
)


class _SiteKeys(Protocol):
    @property
    def demand(self) -> Distribution | None: ...

    growth: float | None
    correlation: float | None
    adoption: Adoption
    ordering: Ordering
    suppliers: tuple[Supplier, ...]
    inventory: Inventory
    open_orders: tuple[OpenOrder, ...]


class _Scenario(_SiteKeys, Protocol):
    """The fields of `Scenario` that are checked. It imports this file, so cannot be named here."""

    cycles: int
    cycle_days: float
    step_days: float | None
    site: str | None
    site_correlation: float | None
    sites: tuple[SiteTables, ...]
    disruptions: tuple[Disruption, ...]

    @property
    def _items(self) -> Mapping[str, "_Scenario"]: ...


def check(scenario: _Scenario, of_many: bool = False) -> None:
    """Raise an `InputError` if the scenario's sites, suppliers and disruptions do not fit.

    With `of_many`, it is one of several items, and so need not use every site.
    """
    if RETAILER in (names := [site.name for site in scenario.sites]):
        raise InputError(
            f'sites: one has name = "{RETAILER}", which is the name of the top level. Rename it.'
        )
    _refuse_duplicates("sites", names)
    buyers = _buyers(scenario)
    for name, buyer in buyers.items():
        _check_buyer(buyer, key_prefix(name))
        _check_demand(buyer, scenario.cycles, key_prefix(name))
    sellers = set().union(*sellers_by_site(scenario).values())
    for name, buyer in buyers.items():
        _check_information(buyer, key_prefix(name), name in sellers or of_many)
    for name, own_sellers in sellers_by_site(scenario).items():
        for place, order in enumerate(buyers[name].open_orders, 1):
            if order.seen_day is not None and order.supplier not in own_sellers:
                raise InputError(
                    f"{key_prefix(name)}open_orders.{place}.seen_day is for an order to another "
                    f"site, and {order.supplier} is an outside supplier. Give due_day instead."
                )
    _check_site_correlation(scenario, of_many)
    for site in scenario.sites:
        if site.demand is None and site.name not in sellers and not of_many:
            near = suggest(site.name, set(supplier_names(scenario)))
            raise InputError(
                f"sites.{site.name} has no demand, and no site buys from it. Give it a demand, or "
                f"give a supplier exactly its name. Of the suppliers: {near}"
            )
    buyers_first(scenario)
    _require_among("site", scenario.site, buyers, "a site")
    _check_disruptions(scenario)
    steps_per_cycle(scenario)


def steps_per_cycle(scenario: _Scenario) -> int:
    """Return the number of steps in a cycle, or raise an `InputError` if it is not whole."""
    cycle_days, step_days = scenario.cycle_days, scenario.step_days
    if step_days is None:
        return 1
    steps = max(round(cycle_days / step_days), 1)
    if steps > limits.STEPS_PER_CYCLE:
        raise InputError(
            f"step_days = {step_days:g} makes {steps:,} steps per cycle; the limit is "
            f"{limits.STEPS_PER_CYCLE:,}. Raise step_days, or lower cycle_days."
        )
    if abs(steps * step_days / cycle_days - 1) > SUM_TOLERANCE:
        raise InputError(
            f"step_days = {step_days:.9g} does not divide cycle_days = {cycle_days:.9g} into "
            f"whole steps. Set step_days = {cycle_days / steps:.9g}, or cycle_days = "
            f"{steps * step_days:.9g}."
        )
    return steps


def sellers_by_site(scenario: _Scenario) -> dict[str, list[str]]:
    """Return, for each site's name, the names of its suppliers that are sites too."""
    buyers = _buyers(scenario)
    sites = buyers if scenario.sites else {}  # alone, a retailer may have a supplier of its name
    return {
        name: [supplier.name for supplier in buyer.suppliers if supplier.name in sites]
        for name, buyer in buyers.items()
    }


def buyers_first(scenario: _Scenario) -> list[str]:
    """Return the sites' names, each before the names of the sites that it buys from."""
    sellers = sellers_by_site(scenario)
    sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(sellers, ()))
    for buyer, names in sellers.items():
        for seller in names:
            sorter.add(seller, buyer)
    try:
        return list(sorter.static_order())
    except CycleError as error:
        raise InputError(
            f"sites buy from each other in a loop: {' → '.join(error.args[1])}. Remove one of "
            "those suppliers, or rename it if it is meant to be an outside one."
        ) from None


def _buyers(scenario: _Scenario) -> Mapping[str, _SiteKeys]:
    return {RETAILER: scenario, **{site.name: site for site in scenario.sites}}


def _check_buyer(buyer: _SiteKeys, prefix: str) -> None:
    names, ordering = [supplier.name for supplier in buyer.suppliers], buyer.ordering
    _refuse_duplicates(f"{prefix}suppliers", names)
    for supplier in buyer.suppliers:
        if (lowest := unit_cost(buyer.adoption, supplier, 1.0)) < -1e-9:
            raise InputError(
                f"{prefix}suppliers.{quoted_name(supplier.name)}.base_cost = "
                f"{supplier.base_cost:g} gives a "
                f"unit cost of {lowest:g} at α = 1. Raise it, or lower adoption.unit_saving or "
                "adoption.readiness_saving."
            )
        for tier in supplier.price_breaks:
            if lowest - supplier.base_cost + tier.base_cost < -1e-9:
                raise InputError(
                    f"{prefix}suppliers.{quoted_name(supplier.name)}.price_breaks has base_cost = "
                    f"{tier.base_cost:g}, which gives a unit cost below 0 at α = 1. Raise it."
                )
    for place, order in enumerate(buyer.open_orders, 1):
        _require_among(f"{prefix}open_orders.{place}.supplier", order.supplier, names, "a supplier")
    shares = sum(supplier.share for supplier in buyer.suppliers)
    if ordering.allocation == "shares" and abs(shares - 1) > SUM_TOLERANCE:
        raise InputError(
            f"the suppliers' share keys sum to {shares:g}. Make them sum to 1, as "
            f'{prefix}ordering.allocation = "shares" needs.'
        )
    for key in POLICIES[ordering.policy].supplier_keys if isinstance(ordering.policy, str) else ():
        _require_among(f"{prefix}ordering.{key}", ordering.parameters[key], names, "a supplier")


def _check_information(buyer: _SiteKeys, prefix: str, may_sell: bool) -> None:
    """Refuse `ordering.position`, `sees` or `forecast` where the policy could not use it."""
    ordering, keys = buyer.ordering, buyer.ordering.general
    built_in = POLICIES[ordering.policy] if isinstance(ordering.policy, str) else None
    has_own_forecast = bool(built_in and built_in.has_own_forecast)
    if has_own_forecast and keys.forecast != "none":
        raise InputError(
            f"{prefix}ordering.forecast does not go with '{ordering.policy}', which makes its own "
            "forecast. Remove it."
        )
    if not may_sell:  # without buyers, both keys make no difference
        return
    if keys.position == "echelon":
        policy = built_in.model_construct(**ordering.parameters) if built_in else None
        if policy is None or policy.reads_demand or policy.reads_open_orders:
            raise InputError(
                f'{prefix}ordering.position = "echelon" needs a policy whose numbers you give: '
                "base-stock with a level, s-S or r-Q. Give such numbers, or remove the key."
            )
        if isinstance(buyer.inventory.initial, AtLevel):
            raise InputError(
                f'{prefix}inventory.initial = "level" cannot use an echelon level, which includes '
                "other sites' stock. Give the units."
            )
    if keys.sees == "customers" and keys.forecast == "none" and not has_own_forecast:
        raise InputError(
            f'{prefix}ordering.sees = "customers" needs an ordering.forecast, such as "smoothing". '
            "Without one, a seller already works from the customers' demand where that is known."
        )


def _check_site_correlation(scenario: _Scenario, of_many: bool) -> None:
    if not (correlation := scenario.site_correlation):
        return
    demands = [buyer.demand for buyer in _buyers(scenario).values() if buyer.demand is not None]
    if len(demands) < 2:
        if of_many:
            return
        raise InputError("site_correlation needs at least two sites with a demand. Remove it.")
    if correlation < -1 / (len(demands) - 1) - 1e-9:
        raise InputError(
            f"site_correlation = {correlation:g} is impossible among {len(demands)} sites. The "
            f"lowest is -1/{len(demands) - 1}, at which their total does not vary. Raise it."
        )
    if any(map(is_replay, demands)):
        raise InputError(
            "site_correlation cannot apply to a replay, which has its own order. Remove it, or set "
            'mode = "resample".'
        )


def _check_demand(buyer: _SiteKeys, cycles: int, prefix: str) -> None:
    if math.log1p(buyer.growth or 0.0) * (cycles - 1) > math.log(limits.MAGNITUDE):
        raise InputError(
            f"{prefix}demand.growth = {buyer.growth:g} takes demand past the limit of "
            f"{limits.MAGNITUDE:g}. It is a share per cycle, so 2% is 0.02. Lower it, or cycles."
        )
    if not is_replay(buyer.demand):
        return
    if buyer.correlation:
        raise InputError(
            f"{prefix}demand.correlation cannot apply to a replay, which has its own order. "
            'Remove it, or set mode = "resample".'
        )
    keys, count = buyer.ordering.general, len(buyer.demand.sales.values)
    if keys.forecast in ("seasonal", "auto") and count < 2 * (keys.season_cycles or 0):
        raise InputError(
            f"{prefix}ordering.season_cycles = {keys.season_cycles} needs two whole seasons, and "
            f'the history has {count} values. Give more, or set ordering.forecast = "smoothing".'
        )


def _check_disruptions(scenario: _Scenario) -> None:
    _refuse_duplicates("disruptions", (entry.name for entry in scenario.disruptions if entry.name))
    shops = [name for name, buyer in _buyers(scenario).items() if buyer.demand is not None]
    for place, disruption in enumerate(scenario.disruptions, 1):
        key = f"disruptions.{disruption.name or place}"
        check_target(disruption, supplier_names(scenario), shops, f"{key}.")
        if disruption.period * limits.STRIKES_PER_CYCLE < scenario.cycle_days:
            raise InputError(
                f"{key} recurs every {disruption.period:g} days, past the limit of "
                f"{limits.STRIKES_PER_CYCLE} times per cycle. Raise days or days_between."
            )


def supplier_names(scenario: _Scenario) -> Sequence[str]:
    """Return the names of all suppliers of any site, both outside suppliers and selling sites."""
    buyers = (b for item in scenario._items.values() or [scenario] for b in _buyers(item).values())
    return list(dict.fromkeys(supplier.name for buyer in buyers for supplier in buyer.suppliers))


def check_target(
    disruption: Disruption, suppliers: Collection[str], shops: Collection[str], prefix: str = ""
) -> None:
    """Refuse a disruption that names neither one of these suppliers nor one of these shops."""
    _require_among(f"{prefix}supplier", disruption.supplier, suppliers, "a supplier")
    _require_among(f"{prefix}site", disruption.site, shops, "a site with a demand of its own")


def _require_among(key: str, name: str | None, names: Collection[str], what: str) -> None:
    if name is not None and name not in names:
        raise InputError(f'{key} = "{name}" is not {what}. {suggest(name, names)}')


def _refuse_duplicates(table: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f'{table}: {count} have name = "{name}". Give each its own name.')


def require_one_item(scenario: _Scenario, tool: str) -> None:
    """Refuse a scenario with items, on behalf of a `tool` that works on one product."""
    if scenario._items:
        raise InputError(
            f"{tool} takes one item, and this scenario has [[items]]. From Python, give it "
            'scenario.items["NAME"]. For all the items, use run, compare, sweep or stress.'
        )
