"""Variants of a scenario: making them, fitting them for pairing, and saying how they differ."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from experiments.running.options import Settings
from experiments.studies.sweep.factors import Factor, spelt
from sim import limits
from sim.distributions import Distribution
from sim.errors import InputError
from sim.legible import legible
from sim.network import network_of
from sim.notes import Note
from sim.scenario.choices import RULES, AnyPolicy, Learning, Ordering
from sim.scenario.keys import canonical, quoted_name
from sim.scenario.model import Scenario
from sim.scenario.overrides import EVERY_SITE, RETAILER, code_named, flatten, key_prefix
from sim.scenario.policy_keys import POLICIES
from sim.scenario.tables import KINDS
from sim.scenario.written import keys_in_full
from sim.schema import Table
from sim.trade.clauses import sources
from sim.usercode import UserCode

VariantLike: TypeAlias = Mapping[str, Any] | Scenario | str | Path

_SAMPLING = ("seed", "replications")
_HORIZON = {
    "cycles": "Give them all the same, with --cycles.",
    "warmup": "Give them all the same, with --set warmup=N.",
    "cycle_days": "Give them all the same. To order less often, vary ordering.review_cycles.",
}
# By table: the key that chooses, the built-in choices, and the keys that go with any choice.
_OF_A_CHOICE = re.compile(r"(sites\..+?\.|)(ordering|learning)(?:\.|$)(.*)")
_CHOICES: dict[str, tuple[str, Mapping[str, type[Table]], Collection[str]]] = {
    "ordering": ("ordering.policy", POLICIES, {*Ordering.model_fields, *AnyPolicy.model_fields}),
    "learning": ("learning.rule", RULES, {*Learning.model_fields}),
}


def grid(vary: Mapping[str, str], held: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the keys to set for each combination of the values in `vary`, by its label.

    `vary` gives each dotted key its values as typed, and the `held` keys join every combination.
    Where the policy or the rule is varied, a parameter goes only to the choices that have it.
    """
    values = {key: _values(key, text) for key, text in vary.items()}
    if (count := math.prod(map(len, values.values()))) > limits.ENTRIES:
        raise InputError(
            f"{count:,} variants are past the limit of {limits.ENTRIES:,}. Compare fewer, or sweep."
        )
    combinations = {}
    for row in product(*values.values()):
        keys = {**held, **dict(zip(values, row, strict=True))}
        applicable = {
            key: value for key, value in keys.items() if not _is_foreign(key, keys, values)
        }
        label = " ".join(f"{key}={spelt(applicable[key])}" for key in values if key in applicable)
        combinations[label] = applicable
    return combinations


def _values(key: str, text: str) -> tuple[Any, ...]:
    """Parse a key's values from "A,B,C" or "LOW:HIGH:COUNT"."""
    factor = Factor.of(key, text)
    if factor.ranged and factor.count is None:
        raise InputError(
            f"{key}={text} is a range, and compare needs values. Write A,B,C or LOW:HIGH:COUNT."
        )
    return factor.stepped(factor.count).values if factor.count else factor.values


def _is_foreign(key: str, keys: Mapping[str, Any], values: Mapping[str, tuple[Any, ...]]) -> bool:
    """Return whether `key` is a parameter of a varied policy or rule, but not the one in `keys`."""
    if not (match := _OF_A_CHOICE.match(key)):
        return False
    prefix, table, name = match.groups()
    chooser, built_in, common = _CHOICES[table]
    if (chooser := prefix + chooser) not in values or name in common:
        return False

    def takes(choice: Any) -> bool:
        if UserCode.names_file(str(choice)):
            named, takes_any = code_named(choice).parameters()
            return takes_any or name in named
        return str(choice) in built_in and name in built_in[choice].model_fields

    return not takes(keys[chooser]) and any(map(takes, values[chooser]))


def refuse_idle(keys: Mapping[str, Any], with_rules: bool, site: str | None) -> None:
    """Raise `InputError` if varying one of these dotted `keys` would have no effect.

    All variants share the seed and the replications. If rules are named (`with_rules`), they also
    overrule the rule of the target `site`.
    """
    ruled = EVERY_SITE, key_prefix(site or RETAILER), f"sites.{site or RETAILER}."
    for key in map(canonical, flatten(dict(keys))):
        if key in _SAMPLING:
            raise InputError(
                f"{key} cannot be varied, since all variants use the same random numbers. "
                f"Set it for all with --{key}."
            )
        if not (with_rules and (match := _OF_A_CHOICE.match(key))):
            continue
        prefix, table, name = match.groups()
        if prefix in ruled and table == "learning" and name not in ("alpha", "signal"):
            raise InputError(
                f"{key} cannot be varied beside --rules, which would overrule it. Leave out "
                "--rules, or list each rule with its parameters there, as pi:gain=0.1,pi:gain=0.2."
            )


@contextmanager
def blaming(label: str) -> Iterator[None]:
    """Add the variant's label, unless it is empty, to any `InputError` raised in the block."""
    try:
        yield
    except InputError as error:
        if not label:
            raise
        raise InputError(f"In the variant '{label}': {error}") from error.__cause__


