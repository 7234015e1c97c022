"""`--set learning.KEY` beside `--rule` or `--rules`: the key is meant for the rules named."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from experiments.studies.rule_specs import RuleSpec
from sim.errors import InputError
from sim.scenario.choices import Learning
from sim.scenario.model import Scenario
from sim.scenario.overrides import RETAILER, key_prefix


def _prefix(keys: Mapping[str, Any]) -> str:
    """Return the prefix of the named rule's keys: the retailer's, or that of `--site`."""
    return f"{key_prefix(keys.get('site', RETAILER))}learning."


def _parameters(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values among `keys` that are parameters of a rule, by the parameter's name."""
    prefix = _prefix(keys)
    names = {key.removeprefix(prefix): key for key in keys if key.startswith(prefix)}
    return {name: keys[key] for name, key in names.items() if name not in Learning.model_fields}


def load_for_rules(source: str, keys: Mapping[str, Any]) -> Scenario:
    """Load a scenario with these keys, leaving out rule parameters if its own rule refuses them."""
    try:
        return Scenario.load(source, keys)
    except InputError:
        rule_keys = {_prefix(keys) + name for name in _parameters(keys)}
        if not rule_keys:
            raise
        other_keys = {key: value for key, value in keys.items() if key not in rule_keys}
        return Scenario.load(source, other_keys)


def _unused_key_error(key: str, specs: Mapping[str, RuleSpec]) -> InputError:
    return InputError(
        f"--set {key} would reach no rule: in {', '.join(specs)}, it is not a "
        "parameter, or is set already. Check its spelling, or leave it out."
    )


def with_parameters(specs: Mapping[str, RuleSpec], keys: Mapping[str, Any]) -> dict[str, RuleSpec]:
    """Return the rules, each with the parameters among `keys` that it takes and has no value for.

    A parameter that would reach no rule is an error.
    """
    result, prefix = dict(specs), _prefix(keys)
    for name in ("alpha", "signal"):
        if prefix + name in keys and all(name in spec.parameters for spec in specs.values()):
            raise _unused_key_error(prefix + name, specs)
    for name, value in _parameters(keys).items():
        accepting = [
            label
            for label, spec in specs.items()
            if spec.takes(name) and name not in spec.parameters
        ]
        if not accepting:
            raise _unused_key_error(prefix + name, specs)
        for label in accepting:
            spec = result[label]
            result[label] = replace(spec, parameters={**spec.parameters, name: value})
    return result


def load_with_rule(
    source: str, keys: Mapping[str, Any], rule: str | None
) -> tuple[Scenario, RuleSpec | None]:
    """Load a scenario with these keys, and return it with the rule that `--rule` names, if any."""
    if rule is None:
        return Scenario.load(source, keys), None
    if (key := f"{_prefix(keys)}rule") in keys:
        raise InputError(f"--rule and --set {key} both name the rule. Keep one of them.")
    return load_for_rules(source, keys), with_parameters({rule: RuleSpec.of(rule)}, keys)[rule]
