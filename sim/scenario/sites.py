"""The tables of one site, as the top level of a file and each of `[[sites]]` hold them."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from sim import limits
from sim.distributions import Demand
from sim.errors import InputError
from sim.scenario.choices import Learning, Ordering
from sim.scenario.keys import quoted_name
from sim.scenario.overrides import BESIDE_DEMAND, KEPT_KEYS, Data, implied_policy, inherited
from sim.scenario.plain import plain
from sim.scenario.tables import Adoption, Contracts, Inventory, Market, OpenOrder, Supplier
from sim.schema import Count, Name, NonNegative, Number, Table

Arrivals = Annotated[Count, Field(ge=1, le=limits.ARRIVALS_PER_CYCLE)]
Suppliers = Annotated[tuple[Supplier, ...], Field(min_length=1, max_length=limits.SUPPLIERS)]
OpenOrders = Annotated[tuple[OpenOrder, ...], Field(max_length=limits.OPEN_ORDERS)]
Growth = Annotated[Number, Field(gt=-1)]
Correlation = Annotated[Number, Field(gt=-1, lt=1)]


def _some_demand(season: tuple[float, ...]) -> tuple[float, ...]:
    if season and not any(season):
        raise ValueError("has only zeros, which leave no demand. Give factors around 1.")
    return season


# An empty list means no season, which lets a file remove the season of its base.
Season = Annotated[
    tuple[NonNegative, ...], Field(max_length=limits.SEASON_CYCLES), AfterValidator(_some_demand)
]


class SiteTables(Table):
    """One entry of `[[sites]]`, including the keys that it inherits through `like`."""

    name: Name
    like: Name | None = None
    demand: Demand | None = None
    arrivals_per_cycle: Arrivals = 1
    season: Season | None = None
    growth: Growth | None = None
    correlation: Correlation | None = None
    market: Market
    adoption: Adoption = Field(default_factory=Adoption)
    learning: Learning = Field(default_factory=Learning)
    ordering: Ordering = Field(default_factory=Ordering)
    inventory: Inventory = Field(default_factory=Inventory)
    contracts: Contracts = Field(default_factory=Contracts)
    suppliers: Suppliers
    open_orders: OpenOrders = ()


def as_fields(given: Data) -> Data:
    """Rearrange a file's keys as the fields of `Scenario`, adding the defaults that they imply."""
    data = _arranged(given, "")
    sites = given.get("sites")
    if isinstance(sites, list):
        if len(sites) > limits.SITES:
            raise InputError(
                f"sites has {len(sites):,} entries; the limit is {limits.SITES:,}. Join some that "
                "are alike into one."
            )
        data["sites"] = [_site(given, site) if isinstance(site, dict) else site for site in sites]
    return data


def _site(given: Data, entry: Data) -> Data:
    keys = inherited(given, entry)
    if "demand" not in keys:
        for table, defaults in (("market", {"price": 0}), ("inventory", {"carry_over": True})):
            if isinstance(values := keys.get(table, {}), dict):
                keys[table] = defaults | values
    return _arranged(keys, f"sites.{quoted_name(str(entry.get('name')))}.")


def _arranged(keys: Data, prefix: str) -> Data:
    data = dict(keys)
    for key in BESIDE_DEMAND:
        if key in data:
            raise InputError(f"{prefix}{key} belongs in the [demand] table. Move it there.")
    if isinstance(demand := data.get("demand"), dict):
        data["demand"] = {key: value for key, value in demand.items() if key not in BESIDE_DEMAND}
        data |= {key: demand[key] for key in BESIDE_DEMAND if key in demand}
    inventory, ordering = data.get("inventory"), data.get("ordering", {})
    carried = isinstance(inventory, dict) and inventory.get("carry_over", "shelf_life" in inventory)
    if isinstance(ordering, dict) and (carried or "fill_rate" in ordering):
        policy = implied_policy(ordering).get("policy", "safety-stock")
        default = "auto" if carried and policy == "safety-stock" else policy
        data["ordering"] = {"policy": default} | ordering
    return data


def as_keys(scenario: Table, given: Data) -> Data:
    """Return every key of a scenario with its value, laid out as in a file.

    A site that is `like` another keeps only the keys that are in `given` or that differ, so that it
    still follows the other site.
    """
    data: Data = plain(scenario)
    for tables in (data, *data["sites"]):
        beside = {key: tables.pop(key) for key in BESIDE_DEMAND if key in tables}
        if "demand" in tables:
            tables["demand"] |= beside
    by_name = {entry["name"]: entry for entry in data["sites"]}
    data["sites"] = [
        _differences(site, by_name.get(site["like"], data), given_keys) if "like" in site else site
        for site, given_keys in zip(data["sites"], given.get("sites", ()), strict=True)
    ]
    return {key: value for key, value in data.items() if value != []}


def _differences(table: Any, template: Any, given: Any) -> Any:
    """Return the keys of `table` that were given, or whose values differ from the template's."""
    if not (isinstance(table, dict) and isinstance(template, dict) and isinstance(given, dict)):
        return table
    for chooser, kept in KEPT_KEYS.items():
        if repr(table.get(chooser)) != repr(template.get(chooser)):
            template = {key: template[key] for key in kept if key in template}
    return {
        key: _differences(value, template.get(key), given.get(key, {}))
        for key, value in table.items()
        if key in given or repr(value) != repr(template.get(key))
    }
