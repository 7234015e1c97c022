"""The settings that a search may try, all checked before anything runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from experiments.running.variants import Variant
from experiments.studies.optimize.axes import STEPS, Axis, Values
from experiments.studies.optimize.ranges import policy_axes, tuned_policy
from experiments.studies.sweep.factors import Factor, spelt
from sim import limits
from sim.errors import InputError
from sim.network import network_of
from sim.ordering.planned import PlannedPolicy
from sim.ordering.policy import Policy
from sim.ordering.ranges import power_of_ten
from sim.scenario.keys import canonical, unquoted
from sim.scenario.model import Scenario
from sim.scenario.overrides import RETAILER, at_every_site, key_prefix
from sim.scenario.written import detach_copies, keys_in_full
from sim.values import is_number

# They set how profit is measured, so two values of one cannot be compared.
_OF_THE_EXPERIMENT = ("cycles", "cycle_days", "warmup", "replications", "seed")
_PROBES = 100  # settings tried, in search of one that can run


class Space:
    """The scenario as it stands, and the keys that are searched.

    Args:
        base: The scenario as it stands.
        vary: The ranges that the user gave, by dotted key; or None for the policies' own keys.
        policies: The policies to tune in place of the scenario's, by stock point. Their numbers
            are where the search starts.
    """

    def __init__(
        self, base: Scenario, vary: Any, policies: Mapping[str, Policy] | None = None
    ) -> None:
        if vary is not None and not isinstance(vary, Mapping):
            raise InputError(f"vary is a {type(vary).__name__}. Give a dict of each key's range.")
        self.base = base
        self.ranges = {str(key): _ends(str(key), given) for key, given in (vary or {}).items()}
        self._held: dict[str, Any] = {"cycles": base.cycles}
        by_site, data = policy_axes(network_of(base), policies), keys_in_full(base)
        if base.sites and base.site and not self.ranges:
            by_site = {name: axes for name, axes in by_site.items() if name == base.site}
            self._held["sites"] = detach_copies(base, base.site)
        default_axes = {axis.key: axis for axes in by_site.values() for axis in axes}
        keys = list(self.ranges or default_axes)
        if keys or not policies:  # `auto` has no numbers to search
            _check_count(keys, chosen=bool(self.ranges))
        #: The keys that the search sets, with `sites.*` spelt out.
        self.reached = [full_key for key in keys for full_key in _reached(data, key)]
        #: The sites at which it sets the ordering policy's own keys, and so perhaps another policy.
        self.tuned = {
            name: site
            for name, site in network_of(base).points.items()
            if any(axis.key in self.reached for axis in by_site.get(name, ()))
        }
        self._keys = {name: [axis.key for axis in axes] for name, axes in by_site.items()}
        #: The policy at each of those sites.
        self.policies = dict(policies or {}) or {
            name: policy for name, site in self.tuned.items() if (policy := tuned_policy(site))
        }
        starting: dict[str, float] = {}
        for name, policy in self.policies.items():
            prefix, ordering = (
                f"{key_prefix(name)}ordering.",
                network_of(base).points[name].ordering,
            )
            if policies or policy.name != ordering.policy:
                self._held[f"{prefix}policy"] = policy.name
            if policies:
                self._held |= {prefix + key: value for key, value in policy}
                starting |= {prefix + key: value for key, value in policy.numbers.items()}
        #: Each key's value as the scenario stands, or None.
        self.now = {key: _number_at(data, key) for key in keys}
        if self.ranges:
            possible = self._first_possible(self._probes(self.ranges))
            self.axes = [
                self._axis(key, possible, default_axes.get(canonical(key))) for key in keys
            ]
        else:
            self.axes = [axis.reaching(starting.get(axis.key)) for axis in default_axes.values()]
            probes = self._probes({axis.key: axis.ends for axis in self.axes})
            if policies and starting.keys() >= set(keys):
                probes = iter(
                    [{axis.key: axis.value(axis.steps(starting[axis.key])) for axis in self.axes}]
                )
            possible = self._first_possible(probes)
        #: A setting that can run: the scenario's own, if that lies in the ranges.
        self.start = tuple(axis.steps(possible[axis.key]) for axis in self.axes)
        self.example = self.scenario(possible)

    @property
    def holds_base(self) -> bool:
        """Whether the scenario as it stands is an answer: not if it lies outside a given range."""
        return self._inside(self.ranges)

    @property
    def form(self) -> str:
        """The policies and keys that are searched, in words that tell two spaces apart."""
        words = {}
        for name, policy in self.policies.items():
            keys = [key.rpartition(".")[2] for key in self._keys[name]]
            keys += [f"{key} = {getattr(policy, key)}" for key in policy.supplier_keys]
            words[name] = policy.name + f" ({', '.join(keys)})" * bool(keys)
        usual = max(words.values(), key=list(words.values()).count, default="")
        others = [f"{form} at {name}" for name, form in words.items() if form != usual]
        return "; ".join([*others, usual + " elsewhere" * bool(others)])

    @property
    def setting_at_start(self) -> dict[str, float]:
        """The setting from which the search starts, by dotted key."""
        return {
            axis.key: axis.value(steps) for axis, steps in zip(self.axes, self.start, strict=True)
        }

    @cached_property
    def reuses_plan(self) -> bool:
        """Whether trials use the numbers that `auto` chose for the `example`."""
        points = Variant(self.example).network.points.values()
        return bool(self.axes) and any(isinstance(point.policy, PlannedPolicy) for point in points)

    def keys_at(self, site: str) -> list[str]:
        """Return the dotted keys of one site's policy."""
        return self._keys[site]

    def policies_at(self, values: Values) -> dict[str, Policy]:
        """Return each tuned site's policy, with the numbers of this setting."""
        setting = self.setting(values)
        return {
            name: policy.model_copy(
                update={key.rpartition(".")[2]: float(setting[key]) for key in self._keys[name]}
            )
            for name, policy in self.policies.items()
        }

    def setting(self, values: Values) -> dict[str, float]:
        """Pair one value per axis with the axes' dotted keys."""
        return {axis.key: value for axis, value in zip(self.axes, values, strict=True)}

    def variant(self, values: Values) -> Variant | None:
        """None if the setting cannot run, as with a reorder point above the level."""
        with suppress(InputError):
            scenario = self.scenario(self.setting(values))
            # A plan that was made for one fill-rate target says nothing about another.
            same_targets = _targets(scenario) == _targets(self.example)
            return Variant(
                scenario, like=self.example if same_targets or not self.reuses_plan else None
            )
        return None

    def can_run(self, setting: Mapping[str, float]) -> bool:
        """Return whether the scenario is valid with these dotted keys set."""
        with suppress(InputError):
            self.scenario(setting)
            return True
        return False

    def scenario(self, setting: Mapping[str, float]) -> Scenario:
        """Return the scenario with these dotted keys set, or raise `InputError`."""
        scenario = self.base.replace({**self._held, **setting})
        Variant(scenario).check()
        return scenario

    def _inside(self, ends: Mapping[str, Sequence[float]]) -> bool:
        now = self.now
        return all(now[k] is not None and low <= now[k] <= high for k, (low, high) in ends.items())

    def _probes(self, ends: Mapping[str, Sequence[float]]) -> Iterator[dict[str, float]]:
        """The scenario's own setting, the middle of the ranges, and then others at random."""
        if self._inside(ends):
            yield self.now
        lows, highs = np.array(list(ends.values()), dtype=float).T
        drawn = np.random.default_rng(0).random((_PROBES, len(ends)))
        for shares in (0.5, *drawn):
            values = lows + shares * (highs - lows)
            # In whole numbers first, since some keys take no others.
            rounded = np.clip(np.round(values), np.ceil(lows), np.floor(highs))
            rounded = np.where(np.ceil(lows) < np.floor(highs), rounded, values)
            for probe in (rounded, values):
                yield dict(zip(ends, probe.tolist(), strict=True))

    def _first_possible(self, probes: Iterator[dict[str, float]]) -> dict[str, float]:
        problems = []
        for setting in probes:
            try:
                self.scenario(setting)
            except InputError as error:
                problems.append(error)
            else:
                return setting
        raise InputError(f"No setting in the ranges can run. {problems[0]}") from problems[0]

    def _axis(self, key: str, possible: Mapping[str, float], derived: Axis | None) -> Axis:
        """A given range, in whole numbers if the key takes only those, or demand comes in them."""
        low, high = self.ranges[key]
        written_whole = isinstance(low, int) and isinstance(high, int)
        if derived and derived.whole and isinstance(low, int) and float(high).is_integer():
            written_whole = True  # as in 0:1e6, which is read as a float
        counted = isinstance(self.now[key], int) or (derived is not None and derived.whole)
        if (written_whole and counted) or self._only_whole(key, possible):
            low, high = math.ceil(low), math.floor(high)
            if low >= high:
                raise InputError(f"{key} takes whole numbers, and its range has one. Widen it.")
            return Axis.over(key, low, high, 1, low, high)
        step = power_of_ten((high - low) / STEPS)
        if derived and not derived.whole:
            step = min(derived.step, power_of_ten((high - low) / 10))
        return Axis.over(key, low, high, step, low, high)

    def _only_whole(self, key: str, possible: Mapping[str, float]) -> bool:
        beside = (math.nextafter(possible[key], side) for side in (math.inf, -math.inf))
        return not any(self.can_run({**possible, key: value}) for value in beside)


