"""Scenario data as plain tables, and laying one set of keys over another."""

import numbers
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from sim.errors import InputError, suggest
from sim.history.options import ReadOptions
from sim.paths import absolute
from sim.scenario.keys import canonical, quoted_name, unquoted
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
# A key that chooses, and the keys of its table that outlive a change of choice.
SURVIVORS = {
    "distribution": BESIDE_DEMAND,
    "rule": ("alpha", "signal"),
    "policy": ("allocation", "review_cycles", "forecast", "window", "season_cycles"),
}
_IMPLIED = {"level": "base-stock", "cover": "base-stock", "fill_rate": "safety-stock"}
_CODE_KEYS = ("rule", "policy", "allocation", "processes")


class Suggested(int):
    """A built-in scenario's `cycles`, which gives way to the length of a replayed history."""


def parse_value(text: str) -> Any:
    """A value typed on a command line: TOML if it reads as TOML, else a number, else text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return float(text)
    except ValueError:
        return text.strip()


def map_paths(value: Any, change: Callable[[str], str], key: str = "") -> Any:
    """A copy with `change` applied to the path of every history and Python file."""
    key = key.rpartition(".")[2]
    if isinstance(value, dict) and key != "where":
        own = value.keys() & {"rule", "policy"}  # a user's parameter called `file` is not ours
        return {
            name: each if own and name == "file" else map_paths(each, change, str(name))
            for name, each in value.items()
        }
    if isinstance(value, list):
        return [map_paths(each, change, key) for each in value]
    if isinstance(value, str) and key == "file":
        return change(value)
    is_code = isinstance(value, str) and key in _CODE_KEYS and UserCode.names_file(value)
    if is_code and not value.startswith(IN_PYTHON):
        file, _, name = value.rpartition(":")
        return f"{change(file)}:{name}"
    return value


def anchored(data: Data, folder: Path) -> Data:
    """With every path made absolute, as seen from `folder`."""
    result: Data = map_paths(data, lambda path: absolute(path, folder))
    return result


def code_named(text: str) -> UserCode:
    """The code of a "file.py:name", found as it would be from a scenario's key."""
    return UserCode(map_paths(text, absolute, "rule"))


def implied_policy(ordering: Data) -> Data:
    """The policy that a key calls for where none is named, if any does."""
    implied = [policy for key, policy in _IMPLIED.items() if key in ordering]
    return {"policy": implied[0]} if implied else {}


def merge(base: Data, over: Data) -> Data:
    """`over` on top of `base`, key by key. A list is replaced whole; None removes a key."""
    merged = dict(base)
    chosen = implied_policy(base) | base
    for chooser, survivors in SURVIVORS.items():
        if chooser in over and chooser in chosen and over[chooser] != chosen[chooser]:
            merged = {key: base[key] for key in survivors if key in base}
    if merged.get("distribution") == "history":  # a file and a list take each other's place
        if over.get("values") is not None:
            merged = {
                k: v for k, v in merged.items() if k not in ("file", *ReadOptions.model_fields)
            }
        elif over.get("file") is not None:
            merged.pop("values", None)
    for key, value in over.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(merged.get(key), dict):
            merged[key] = merge(merged[key], value)
        else:
            merged[key] = value
    return merged


def key_prefix(site: str) -> str:
    """What comes before a site's dotted keys."""
    return "" if site == RETAILER else f"sites.{quoted_name(site)}."


def inherited(data: Data, site: Data) -> Data:
    """One of a file's `[[sites]]`, on top of the tables of any site that it is like."""
    if "like" not in site:
        return dict(site)
    tables = (each for each in data["sites"] if isinstance(each, dict))
    named, line = {str(each.get("name")): each for each in tables} | {RETAILER: data}, [site]
    while "like" in line[-1] and line[-1] is not data:
        key, like = f"sites.{quoted_name(str(line[-1].get('name')))}.like", str(line[-1]["like"])
        if like not in named:
            raise InputError(f'{key} = "{like}" is not a site. {suggest(like, named)}')
        if any(each is named[like] for each in line):
            loop = " → ".join([*(str(each.get("name")) for each in line), like])
            raise InputError(f"{key} runs in a loop: {loop}. Remove one like.")
        line.append(named[like])
    keys: Data = {}
    for model in reversed(line[1:]):
        keys = merge(keys, {key: model[key] for key in SITE_TABLES if key in model})
    return merge(keys, site)


