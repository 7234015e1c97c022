"""Scenario keys as plain dicts: merging them, inheriting them, and overriding dotted keys."""

import numbers
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from sim.errors import InputError, suggest
from sim.history.options import ReadOptions
from sim.paths import absolute
from sim.scenario.keys import canonical, quoted_name, unquoted
from sim.scenario.tables import HOLDING_KEYS
from sim.usercode import IN_PYTHON, UserCode

Data: TypeAlias = dict[str, Any]

RETAILER = "retailer"  # the site that the top level describes
EVERY_SITE = "sites.*."  # before a key, sets it for the retailer and for each site
SITE_TABLES = (
    *("demand", "market", "adoption", "learning"),
    *("ordering", "inventory", "contracts", "suppliers"),
)
# Keys that a file has in [demand], but that are no part of the distribution.
BESIDE_DEMAND = ("arrivals_per_cycle", "season", "growth", "correlation")
# Choosing another distribution, rule or policy drops all the keys of its table except these.
KEPT_KEYS = {
    "distribution": BESIDE_DEMAND,
    "rule": ("alpha", "signal"),
    "policy": ("allocation", "review_cycles", "forecast", "window", "season_cycles"),
}
_IMPLIED = {"level": "base-stock", "cover": "base-stock", "fill_rate": "safety-stock"}
_SERVICE_POLICIES = ("auto", "safety-stock")  # to which a fill_rate means the same
_CODE_KEYS = ("rule", "policy", "allocation", "processes")


class Suggested(int):
    """A built-in scenario's `cycles`, which gives way to the length of a replayed history."""


def parse_value(text: str) -> Any:
    """Read a value typed on a command line: as TOML if possible, else as a number, else as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return float(text)
    except ValueError:
        return text.strip()


def map_paths(value: Any, change: Callable[[str], str], key: str = "") -> Any:
    """Return a copy of `value` with `change` applied to each history's and Python file's path."""
    key = key.rpartition(".")[2]
    if isinstance(value, dict) and key != "where":
        # Beside a rule or a policy, `file` is a parameter of the user's code and not a history.
        has_parameters = value.keys() & {"rule", "policy"}
        return {
            name: item if has_parameters and name == "file" else map_paths(item, change, str(name))
            for name, item in value.items()
        }
    if isinstance(value, list):
        return [map_paths(item, change, key) for item in value]
    if isinstance(value, str) and key in ("file", "items", "open_orders"):
        return change(value)
    is_code = isinstance(value, str) and key in _CODE_KEYS and UserCode.names_file(value)
    if is_code and not value.startswith(IN_PYTHON):
        file, _, name = value.rpartition(":")
        return f"{change(file)}:{name}"
    return value


def anchored(data: Data, folder: Path) -> Data:
    """Return a copy of the keys with every path made absolute, starting from `folder`."""
    result: Data = map_paths(data, lambda path: absolute(path, folder))
    return result


def code_named(text: str) -> UserCode:
    """Load the code that "file.py:name" names, with a relative path from the current folder."""
    return UserCode(map_paths(text, absolute, "rule"))


def implied_policy(ordering: Data) -> Data:
    """Return `{"policy": name}` if a key such as `level` implies a policy, and otherwise `{}`."""
    implied = [policy for key, policy in _IMPLIED.items() if key in ordering]
    return {"policy": implied[0]} if implied else {}


def merge(base: Data, over: Data, table: str = "") -> Data:
    """Return `base` with the keys of `over` merged in, table by table.

    A list is replaced whole, and None removes a key. Choosing another distribution, rule or policy
    drops the parameters of the old one. If the name of the `table` is "inventory", a holding cost
    and a holding rate replace each other.
    """
    merged = dict(base)
    chosen = implied_policy(base) | base
    for chooser, kept in KEPT_KEYS.items():
        if chooser in over and chooser in chosen and over[chooser] != chosen[chooser]:
            if over[chooser] in _SERVICE_POLICIES and chosen[chooser] in _SERVICE_POLICIES:
                kept = (*kept, "fill_rate")
            merged = {key: base[key] for key in kept if key in base}
    if merged.get("distribution") == "history":  # `file` and `values` replace each other
        if over.get("values") is not None:
            merged = {
                key: merged[key] for key in merged if key not in ("file", *ReadOptions.model_fields)
            }
        elif over.get("file") is not None:
            merged.pop("values", None)
    if table == "inventory" and any(over.get(key) is not None for key in HOLDING_KEYS):
        merged = {key: merged[key] for key in merged if key not in HOLDING_KEYS}
    for key, value in over.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(merged.get(key), dict):
            merged[key] = merge(merged[key], value, key)
        else:
            merged[key] = value
    return merged


def key_prefix(site: str) -> str:
    """Return the prefix of a site's dotted keys: "sites.NAME.", or "" for the retailer."""
    return "" if site == RETAILER else f"sites.{quoted_name(site)}."


def inherited(data: Data, site: Data) -> Data:
    """Return one of the `[[sites]]` of `data`, with the keys that it inherits through `like`."""
    if "like" not in site:
        return dict(site)
    tables = (table for table in data["sites"] if isinstance(table, dict))
    named, ancestry = {str(table.get("name")): table for table in tables} | {RETAILER: data}, [site]
    while "like" in ancestry[-1] and ancestry[-1] is not data:
        key = f"sites.{quoted_name(str(ancestry[-1].get('name')))}.like"
        like = str(ancestry[-1]["like"])
        if like not in named:
            raise InputError(f'{key} = "{like}" is not a site. {suggest(like, named)}')
        if any(table is named[like] for table in ancestry):
            loop = " → ".join([*(str(table.get("name")) for table in ancestry), like])
            raise InputError(f"{key} runs in a loop: {loop}. Remove one like.")
        ancestry.append(named[like])
    keys: Data = {}
    for template in reversed(ancestry[1:]):
        keys = merge(keys, {key: template[key] for key in SITE_TABLES if key in template})
    return merge(keys, site)


