"""The scenario: everything that a run depends on, validated and immutable."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from pprint import pformat
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, PrivateAttr, ValidationError

from sim import limits
from sim.distributions import Demand, History, is_replay
from sim.errors import InputError, suggest
from sim.legible import legible
from sim.scenario import files
from sim.scenario.choices import Learning, Ordering, Process
from sim.scenario.costs import unit_cost
from sim.scenario.messages import explain
from sim.scenario.overrides import (
    Data,
    Suggested,
    anchored,
    flatten,
    implied_policy,
    override,
)
from sim.scenario.plain import plain
from sim.scenario.tables import (
    SUM_TOLERANCE,
    Adoption,
    Change,
    Contracts,
    Disruption,
    Inventory,
    Market,
    Supplier,
)
from sim.schema import Count, Number, Table
from sim.usercode import UserCode

_CHANGEABLE = (
    "demand",
    "demand.*",
    "market.*",
    "adoption.*",
    "contracts.*",
    "suppliers.*.*",
    "inventory.holding_cost",
    "ordering.quantity",
    "ordering.level",
    "ordering.reorder_point",
    "ordering.fill_rate",
    "ordering.fast_level",
    "ordering.slow_level",
)
_UNCHANGEABLE = ("demand.arrivals_per_cycle", "suppliers.*.name")


class Scenario(Table):
    """A validated, immutable description of one experiment.

    `Scenario.load("adaptive")` reads a built-in name or a file. `Scenario(base="adaptive",
    cycles=50)` takes the keys of a file as arguments. Bad input raises `InputError`.
    """

    cycles: Annotated[Count, Field(ge=1, le=limits.CYCLES)] = 10
    cycle_days: Annotated[Number, Field(ge=0.001, le=100_000)] = 30.0
    replications: Annotated[Count, Field(ge=1, le=limits.REPLICATIONS)] = 200
    seed: Annotated[Count, Field(lt=2**63)] = 1
    warmup: Count = 0
    processes: tuple[Process, ...] = ()
    demand: Demand
    arrivals_per_cycle: Annotated[Count, Field(ge=1, le=limits.ARRIVALS_PER_CYCLE)] = 1
    market: Market
    adoption: Adoption = Field(default_factory=Adoption)
    learning: Learning = Field(default_factory=Learning)
    ordering: Ordering = Field(default_factory=Ordering)
    inventory: Inventory = Field(default_factory=Inventory)
    contracts: Contracts = Field(default_factory=Contracts)
    suppliers: Annotated[tuple[Supplier, ...], Field(min_length=1, max_length=limits.SUPPLIERS)]
    disruptions: Annotated[tuple[Disruption, ...], Field(max_length=limits.DISRUPTIONS)] = ()
    changes: Annotated[tuple[Change, ...], Field(max_length=limits.CHANGES)] = ()

    # The keys as given, without defaults, which `replace` builds on.
    _given: Data = PrivateAttr()
    _name: str = PrivateAttr("scenario")
    _later: dict[int, "Scenario"] = PrivateAttr(default_factory=dict)

    def __init__(self, /, **keys: Any) -> None:
        given = files.on_base(anchored(plain(keys), Path()), Path())
        data = _arranged(given)
        try:
            super().__init__(**data)
        except ValidationError as error:
            message = explain(error, data)
            moved = message.startswith("arrivals_per_cycle")
            raise InputError("demand." + message if moved else message) from None
        self._given = given
        self._fit_replays()
        self._check()
        self._apply_changes()

    @classmethod
    def load(cls, source: str | Path, settings: Mapping[str, Any] | None = None) -> Self:
        """Read a built-in name or a TOML file, with any dotted keys overridden."""
        return cls._build(files.read(source, Path()), _keyed(settings), os.fsdecode(source))

    def replace(self, settings: Mapping[str, Any] | None = None, /, **keys: Any) -> Self:
        """A copy with keys overridden: `replace({"demand.sigma": 12}, cycles=50)`.

        A supplier is reached by name, as `suppliers.C.lead_days`. None restores a key's default.
        """
        return self._build(self._given, _keyed(settings) | keys, self._name)

    @classmethod
    def _build(cls, given: Data, settings: Mapping[str, Any], name: str) -> Self:
        try:
            own = anchored({key: plain(value, key) for key, value in settings.items()}, Path())
            if "base" in own:
                raise InputError("base cannot be overridden. Start from that scenario instead.")
            scenario = cls(**override(given, own))
        except InputError as error:
            raise InputError(f"{name}: {error}") from error.__cause__
        scenario._name = name
        return scenario

    @property
    def name(self) -> str:
        """The built-in name, or the file's name without its ending."""
        return legible(Path(self._name).stem)

    def to_dict(self) -> Data:
        """Every key with its value, defaults included, laid out as in a file."""
        data: Data = plain(self)
        data["demand"]["arrivals_per_cycle"] = data.pop("arrivals_per_cycle")
        return {key: value for key, value in data.items() if value != []}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario) or pformat(self.to_dict()) != pformat(other.to_dict()):
            return False
        # A name alone does not tell two lambdas apart, nor two versions of one file.
        return list(map(_content, inputs(self))) == list(map(_content, inputs(other)))

    def __hash__(self) -> int:
        return hash((self.cycles, self.seed, self.demand, self.market))

    def _fit_replays(self) -> None:
        asked = self._given.get("cycles")
        if is_replay(self.demand):
            length = len(self.demand.replayed())
            if asked is None or isinstance(asked, Suggested):
                if length > limits.CYCLES:
                    raise InputError(
                        f"demand has {length:,} values to replay; the limit is "
                        f"{limits.CYCLES:,} cycles. Set cycles, or sum the history by period."
                    )
                object.__setattr__(self, "cycles", length)
        for history in inputs(self):
            if is_replay(history):
                length = len(history.replayed())
                if self.cycles > length:
                    raise InputError(
                        f"cycles = {self.cycles} is more than the {length} values left to replay "
                        f"in {history.file}, after {history.skipped} for training. Ask for fewer "
                        'cycles, lower training, or use mode = "resample".'
                    )

    def _check(self) -> None:
        if self.warmup >= self.cycles:
            raise InputError(
                f"warmup = {self.warmup} leaves none of the {self.cycles} cycles. "
                "Lower it, or raise cycles."
            )
        names = [supplier.name for supplier in self.suppliers]
        _refuse_twins("suppliers", names)
        _refuse_twins("disruptions", [each.name for each in self.disruptions if each.name])
        for supplier in self.suppliers:
            if (lowest := unit_cost(self.adoption, supplier, 1.0)) < -1e-9:
                raise InputError(
                    f"suppliers.{supplier.name}.base_cost = {supplier.base_cost:g} gives a unit "
                    f"cost of {lowest:g} at α = 1. Raise it, or lower adoption.unit_saving or "
                    "adoption.readiness_saving."
                )
        shares = sum(supplier.share for supplier in self.suppliers)
        if self.ordering.allocation == "shares" and abs(shares - 1) > SUM_TOLERANCE:
            raise InputError(
                f"the suppliers' share keys sum to {shares:g}. Make them sum to 1, as "
                'ordering.allocation = "shares" needs.'
            )
        for key in ("fast", "slow") if self.ordering.policy == "dual-index" else ():
            if (name := self.ordering.parameters[key]) not in names:
                raise InputError(
                    f'ordering.{key} = "{name}" is not a supplier. {suggest(name, names)}'
                )
        for place, disruption in enumerate(self.disruptions, 1):
            key = f"disruptions.{disruption.name or place}"
            if disruption.supplier is not None and disruption.supplier not in names:
                raise InputError(
                    f'{key}.supplier = "{disruption.supplier}" is not a supplier. '
                    + suggest(disruption.supplier, names)
                )
            if disruption.period * limits.STRIKES_PER_CYCLE < self.cycle_days:
                raise InputError(
                    f"{key} recurs every {disruption.period:g} days, past the limit of "
                    f"{limits.STRIKES_PER_CYCLE} times a cycle. Raise days or days_between."
                )

    def _apply_changes(self) -> None:
        current = {**self._given, "changes": [], "cycles": self.cycles}
        for change in sorted(self.changes, key=lambda change: change.cycle):
            settings = flatten(change.set)
            try:
                for key in settings:
                    if not _matches(key, _CHANGEABLE) or _matches(key, _UNCHANGEABLE):
                        raise InputError(
                            f"{key} cannot change during a run. These can: "
                            f"{', '.join(_CHANGEABLE[1:])}; but not {' or '.join(_UNCHANGEABLE)}."
                        )
                    if key.startswith("ordering.") and isinstance(self.ordering.policy, UserCode):
                        raise InputError(
                            f"{key} cannot change, since the policy '{self.ordering.policy.name}' "
                            "is built once for the whole run. Let it read the cycle instead."
                        )
                current = override(current, settings)
                later = Scenario(**current)
                if later.arrivals_per_cycle != self.arrivals_per_cycle:
                    raise InputError("demand.arrivals_per_cycle cannot change. Remove it.")
                ended = is_replay(self.demand) and not is_replay(later.demand)
                if ended or set(map(repr, inputs(later))) - set(map(repr, inputs(self))):
                    raise InputError("a change cannot bring in or alter a history. Remove it.")
            except InputError as error:
                raise InputError(f"changes, at cycle {change.cycle}: {error}") from None
            self._later[change.cycle] = later


