"""`[[items]]`: reading them from a table, and laying each over the scenario's other tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from sim import limits
from sim.errors import InputError, suggest
from sim.history.reader import read_records
from sim.scenario.keys import quoted_name
from sim.scenario.overrides import RETAILER, Data, merge, override, parse_value

_ITEM_TABLES = ("demand", "market", "inventory", "ordering", "contracts", "suppliers")
_ITEM_KEYS = ("name", *_ITEM_TABLES, "adoption", "open_orders", "sites")
_ITEM_ADOPTION = ("unit_saving", "readiness_saving")
# What all the items share. An item's own scenario leaves it out, so that it need not be built again
# when a study varies one of these.
_SHARED = ("items", "disruptions", "changes", "processes", "seed", "replications", "warmup", "site")
_SHORT_NAMES = {
    "price": "market.price",
    "holding_cost": "inventory.holding_cost",
    "on_hand": "inventory.initial",
    "backlog": "inventory.initial_backlog",
    "fill_rate": "ordering.fill_rate",
    "reorder_point": "ordering.reorder_point",
    "level": "ordering.level",
    "demand_mean": "demand.mean",
    "demand_sd": "demand.sd",
}
_SUPPLIER_COLUMNS = {
    "supplier": "name",
    "cost": "base_cost",
    **{key: key for key in ("lead_days", "minimum_order", "pack", "order_cost", "capacity")},
}


def with_tables_read(given: Data) -> Data:
    """Return a scenario's keys, with `items` and `open_orders` as lists of nested tables.

    Either may have been the path of a table, or a table's rows. An open order with an `item` moves
    into that item.
    """
    given = given | {
        key: read_records(given[key])
        for key in ("items", "open_orders")
        if isinstance(given.get(key), str)
    }
    items = given.get("items")
    if not items:
        return {key: value for key, value in given.items() if key != "items"}
    if not (isinstance(items, list) and all(isinstance(entry, dict) for entry in items)):
        raise InputError(
            "items must be a list of tables, or the path of a table with an item column."
        )
    if not any("name" in entry for entry in items):
        items = _from_rows(items, given)
    if len(items) > limits.ITEMS:
        raise InputError(
            f"items has {len(items):,} entries; the limit is {limits.ITEMS:,}. Run them in parts."
        )
    by_name: dict[str, Data] = {}
    for place, item in enumerate(items, 1):
        name = item.get("name")
        if not (isinstance(name, str) and name):
            raise InputError(f'items.{place} needs a name in quotes, such as name = "0042".')
        if by_name.setdefault(name, item) is not item:
            raise InputError(f'items: two have name = "{name}". Give each its own name.')
    for place, order in enumerate(given.get("open_orders") or (), 1):
        name = _code(order.get("item", "")) if isinstance(order, dict) else ""
        if name not in by_name:
            raise InputError(
                f'open_orders.{place} has item = "{name}", which is not an item. Name one, or move '
                f"the order inside it. {suggest(name, by_name)}"
            )
        own = {key: value for key, value in order.items() if key != "item"}
        by_name[name] = by_name[name] | {
            "open_orders": [*by_name[name].get("open_orders", ()), own]
        }
    kept = {key: value for key, value in given.items() if key != "open_orders"}
    return kept | {"items": list(by_name.values())}


def _code(value: Any) -> str:
    """Return an item's or a supplier's code as text, which a DataFrame may hold as a number."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _from_rows(rows: list[Data], given: Data) -> list[Data]:
    """Return one item for each code in a table. Its several rows are several suppliers."""
    usual = [table.get("name") for table in given.get("suppliers", ()) if isinstance(table, dict)]
    settings: dict[str, Data] = {}
    suppliers: dict[str, list[Data]] = {}
    for number, row in enumerate(rows, 1):
        cells = {key: value for key, value in row.items() if not _is_blank(value)}
        if "item" not in cells:
            raise InputError(
                f"items: row {number} has no item. Give it one, in a column named item."
            )
        name = _code(cells.pop("item"))
        supplier = {
            _SUPPLIER_COLUMNS[key]: cells.pop(key)
            for key in _SUPPLIER_COLUMNS.keys() & cells.keys()
        }
        if supplier:
            if "name" not in supplier and len(usual) > 1:
                raise InputError(
                    f"items: {name} has no supplier, and the scenario has several. Name one."
                )
            supplier["name"] = _code(supplier.get("name", usual[0] if usual else "supplier"))
            suppliers.setdefault(name, []).append(dict(sorted(supplier.items())))
        keys = settings.setdefault(name, {})
        for column, cell in cells.items():
            if "." not in column and column not in _SHORT_NAMES:
                known = suggest(column, [*_SHORT_NAMES, *_SUPPLIER_COLUMNS])
                raise InputError(
                    f"items: the column '{column}' is not known. Remove it, or use a dotted "
                    f"key. {known}"
                )
            value = parse_value(cell) if isinstance(cell, str) else cell
            if keys.setdefault(_SHORT_NAMES.get(column, column), value) != value:
                raise InputError(f"items: the rows of {name} differ in {column}. Give it once.")
    return [
        set_in_item(
            {"name": name} | ({"suppliers": suppliers[name]} if name in suppliers else {}),
            keys,
            given,
        )
        for name, keys in settings.items()
    ]