def _targets(scenario: Scenario) -> list[float | None]:
    return [point.policy.fill_rate_target for point in network_of(scenario).points.values()]


def _check_count(keys: Sequence[str], chosen: bool) -> None:
    if not keys:
        raise InputError(
            "No ranges are known for a policy of your own, or for items. Name the keys, as "
            "--vary ordering.KEY=LOW:HIGH or --vary items.NAME.ordering.KEY=LOW:HIGH."
        )
    if len(keys) > limits.SEARCHED_KEYS and not chosen:
        raise InputError(
            f"The sites' policies have {len(keys)} keys, past the limit of {limits.SEARCHED_KEYS} "
            "for one search. Name some, as --vary sites.NAME.ordering.level=LOW:HIGH. One key "
            "serves all the sites that are like its own, unless they set it themselves."
        )
    if len(keys) > limits.SEARCHED_KEYS:
        raise InputError(
            f"{len(keys)} keys are past the limit of {limits.SEARCHED_KEYS} for one search. Vary "
            "fewer: a sweep with --design sobol shows which matter."
        )


def _ends(key: str, given: Any) -> tuple[float, float]:
    """From "LOW:HIGH", or from a pair."""
    if key in _OF_THE_EXPERIMENT:
        raise InputError(f"{key} sets how profit is measured, and cannot be searched. Use --set.")
    if isinstance(given, tuple | list | np.ndarray):
        given = ":".join(map(spelt, given)) if len(given) == 2 else spelt(given)
    factor = Factor.of(key, spelt(given) if is_number(given) else given)
    if not factor.ranged or factor.count:
        raise InputError(
            f"{key}={given} is not a range of numbers. Write LOW:HIGH; or, to choose among listed "
            "values, use `compare --vary`."
        )
    low, high = factor.values
    size = max(abs(low), abs(high), 1 / limits.MAGNITUDE)
    if size > limits.MAGNITUDE:
        raise InputError(f"{key}={given} is past the limit of {limits.MAGNITUDE:g}. Narrow it.")
    if high - low < 1e-10 * size:
        raise InputError(f"{key}={given} is all but an empty range. Widen it.")
    return low, high


