"""A scenario as a network: each site seen alone, and the goods that flow between them."""

import math
from collections import defaultdict

from sim.distributions import Distribution, is_replay
from sim.distributions.discrete import Constant
from sim.scenario.checks import buyers_first, sellers_by_site
from sim.scenario.costs import cheapest_first
from sim.scenario.model import Role, Scenario, regimes
from sim.scenario.overrides import RETAILER, Data, inherited, key_prefix
from sim.scenario.plain import plain
from sim.scenario.sites import SiteTables
from sim.scenario.tables import Disruption, Supplier

_TABLES = tuple(key for key in SiteTables.model_fields if key not in ("name", "like"))
_NO_DEMAND = Constant(value=0.0)


def role(site: Scenario) -> Role:
    """Where one of `sites_of` stands in its network."""
    return site._role


def sites_of(scenario: Scenario) -> dict[str, Scenario]:
    """Each site as a scenario of its own, to read and not to `replace`. The retailer is first.

    It has the site's tables, its changes and the disruptions that reach it. A site that sells only
    to other sites has a demand of 0.
    """
    if not scenario.sites:
        return {RETAILER: scenario}
    sellers, buyers = sellers_by_site(scenario), defaultdict[str, list[str]](list)
    for buyer, names in sellers.items():
        for seller in names:
            buyers[seller].append(buyer)
    found, orders = dict.fromkeys(sellers, scenario), dict.fromkeys(sellers, 0.0)
    places = {name: at for at, name in enumerate(sellers)}
    for name in buyers_first(scenario):
        at = places[name]
        has_customers = not at or scenario.sites[at - 1].demand is not None
        period = math.gcd(*(found[each].ordering.review_period for each in buyers[name])) or 1
        links = tuple(buyers[name]), tuple(sellers[name])
        shop = has_customers or any(role(found[buyer]).has_customers for buyer in buyers[name])
        place = Role(name, *links, has_customers, orders[name], period, shop)
        later = {cycle: _alone(each, at, place) for cycle, each in regimes(scenario).items()}
        site = found[name] = later.pop(1)
        site._later = later
        for supplier, part in suppliers_in_use(site, mean_throughput(site)):
            if supplier.name in place.sellers:
                orders[supplier.name] += part
    return found


def steered(scenario: Scenario) -> Scenario:
    """The one of `sites_of` whose rule a study sets: that which `site` names, or the retailer."""
    return sites_of(scenario)[scenario.site or RETAILER]


def keys_in_full(scenario: Scenario) -> Data:
    """As `to_dict`, but to read: a site also shows what it takes from one that it is like."""
    return scenario.to_dict() | {"sites": plain(scenario.sites, "sites")}


def unnamed_policies(scenario: Scenario) -> list[str]:
    """The dotted key of each site's policy that is not given, and follows from other keys."""
    given = scenario._given
    tables = {RETAILER: given} | {s["name"]: inherited(given, s) for s in given.get("sites", ())}
    return [
        f"{key_prefix(name)}ordering.policy"
        for name, keys in tables.items()
        if "policy" not in keys.get("ordering", ())
    ]


def unfollowed(scenario: Scenario, site: str) -> list[Data]:
    """Its `sites`, with those that are like this one written out, so that it can change alone."""
    given = scenario._given
    return [
        inherited(given, each) | {"like": None} if each.get("like") == site else each
        for each in given.get("sites", ())
    ]


def replays(scenario: Scenario) -> bool:
    """Whether any site's demand is a replayed history."""
    return any(map(is_replay, [scenario.demand, *(each.demand for each in scenario.sites)]))


def _alone(scenario: Scenario, at: int, place: Role) -> Scenario:
    tables = {key: getattr(scenario.sites[at - 1], key) for key in _TABLES} if at else {}
    if not place.has_customers:
        tables["demand"] = _NO_DEMAND
    site = scenario.model_copy(update={**tables, "sites": (), "site": None})
    site._role, site._later = place, {}
    reaching = tuple(each for each in scenario.disruptions if reaches(each, site))
    return site.model_copy(update={"disruptions": reaching})


def reaches(disruption: Disruption, site: Scenario) -> bool:
    """Whether it strikes the site's customers, one of its suppliers, or its own sales."""
    place = role(site)
    if disruption.kind == "demand":
        return place.has_customers and disruption.site in (None, place.name)
    return disruption.supplier in (None, place.name, *(each.name for each in site.suppliers))


def known_demand(site: Scenario) -> Distribution:
    """Its customers' demand as known at the start: of a replay, later sales must not show."""
    return site.demand.known(0) if is_replay(site.demand) else site.demand


def suppliers_in_use(site: Scenario, quantity: float) -> list[tuple[Supplier, float]]:
    """Those that share an order of this many units, each with its part before any minimum."""
    if site.ordering.policy == "dual-index":
        keys = site.ordering.parameters
        parts = {keys["fast"]: 0.0, keys["slow"]: quantity}
        return [(each, parts[each.name]) for each in site.suppliers if each.name in parts]
    if site.ordering.allocation == "shares":
        return [(each, quantity * each.share) for each in site.suppliers if each.share]
    used = []
    for supplier in (site.suppliers[index] for index in cheapest_first(site)):
        if supplier.capacity:
            used.append((supplier, min(quantity, supplier.capacity)))
        if (quantity := quantity - supplier.capacity) <= 0:
            break
    return used


def mean_throughput(site: Scenario) -> float:
    """The units a cycle that it must supply, if every site meets its mean demand undisturbed."""
    return known_demand(site).expectation() * mean_season(site) + role(site).orders


def mean_season(site: Scenario) -> float:
    """The mean of its season's factors."""
    return sum(site.season) / len(site.season) if site.season else 1.0


def customers_demand(site: Scenario) -> float:
    """The mean units a cycle over a season, and over the whole of a replay."""
    return site.demand.expectation() * mean_season(site)


def shops(scenario: Scenario) -> list[Scenario]:
    """Those of `sites_of` that have customers of their own."""
    return [each for each in sites_of(scenario).values() if role(each).has_customers]