def built(
    base: Scenario, given: Mapping[str, VariantLike], settings: Settings, with_rules: bool
) -> list[Scenario]:
    """Return a scenario for each variant in `given`: `base` with keys changed, or one loaded.

    `with_rules` says whether the comparison names rules, which a variant may then not vary.
    """
    if not isinstance(given, Mapping) or len(given) < 2:
        raise InputError(
            "A comparison needs two or more variants, of which the first is the baseline. Give "
            'them as --vary KEY=A,B, or as variants={"as is": {}, "other": {KEY: VALUE}}.'
        )
    scenarios = []
    for label, variant in given.items():
        with blaming(label):
            if isinstance(variant, Mapping | pd.Series):
                refuse_idle(variant, with_rules, base.site)
                scenarios.append(base.replace(variant))
            else:
                scenarios.append(settings.load(variant))
    return scenarios


def paired(variants: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[Note]]:
    """Give every variant the first one's seed and replications, and return them with any notes.

    Variants that differ in horizon or in target site cannot be paired, and raise `InputError`.
    """
    (first, baseline), *others = variants.items()
    result, notes = {first: baseline}, []
    for label, variant in others:
        for key, fix in _HORIZON.items():
            if getattr(variant, key) != getattr(baseline, key):
                raise InputError(
                    f"Variants with different horizons cannot be paired: {key} is "
                    f"{getattr(baseline, key):,} in '{first}' and {getattr(variant, key):,} in "
                    f"'{label}'. {fix}"
                )
        if variant.site != baseline.site:
            raise InputError(
                f"'{first}' and '{label}' differ in site, so their profits are not the same "
                "party's. Give them all the same, with --site; the table `sites` shows every site."
            )
        shared = {k: v for k in _SAMPLING if (v := getattr(baseline, k)) != getattr(variant, k)}
        result[label] = variant.replace(shared) if shared else variant
        if shared:
            keys = " and ".join(f"{key} = {value}" for key, value in shared.items())
            text = f"{label} ran with the baseline's {keys}, so that the two are paired."
            notes.append(Note("baseline-sampling", text))
        notes += _renamed(label, baseline, variant)
    return result, notes


def _renamed(label: str, baseline: Scenario, variant: Scenario) -> Iterator[Note]:
    """Yield a note if a site, supplier or disruption was renamed, which unpairs its draws."""
    before, after = _drawn_for(baseline), _drawn_for(variant)
    for kind in before:
        old, new = (sorted(a[kind] - b[kind]) for a, b in ((before, after), (after, before)))
        if old and new:
            yield Note(
                "unpaired-draws",
                f"{label} has the {kind} '{new[0]}' where the baseline has '{old[0]}'. Random "
                "draws follow names, so theirs are not paired, and the interval may be wider than "
                "it need be. If one stands for the other, give both the same name.",
            )


def _drawn_for(scenario: Scenario) -> dict[str, set[str]]:
    """Return the names of the sites, suppliers and disruptions that may have random draws."""
    sites = network_of(scenario).points
    suppliers = {
        supplier.name
        for site in sites.values()
        for supplier in site.suppliers
        for kind in range(len(KINDS))
        if any(isinstance(d, Distribution) for _, d in sources(site.contracts, supplier, kind))
    }
    disruptions = {
        disruption.name or f"{disruption.kind} of {disruption.target or 'all'}"
        for disruption in scenario.disruptions
        if any(
            isinstance(d, Distribution)
            for d in (disruption.start_day, disruption.days_between, disruption.days)
        )
    }
    return {"site": set(sites), "supplier": suppliers, "disruption": disruptions}


def differences(variants: Mapping[str, Scenario]) -> pd.DataFrame:
    """Return a table with one row for each key in which a variant differs from the first."""
    lists: dict[str, Any] = {"disruptions": [], "changes": []}  # which are left out if empty
    (_, baseline), *others = (
        (label, lists | keys_in_full(variant)) for label, variant in variants.items()
    )
    rows = [
        (label, *difference)
        for label, variant in others
        for difference in _differing(baseline, variant)
    ]
    return pd.DataFrame(rows, columns=["variant", "key", "baseline", "value"], dtype=str)


def _differing(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, str, str]]:
    """Yield the dotted key, the old value and the new value of each difference."""
    old, new = _by_name(old), _by_name(new)
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            inner = f"{key}.{quoted_name(str(name))}".lstrip(".")
            yield from _differing(old.get(name), new.get(name), inner)
    elif repr(old) != repr(new):
        yield key, _text(old), _text(new)


def _by_name(value: Any) -> Any:
    """Turn a list of tables into a dict, keyed by the names with which `--set` reaches them."""
    if isinstance(value, list) and all(isinstance(entry, dict) for entry in value):
        return {entry.get("name", place): entry for place, entry in enumerate(value, 1)}
    return value


def _text(value: Any) -> str:
    if value is None:
        return "none"
    return legible(value.name if isinstance(value, UserCode) else spelt(value)).removesuffix(".0")