def _reached(data: dict[str, Any], key: str) -> list[str]:
    return [
        full_key.removeprefix(f"sites.{RETAILER}.") for full_key in at_every_site(data, {key: None})
    ]


def _number_at(data: dict[str, Any], key: str) -> Any:
    """The value of a dotted key, or None if it has not just one. Any but a number is refused."""
    value, *others = (_value_at(data, unquoted(other)) for other in _reached(data, key))
    if value is None or is_number(value):
        return value if all(other == value for other in others) else None
    inner = [name for name in value if is_number(value[name])] if isinstance(value, dict) else []
    way = f"Vary one of its keys, as {key}.{inner[0]}" if inner else "Use `compare --vary` for it"
    raise InputError(f"{key} is not a number, so it cannot be searched. {way}.")


def _value_at(data: Any, key: str) -> Any:
    if isinstance(data, list):
        entries = [entry for entry in data if isinstance(entry, dict)]
        data = {str(place): entry for place, entry in enumerate(entries, 1)}
        data |= {entry["name"]: entry for entry in entries if "name" in entry}
    if not isinstance(data, dict):
        return None
    if key in data:
        return data[key]
    # The longest, since a name may hold a dot.
    name = max((entry for entry in data if key.startswith(f"{entry}.")), key=len, default=None)
    return None if name is None else _value_at(data[name], key[len(name) + 1 :])