def regimes(scenario: Scenario) -> dict[int, Scenario]:
    """The scenario in force from each cycle at which it changes, cycle 1 included."""
    return {1: scenario, **scenario._later}


def inputs(value: Any) -> Iterator[History | UserCode]:
    """Every history and every piece of a user's code in a scenario."""
    if isinstance(value, History | UserCode):
        yield value
    elif isinstance(value, BaseModel):
        later = list(value._later.values()) if isinstance(value, Scenario) else []
        for part in [*(getattr(value, key) for key in type(value).model_fields), *later]:
            yield from inputs(part)
    elif isinstance(value, tuple):
        for part in value:
            yield from inputs(part)


def _keyed(settings: Any) -> Data:
    """Dotted keys with their values, from a dict or from a row of a DataFrame."""
    return {} if settings is None else {str(key): each for key, each in dict(settings).items()}


def _content(given: History | UserCode) -> object:
    if isinstance(given, History):
        return given.sales.sha256
    return given.sha256 if given.path else given.target


def _arranged(given: Data) -> Data:
    """The keys of a file as the fields of the class."""
    data = dict(given)
    if "arrivals_per_cycle" in data:
        raise InputError("arrivals_per_cycle belongs in the [demand] table. Move it there.")
    if isinstance(data.get("cycles"), Suggested):
        data["cycles"] = int(data["cycles"])
    if isinstance(data.get("demand"), dict):
        data["demand"] = dict(data["demand"])
        data["arrivals_per_cycle"] = data["demand"].pop("arrivals_per_cycle", 1)
    inventory, ordering = data.get("inventory"), data.get("ordering", {})
    carried = isinstance(inventory, dict) and inventory.get("carry_over", "shelf_life" in inventory)
    if isinstance(ordering, dict) and (carried or "fill_rate" in ordering):
        data["ordering"] = {"policy": "safety-stock"} | implied_policy(ordering) | ordering
    return data


def _matches(key: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns)


def _refuse_twins(table: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f'{table}: {count} have name = "{name}". Give each its own name.')