def _is_blank(cell: Any) -> bool:
    return cell is None or str(cell) in ("", "nan", "<NA>", "NaT")


def set_in_item(item: Data, settings: Mapping[str, Any], given: Data) -> Data:
    """Return an item with dotted keys set, such as `sites.depot.market.price`."""
    item = dict(item)
    for key, value in settings.items():
        table, _, rest = key.partition(".")
        if table == "sites":
            tables = [site for site in given.get("sites", ()) if isinstance(site, dict)]
            matches = [site for site in tables if rest.startswith(f"{site.get('name')}.")]
            if not matches:
                names = [str(site.get("name")) for site in tables]
                raise InputError(
                    f"items: {key} names no site. {suggest(rest.partition('.')[0], names)}"
                )
            site = max(matches, key=lambda table: len(table["name"]))
            sites = _site_overrides(item)
            inner = {rest[len(site["name"]) + 1 :]: value}
            item["sites"] = sites | {
                site["name"]: set_in_item(sites.get(site["name"], {}), inner, site)
            }
            continue
        if table == "suppliers" and rest and "suppliers" not in item:
            item["suppliers"] = [
                {"name": entry.get("name")} for entry in given.get("suppliers", ())
            ]
        item = override(item, {key: value})
    return item


def _site_overrides(item: Data) -> dict[str, Data]:
    """Return an item's tables for other sites, whether given by name or as a list."""
    sites = item.get("sites", {})
    if isinstance(sites, list) and all(isinstance(site, dict) for site in sites):
        sites = {site.get("name"): {k: v for k, v in site.items() if k != "name"} for site in sites}
    if not (isinstance(sites, dict) and all(isinstance(site, dict) for site in sites.values())):
        raise InputError(
            "sites must hold one table for each site, as in sites.depot.ordering.level."
        )
    return sites


def item_keys(given: Data, item: Data) -> Data:
    """Return the keys of a scenario of this item alone, without what all the items share."""
    sites = dict(_site_overrides(item))
    keys = _overlaid({key: given[key] for key in given if key not in _SHARED}, item)
    keys = _overlaid(keys, sites.pop(RETAILER, {}))
    tables = [site for site in keys.get("sites", ()) if isinstance(site, dict)]
    for name in sites.keys() - {site.get("name") for site in tables}:
        names = [str(site.get("name")) for site in tables]
        raise InputError(
            f"sites.{quoted_name(str(name))} is not a site. {suggest(str(name), names)}"
        )
    if sites:
        keys["sites"] = [_overlaid(site, sites.get(site.get("name"), {})) for site in tables]  # type: ignore[arg-type]
    return keys


def keys_alone(given: Data, name: str, changes: Sequence[tuple[int, Data]]) -> Data:
    """Return the keys of a whole scenario of one item, with those `changes` that affect it.

    Each change is its cycle and its dotted keys, and they come in the order of their cycles.
    """

    def own(keys: Data) -> Data:
        return item_keys(keys, next(item for item in keys["items"] if item["name"] == name))

    names, current, kept = dict.fromkeys(item["name"] for item in given["items"]), given, []
    for cycle, settings in changes:
        for key, value in settings.items():
            before, current = own(current), override_items(current, {key: value})
            if own(current) != before:
                rest = split_item_key(key, names)[1] if key.startswith("items.") else key
                kept.append({"cycle": cycle, "set": {rest: value}})
    shared = {key: given[key] for key in _SHARED if key in given and key != "items"}
    return own(given) | shared | {"changes": kept}


