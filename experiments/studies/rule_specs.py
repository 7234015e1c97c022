"""Naming a rule, with parameters: `pi:gain=0.1`, `rules.py:Mine:step=0.02`, or a callable."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from experiments.notes import unshared
from experiments.storage.bundle import Bundle
from sim.errors import InputError
from sim.network import network_of
from sim.notes import Note
from sim.scenario.choices import RULES
from sim.scenario.model import Scenario
from sim.scenario.overrides import RETAILER, code_named, key_prefix, parse_value
from sim.usercode import UserCode
from sim.values import scalar

Rule: TypeAlias = str | Callable[..., Any]


@dataclass(frozen=True)
class RuleSpec:
    """A learning rule, built in or a user's own, with the parameters that were given for it."""

    rule: str | UserCode
    parameters: Mapping[str, Any]

    def __post_init__(self) -> None:
        if "rule" in self.parameters:
            raise InputError(f"'{self.label}' names a second rule. Leave out rule=.")

    @classmethod
    def of(cls, given: Any) -> "RuleSpec":
        """Parse a name such as "pi:gain=0.1", a callable, or either paired with parameters."""
        if isinstance(given, RuleSpec):
            return given
        parameters: dict[str, Any] = {}
        if isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], Mapping):
            given, parameters = given[0], {key: scalar(v, key) for key, v in given[1].items()}
        if callable(given):
            return cls(UserCode(given), parameters)
        if not isinstance(given, str):
            raise InputError(f"{given!r} is not a rule. Give a name, a function or a class.")
        words, typed = given.strip().split(":"), {}
        while len(words) > 1 and "=" in words[-1]:
            key, _, value = words.pop().partition("=")
            typed[key.strip()] = parse_value(value)
        name, parameters = ":".join(words), dict(reversed(typed.items())) | parameters
        if UserCode.names_file(name):
            return cls(code_named(name), parameters)
        if ("(" in given or ":" in name) and ".py" not in given:
            raise InputError(f"'{given}' is not a rule. Write its parameters as in pi:gain=0.1.")
        return cls(name, parameters)

    def _spelt(self, name: str) -> str:
        keys = (
            f"{key}={str(value).lower() if isinstance(value, bool) else value}"
            for key, value in self.parameters.items()
        )
        return ":".join([name, *keys])

    @property
    def label(self) -> str:
        """The rule's name and parameters, as in "pi:gain=0.1"."""
        return self._spelt(self.rule if isinstance(self.rule, str) else self.rule.name)

    def takes(self, key: str) -> bool:
        """Return whether the rule accepts a parameter with this name."""
        if isinstance(self.rule, str):
            return self.rule not in RULES or key in RULES[self.rule].model_fields
        named, takes_any = self.rule.parameters()
        return takes_any or key in named

    def portable(self, bundle: Bundle) -> str:
        """Add any code of the rule to the bundle, and return its name in the results folder."""
        return self._spelt(self.rule if isinstance(self.rule, str) else bundle.add_code(self.rule))

    def applied(self, scenario: Scenario) -> Scenario:
        """Return the scenario with this rule at its target site.

        The scenario's rule parameters are kept if the rule is the same, or if it is a user's class
        that names them. Otherwise they are dropped.
        """
        learning, kept = network_of(scenario).target.learning, {}
        if str(self.rule) == str(learning.rule):
            kept = learning.parameters
        elif isinstance(self.rule, UserCode) and inspect.isclass(self.rule.target):
            named = self.rule.parameters()[0]
            kept = {key: value for key, value in learning.parameters.items() if key in named}
        dropped = dict.fromkeys(learning.parameters)
        keys = {**dropped, **kept, **self.parameters, "rule": self.rule}
        prefix = f"{key_prefix(scenario.site or RETAILER)}learning."
        return scenario.replace({prefix + key: value for key, value in keys.items()})


RuleLike: TypeAlias = Rule | tuple[Rule, Mapping[str, Any]] | RuleSpec


def with_rule(
    scenario: Scenario, rule: RuleLike | None, varied: Iterable[str] = ()
) -> tuple[Scenario, list[Note]]:
    """Return the scenario under `rule`, if one is given, and notes on parameters that were dropped.

    `varied` names parameters that the study sets itself, and which therefore need no note.
    """
    if rule is None:
        return scenario, []
    spec = RuleSpec.of(rule)
    changed = spec.applied(scenario)
    return changed, list(unshared(scenario, changed, [*varied, *spec.parameters]))


def split_rules(text: str) -> list[str]:
    """Split the text of `--rules` into rules. A bare `key=value` belongs to the rule before it."""
    rules: list[str] = []
    for piece in split_list(text):
        if rules and "=" in piece.partition(":")[0]:
            rules[-1] += f":{piece}"
        else:
            rules += RULES if piece == "all" else [piece]
    return rules


def split_list(text: str) -> list[str]:
    """Split text at the commas that are outside brackets and double quotes."""
    pieces, depth, quoted = [""], 0, False
    for letter in text:
        quoted ^= letter == '"'
        depth += 0 if quoted else (letter in "[{") - (letter in "]}")
        if letter == "," and depth <= 0 and not quoted:
            pieces.append("")
        else:
            pieces[-1] += letter
    return [piece.strip() for piece in pieces if piece.strip()]