def flatten(data: Data, prefix: str = "") -> Data:
    """Return nested tables as dotted keys after `prefix`. A distribution stays one value."""
    flat = {}
    for key, value in data.items():
        if isinstance(value, dict) and "distribution" not in value:
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat


def at_every_site(data: Data, settings: Mapping[str, Any]) -> Data:
    """Expand each `sites.*.KEY` in `settings` to one key per site. A key that names a site wins."""
    settings = {canonical(key): value for key, value in settings.items()}
    sites = settings.get("sites", data.get("sites"))
    tables = (site for site in (sites if isinstance(sites, list) else ()) if isinstance(site, dict))
    named = {key_prefix(str(site["name"])): site for site in tables if "name" in site}

    def applies(prefix: str, key: str) -> bool:
        """Return whether a key applies to a site. Keys of demand skip sites without customers."""
        if (
            not prefix
            or not key.startswith(f"{EVERY_SITE}demand.")
            or f"{prefix}demand" in settings
        ):
            return True
        return "demand" in inherited({**data, "sites": sites}, named[prefix])

    shared = {
        prefix + key.removeprefix(EVERY_SITE): value
        for key, value in settings.items()
        if key.startswith(EVERY_SITE)
        for prefix in ("", *named)
        if applies(prefix, key)
    }
    return shared | {key: settings[key] for key in settings if not key.startswith(EVERY_SITE)}


def override(data: Data, settings: Mapping[str, Any]) -> Data:
    """Return a copy of `data` with each dotted key in `settings` set.

    A new distribution, rule or policy is set before its parameters, so it drops only the old ones.
    """

    def rank(key: str) -> tuple[int, bool]:
        return key.count("."), key.rpartition(".")[2] not in KEPT_KEYS

    for key, value in settings.items():
        if key.endswith("inventory.holding_rate") and value is not None:
            rival = key.removesuffix("rate") + "cost"
            if settings.get(rival) is not None:
                raise InputError(f"{key} takes the place of {rival}. Remove one of them.")
    settings = at_every_site(data, settings)
    for key in sorted(settings, key=rank):
        data = _set(data, unquoted(key), settings[key], key)
    return data


def _set(table: Data, path: str, value: Any, full_key: str) -> Data:
    key, _, rest = path.partition(".")
    if not rest:
        return merge(table, {key: value}, full_key.removesuffix(f".{key}").rpartition(".")[2])
    inner = table.get(key)
    if key == "sites" and path == unquoted(full_key):
        return _set_at_site(table, rest, value, full_key)
    if key in ("suppliers", "disruptions", "changes"):
        entries = list(inner) if isinstance(inner, list) else []
        index, rest = _entry(entries, rest, full_key, numbered=key != "suppliers")
        entries[index] = _set(entries[index], rest, value, full_key)
        return {**table, key: entries}
    if key == "set":
        return {**table, key: {**flatten(inner or {}), rest: value}}
    if isinstance(inner, numbers.Real) and not rest.startswith("distribution"):
        holder = full_key.removesuffix("." + rest)
        raise InputError(
            f"{full_key} cannot be set, since {holder} is the number {inner}. "
            f"Set {holder} itself, to a number or a whole table."
        )
    return {**table, key: _set(inner if isinstance(inner, dict) else {}, rest, value, full_key)}


def _set_at_site(data: Data, path: str, value: Any, full_key: str) -> Data:
    sites = list(data["sites"]) if isinstance(data.get("sites"), list) else []
    index, rest = _entry([*sites, {"name": RETAILER}], path, full_key, numbered=False)
    if index == len(sites):
        return _set(data, rest, value, full_key)
    if rest.startswith("suppliers."):  # a list is replaced whole, so the site needs its own
        suppliers = inherited(data, sites[index]).get("suppliers", [])
        sites[index] = {**sites[index], "suppliers": suppliers}
    table, _, key = rest.partition(".")
    for chooser in KEPT_KEYS.keys() & (value if not key and isinstance(value, dict) else [key]):
        # A new choice must drop the site's own parameters of the one that it inherits.
        given, effective = sites[index].get(table), inherited(data, sites[index]).get(table)
        if isinstance(given, dict) and isinstance(effective, dict) and chooser in effective:
            sites[index] = {**sites[index], table: given | {chooser: effective[chooser]}}
    sites[index] = _set(sites[index], rest, value, full_key)
    return {**data, "sites": sites}


def _entry(entries: list[Any], path: str, full_key: str, numbered: bool) -> tuple[int, str]:
    """Return the index of the entry that starts a path, by name or number, and the path's rest."""
    tables = [(index, entry) for index, entry in enumerate(entries) if isinstance(entry, dict)]
    places = {str(index + 1): index for index, _ in tables} if numbered else {}
    places |= {str(entry["name"]): index for index, entry in tables if "name" in entry}
    places = {unquoted(name): index for name, index in places.items()} | places
    # Longest first, since a name may hold a dot.
    for name in sorted(places, key=len, reverse=True):
        if path.startswith(name + "."):
            return places[name], path[len(name) + 1 :]
    if path in places:
        raise InputError(f"{full_key} is a whole entry. Name one of its keys, as {full_key}.KEY.")
    name = path.partition(".")[0]
    hint = suggest(name, [quoted_name(place) for place in places])
    if any(place.startswith(f"{name}=") for place in places):
        hint += """ A name that holds "=" needs its quotes, as in --set 'sites."a=b".KEY=VALUE'."""
    raise InputError(f"{full_key}: there is no entry '{name}'. {hint}")