def _overlaid(tables: Data, item: Data) -> Data:
    """Return one site's tables with an item's laid over them."""
    for key in item.keys() - set(_ITEM_KEYS):
        raise InputError(f"{key} is not a key of an item. {suggest(str(key), _ITEM_KEYS)}")
    adoption = item.get("adoption")
    for key in adoption.keys() - set(_ITEM_ADOPTION) if isinstance(adoption, dict) else ():
        raise InputError(f"adoption.{key} is shared by all the items at a site. Set it there.")
    own = {key: value for key, value in item.items() if key not in ("name", "sites")}
    if isinstance(listed := own.get("suppliers"), list):
        usual = {s.get("name"): s for s in tables.get("suppliers", ()) if isinstance(s, dict)}
        own["suppliers"] = [
            merge(usual.get(entry.get("name"), {}), entry) if isinstance(entry, dict) else entry
            for entry in listed
        ]
    ordering, inherited = own.get("ordering"), tables.get("ordering", {})
    if isinstance(ordering, dict) and isinstance(inherited, dict) and "policy" not in ordering:
        # An item's own numbers choose its policy, unless the site's policy takes those numbers.
        needs = "s-S" if {"reorder_point", "level"} <= ordering.keys() else "base-stock"
        if "level" in ordering and (needs == "s-S" or inherited.get("policy") != "s-S"):
            own["ordering"] = {"policy": needs} | ordering
    keys = merge(tables, own)
    if isinstance(demand := keys.get("demand"), dict) and "mean" in demand:
        keys["demand"] = _with_distribution(demand)
    return keys


def _with_distribution(demand: Data) -> Data:
    """Return demand that is given by its mean, and perhaps its sd, with a family if it has none."""
    family = demand.get("distribution", "gamma" if "sd" in demand else "poisson")
    if demand["mean"] == 0 or (demand.get("sd") == 0 and family in ("gamma", "normal")):
        others = {key: demand[key] for key in demand if key not in ("mean", "sd")}
        return others | {"distribution": "constant", "value": demand["mean"]}
    return demand | {"distribution": family}


def override_items(given: Data, settings: Mapping[str, Any]) -> Data:
    """Return a scenario's keys with dotted keys set, among them `items.NAME.…` and `items.*.…`."""
    plain = {key: value for key, value in settings.items() if not key.startswith("items.")}
    own = {key: value for key, value in settings.items() if key not in plain}
    listed = {entry.get("name") for entry in given.get("suppliers", ()) if isinstance(entry, dict)}
    named = (
        entry.get("name") for item in given.get("items", ()) for entry in item.get("suppliers", ())
    )
    # A supplier that only items name gets a top-level entry, from which they take the key.
    for name in dict.fromkeys(named) if given.get("items") else ():
        wanted = any(key.startswith(f"suppliers.{quoted_name(str(name))}.") for key in plain)
        if wanted and name not in listed and all("suppliers" in item for item in given["items"]):
            given = given | {"suppliers": [*given.get("suppliers", ()), {"name": name}]}
    given = with_tables_read(override(given, plain))
    if not own:
        return given
    items = {item["name"]: item for item in given.get("items", ())}
    for key in sorted(own, key=lambda key: not key.startswith("items.*.")):
        name, rest = split_item_key(key, items)
        names = list(items) if name == "*" else [name]
        if name == "*" and rest.startswith("suppliers."):  # only those that have this supplier
            names = [n for n in names if _has_supplier(items[n], given, rest)] or names
        for name in names:
            items[name] = set_in_item(items[name], {rest: own[key]}, given)
    return given | {"items": list(items.values())}


def _has_supplier(item: Data, given: Data, key: str) -> bool:
    suppliers = item.get("suppliers") or given.get("suppliers", ())
    return any(key.startswith(f"suppliers.{quoted_name(str(s.get('name')))}.") for s in suppliers)


def split_item_key(key: str, names: Mapping[str, object]) -> tuple[str, str]:
    """Return the item's name (or "*") and the rest of a dotted key that starts with `items.`."""
    path = key.removeprefix("items.")
    # The longest match, since a name may hold a dot.
    for end in reversed([index for index, letter in enumerate(path) if letter == "."]):
        for name in (path[:end], path[:end].strip('"')):
            if name in names or (name == "*" and names):
                return name, path[end + 1 :]
    raise InputError(f"{key}: there is no such item. {suggest(path.partition('.')[0], names)}")