def flatten(data: Data, prefix: str = "") -> Data:
    """Nested tables as dotted keys. A distribution stays whole."""
    flat = {}
    for key, value in data.items():
        if isinstance(value, dict) and "distribution" not in value:
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat


def at_every_site(data: Data, settings: Mapping[str, Any]) -> Data:
    """With each `sites.*.KEY` as one key a site. A key that names its site overrules that."""
    settings = {canonical(key): value for key, value in settings.items()}
    sites = settings.get("sites", data.get("sites"))
    tables = (each for each in (sites if isinstance(sites, list) else ()) if isinstance(each, dict))
    named = {key_prefix(str(each["name"])): each for each in tables if "name" in each}

    def takes(prefix: str, key: str) -> bool:
        """A site without customers is passed over by a key of their demand."""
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
        if takes(prefix, key)
    }
    return shared | {key: each for key, each in settings.items() if not key.startswith(EVERY_SITE)}


def override(data: Data, settings: Mapping[str, Any]) -> Data:
    """With each dotted key set. Choices go first, so that they drop only old parameters."""

    def rank(key: str) -> tuple[int, bool]:
        return key.count("."), key.rpartition(".")[2] not in SURVIVORS

    settings = at_every_site(data, settings)
    for key in sorted(settings, key=rank):
        data = _set(data, unquoted(key), settings[key], key)
    return data


def _set(table: Data, path: str, value: Any, whole: str) -> Data:
    key, _, rest = path.partition(".")
    if not rest:
        return merge(table, {key: value})
    inner = table.get(key)
    if key == "sites" and path == unquoted(whole):
        return _set_at_site(table, rest, value, whole)
    if key in ("suppliers", "disruptions", "changes"):
        entries = list(inner) if isinstance(inner, list) else []
        at, rest = _entry(entries, rest, whole, numbered=key != "suppliers")
        entries[at] = _set(entries[at], rest, value, whole)
        return {**table, key: entries}
    if key == "set":
        return {**table, key: {**flatten(inner or {}), rest: value}}
    if isinstance(inner, numbers.Real) and not rest.startswith("distribution"):
        holder = whole.removesuffix("." + rest)
        raise InputError(
            f"{whole} cannot be set, since {holder} is the number {inner}. "
            f"Set {holder} itself, to a number or a whole table."
        )
    return {**table, key: _set(inner if isinstance(inner, dict) else {}, rest, value, whole)}


def _set_at_site(data: Data, path: str, value: Any, whole: str) -> Data:
    sites = list(data["sites"]) if isinstance(data.get("sites"), list) else []
    at, rest = _entry([*sites, {"name": RETAILER}], path, whole, numbered=False)
    if at == len(sites):
        return _set(data, rest, value, whole)
    if rest.startswith("suppliers."):  # a list is replaced whole, so the site needs its own
        sites[at] = {**sites[at], "suppliers": inherited(data, sites[at]).get("suppliers", [])}
    table, _, key = rest.partition(".")
    for chooser in SURVIVORS.keys() & (value if not key and isinstance(value, dict) else [key]):
        # A new choice must drop the site's own parameters of the one that it inherits.
        own, taken = sites[at].get(table), inherited(data, sites[at]).get(table)
        if isinstance(own, dict) and isinstance(taken, dict) and chooser in taken:
            sites[at] = {**sites[at], table: own | {chooser: taken[chooser]}}
    sites[at] = _set(sites[at], rest, value, whole)
    return {**data, "sites": sites}


def _entry(entries: list[Any], path: str, whole: str, numbered: bool) -> tuple[int, str]:
    """The entry of a list that a path starts with, by name or from 1, and the rest of the path."""
    tables = [(at, entry) for at, entry in enumerate(entries) if isinstance(entry, dict)]
    places = {str(at + 1): at for at, _ in tables} if numbered else {}
    places |= {str(entry["name"]): at for at, entry in tables if "name" in entry}
    places = {unquoted(name): at for name, at in places.items()} | places
    # Longest first, since a name may hold a dot.
    for name in sorted(places, key=len, reverse=True):
        if path.startswith(name + "."):
            return places[name], path[len(name) + 1 :]
    if path in places:
        raise InputError(f"{whole} is a whole entry. Name one of its keys, as {whole}.KEY.")
    name = path.partition(".")[0]
    hint = suggest(name, [quoted_name(place) for place in places])
    if any(place.startswith(f"{name}=") for place in places):
        hint += """ A name that holds "=" needs its quotes, as in --set 'sites."a=b".KEY=VALUE'."""
    raise InputError(f"{whole}: there is no entry '{name}'. {hint}")
