"""The scenario: everything that a run depends on, validated and immutable."""

import os
import re
import weakref
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from pprint import pformat
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, PrivateAttr, ValidationError

from sim import limits
from sim.distributions import Demand, History, is_replay
from sim.errors import InputError
from sim.legible import legible
from sim.notes import Note
from sim.scenario import checks, files
from sim.scenario.choices import Learning, Ordering, Process
from sim.scenario.items import (
    item_keys,
    keys_alone,
    override_items,
    split_item_key,
    with_tables_read,
)
from sim.scenario.keys import quoted_name
from sim.scenario.messages import explain
from sim.scenario.overrides import (
    BESIDE_DEMAND,
    RETAILER,
    SITE_TABLES,
    Data,
    Suggested,
    anchored,
    at_every_site,
    flatten,
    key_prefix,
)
from sim.scenario.plain import plain
from sim.scenario.policy_keys import POLICIES
from sim.scenario.sites import (
    Arrivals,
    Correlation,
    Growth,
    OpenOrders,
    Season,
    SiteTables,
    Suppliers,
    as_fields,
    as_keys,
)
from sim.scenario.tables import Adoption, Change, Contracts, Disruption, Inventory, Market
from sim.schema import Count, Name, Number, Scale, Table
from sim.usercode import UserCode

_CHANGEABLE = (
    "demand",
    "demand.*",
    "market.*",
    "adoption.*",
    "contracts.*",
    "suppliers.*.*",
    "inventory.holding_cost",
    "inventory.holding_rate",
    "inventory.transit_holding_cost",
)
_UNCHANGEABLE = ("demand.arrivals_per_cycle", "suppliers.*.name")
_MOVED = re.compile(rf"^(sites\..+?\.)?(?=({'|'.join(BESIDE_DEMAND)})\b)")
_OF_MANY = "\0item"  # a key that no file can hold, which marks the keys of one item
_item_scenarios: "weakref.WeakValueDictionary[str, Scenario]" = weakref.WeakValueDictionary()


class Scenario(Table):
    """A validated, immutable description of one experiment.

    `Scenario.load("adaptive")` reads a built-in name or a file. `Scenario(base="adaptive",
    cycles=50)` takes the keys of a file as arguments. Bad input raises `InputError`.
    """

    cycles: Annotated[Count, Field(ge=1, le=limits.CYCLES)] = 10
    cycle_days: Annotated[Number, Field(ge=0.001, le=100_000)] = 30.0
    step_days: Scale | None = None
    replications: Annotated[Count, Field(ge=1, le=limits.REPLICATIONS)] = 200
    seed: Annotated[Count, Field(lt=2**63)] = 1
    warmup: Count = 0
    site: Name | None = None  # the site whose profit studies measure, instead of the chain's
    processes: tuple[Process, ...] = ()
    site_correlation: Annotated[Number, Field(ge=-1, le=1)] | None = None
    demand: Demand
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
    sites: tuple[SiteTables, ...] = ()
    disruptions: Annotated[tuple[Disruption, ...], Field(max_length=limits.DISRUPTIONS)] = ()
    changes: Annotated[tuple[Change, ...], Field(max_length=limits.CHANGES)] = ()
    open_orders: OpenOrders = ()

    # The keys as given, without defaults, which `replace` builds on.
    _given: Data = PrivateAttr()
    _name: str = PrivateAttr("scenario")
    _guesses: tuple[Note, ...] = PrivateAttr(())
    _items: dict[str, "Scenario"] = PrivateAttr(default_factory=dict)
    _inputs: tuple[History | UserCode, ...] | None = PrivateAttr(None)
    _later: dict[int, "Scenario"] = PrivateAttr(default_factory=dict)

    def __init__(self, /, **keys: Any) -> None:
        guesses: list[Note] = []
        of_many = keys.pop(_OF_MANY, False)
        given = (
            keys
            if of_many
            else with_tables_read(files.on_base(anchored(plain(keys), Path()), Path(), guesses))
        )
        items = {item["name"]: _item_scenario(given, item) for item in given.get("items", ())}
        data = given
        if items:  # the top level need not be complete, so the first item completes it
            shared = {
                key: given[key] for key in given if key not in ("items", "sites", *SITE_TABLES)
            }
            data = item_keys(given, given["items"][0]) | shared
        data = as_fields(data)
        if isinstance(data.get("cycles"), Suggested):
            data["cycles"] = int(data["cycles"])
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise InputError(_MOVED.sub(r"\1demand.", explain(error, data))) from None
        self._given, self._guesses, self._items = given, tuple(guesses), items
        self._fit_replays()
        if self.warmup >= self.cycles:
            raise InputError(
                f"warmup = {self.warmup} leaves none of the {self.cycles} cycles. "
                "Lower it, or raise cycles."
            )
        checks.check(self, of_many or bool(items))
        self._apply_changes()

    @classmethod
    def load(cls, source: str | Path, settings: Mapping[str, Any] | None = None) -> Self:
        """Read a scenario from a built-in name or the path of a TOML file.

        `settings` overrides dotted keys, as in `{"demand.sigma": 12}`.
        """
        guesses: list[Note] = []
        given = files.read(source, Path(), guesses)
        return cls._build(given, _keyed(settings), os.fsdecode(source), tuple(guesses))

    def replace(self, settings: Mapping[str, Any] | None = None, /, **keys: Any) -> Self:
        """Return a copy with keys overridden: `replace({"demand.sigma": 12}, cycles=50)`.

        A supplier or a site is reached by name, as `sites.depot.suppliers.C.lead_days`. None
        restores a key's default.
        """
        return self._build(self._given, _keyed(settings) | keys, self._name, self._guesses)

    @classmethod
    def _build(
        cls, given: Data, settings: Mapping[str, Any], name: str, guesses: tuple[Note, ...]
    ) -> Self:
        try:
            keys = anchored({key: plain(value, key) for key, value in settings.items()}, Path())
            if "base" in keys:
                raise InputError("base cannot be overridden. Start from that scenario instead.")
            scenario = cls(**override_items(with_tables_read(given), keys))
        except InputError as error:
            raise InputError(f"{name}: {error}") from error.__cause__
        scenario._name, scenario._guesses = name, guesses
        return scenario

    @property
    def name(self) -> str:
        """The built-in name, or the file's name without its ending."""
        return legible(Path(self._name).stem)

    @property
    def items(self) -> Mapping[str, "Scenario"]:
        """Each of `[[items]]` by name, as a scenario of that item alone.

        That scenario has the timing, disruptions and changes that apply to the item. It bears the
        whole of any cost that the items share.
        """
        return _ItemsAlone(self) if self._items else {}

    def _alone(self, name: str) -> "Scenario":
        suppliers = (None, *checks.supplier_names(self._items[name]))
        disruptions = zip(self._given.get("disruptions", ()), self.disruptions, strict=True)
        changes = [(change.cycle, flatten(change.set)) for change in self.changes]
        keys = keys_alone(self._given, name, sorted(changes, key=lambda change: change[0])) | {
            "cycles": self.cycles,
            "disruptions": [keys for keys, entry in disruptions if entry.supplier in suppliers],
        }
        return self._build(keys, {}, self._name, self._guesses)

    def to_dict(self) -> Data:
        """Return every key with its value, defaults included, laid out as in a file."""
        keys = as_keys(self, self._given)
        if self.items:
            return self._with_items(keys)
        over_time = zip(*map(_site_tables, regimes(self).values()), strict=True)
        for tables, versions in zip([keys, *keys.get("sites", ())], over_time, strict=True):
            if len({str(version.ordering.policy) for version in versions}) > 1:
                # A scheduled level implies another policy, but only if no policy is named.
                tables.get("ordering", {}).pop("policy", None)
        return keys

    def _with_items(self, keys: Data) -> Data:
        """Return these keys with the items, and with the tables that they override as given."""
        shared = {
            key: keys[key] for key in keys if key not in (*SITE_TABLES, "sites", "open_orders")
        }
        given = {key: self._given[key] for key in (*SITE_TABLES, "sites") if key in self._given}
        items = []
        for table, item in zip(self._given["items"], self._items.values(), strict=True):
            # Named, so that a later change of the defaults cannot alter a saved scenario.
            chosen = {"policy": item.ordering.policy, "allocation": item.ordering.allocation}
            items.append(table | {"ordering": chosen | table.get("ordering", {})})
        tables: Data = plain(given | {"items": items})
        return shared | tables | {"learning": keys["learning"]}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario) or pformat(self.to_dict()) != pformat(other.to_dict()):
            return False
        # A name alone does not tell two lambdas apart, nor two versions of one file.
        return list(map(_content, inputs(self))) == list(map(_content, inputs(other)))

    def __hash__(self) -> int:
        return hash((self.cycles, self.seed, self.demand, self.market))

    def _fit_replays(self) -> None:
        """Default `cycles` to the length of the shortest replayed history, and refuse more."""
        asked = self._given.get("cycles")
        if lengths := [
            len(site.demand.replayed())
            for item in self._items.values() or [self]
            for site in _site_tables(item)
            if is_replay(site.demand)
        ]:
            length = min(lengths)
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
                        f"in {history.source}, after {history.skipped} for training. Ask for fewer "
                        'cycles, lower training, or use mode = "resample".'
                    )

    def _apply_changes(self) -> None:
        current = {**self._given, "changes": [], "cycles": self.cycles}
        for change in sorted(self.changes, key=lambda change: change.cycle):
            settings = at_every_site(current, flatten(change.set))
            try:
                for key in settings:
                    self._require_changeable(key)
                current = override_items(current, settings)
                later = Scenario(**current)
                self._require_same_kind(later)
            except InputError as error:
                raise InputError(f"changes, at cycle {change.cycle}: {error}") from None
            self._later[change.cycle] = later

    def _require_changeable(self, full_key: str) -> None:
        if full_key.startswith("items."):
            name, rest = split_item_key(full_key, self.items)
            return self._items.get(name, self)._require_changeable(rest)
        key, policy = full_key.removeprefix(f"sites.{RETAILER}."), self.ordering.policy
        for site in sorted(self.sites, key=lambda site: len(site.name)):
            if full_key.startswith(prefix := key_prefix(site.name)):
                key, policy = full_key.removeprefix(prefix), site.ordering.policy
        if key.startswith("sites."):
            return  # there is no such site, and setting the key reports that
        numbers = {name for keys in POLICIES.values() for name in keys.model_fields}
        numbers -= {name for keys in POLICIES.values() for name in keys.supplier_keys}
        changeable = (*_CHANGEABLE, *sorted(f"ordering.{name}" for name in numbers))
        if not _matches(key, changeable) or _matches(key, _UNCHANGEABLE):
            raise InputError(
                f"{full_key} cannot change during a run. These can: "
                f"{', '.join(changeable[1:])}; but not {' or '.join(_UNCHANGEABLE)}."
            )
        if key.startswith("ordering.") and isinstance(policy, UserCode):
            raise InputError(
                f"{full_key} cannot change, since the policy '{policy.name}' "
                "is built once for the whole run. Let it read the cycle instead."
            )

    def _require_same_kind(self, later: "Scenario") -> None:
        ended = False
        for old, new in zip(_site_tables(self), _site_tables(later), strict=True):
            if new.arrivals_per_cycle != old.arrivals_per_cycle:
                raise InputError("demand.arrivals_per_cycle cannot change. Remove it.")
            if (old.demand is None) != (new.demand is None):
                raise InputError("a change cannot give a site its first demand. Start it at 0.")
            ended |= is_replay(old.demand) and not is_replay(new.demand)
        if ended or set(map(repr, inputs(later))) - set(map(repr, inputs(self))):
            raise InputError("a change cannot bring in or alter a history. Remove it.")


class _ItemsAlone(Mapping[str, Scenario]):
    """Builds an item's scenario only when it is asked for, since there may be thousands."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def __getitem__(self, name: str) -> Scenario:
        return self._scenario._alone(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._scenario._items)

    def __len__(self) -> int:
        return len(self._scenario._items)


def item_tables(scenario: Scenario) -> Mapping[str, Scenario]:
    """Return each item's own tables by name, without the timing and disruptions that all share."""
    return scenario._items


def _site_tables(scenario: Scenario) -> list[Scenario | SiteTables]:
    return [scenario, *scenario.sites]


def _item_scenario(given: Data, item: Data) -> Scenario:
    """Return one item's own scenario. While one with the same keys is in use, it is that one."""
    try:
        keys = item_keys(given, item)
        if "'history'" in repr(keys):  # whose file may have changed
            return Scenario(**keys, **{_OF_MANY: True})
        keys.pop("cycles", None)
        scenario = _item_scenarios.get(text := repr(keys))
        if scenario is None:
            scenario = _item_scenarios[text] = Scenario(**keys, **{_OF_MANY: True})
        return scenario
    except InputError as error:
        raise InputError(f"In items.{quoted_name(item['name'])}: {error}") from error.__cause__


def regimes(scenario: Scenario) -> dict[int, Scenario]:
    """Return the scenario in force from cycle 1, and from each cycle in which it changes."""
    return {1: scenario, **scenario._later}


def guesses(scenario: Scenario) -> tuple[Note, ...]:
    """Return the notes on what had to be guessed to read the scenario's files."""
    return scenario._guesses


def inputs(value: Any) -> Iterator[History | UserCode]:
    """Yield every history and every piece of a user's code in a scenario, or in a part of one."""
    if isinstance(value, History | UserCode):
        yield value
    elif isinstance(value, Scenario):
        if value._inputs is None:  # remembered, since a scenario may have thousands of items
            parts = (getattr(value, key) for key in Scenario.model_fields)
            value._inputs = tuple(inputs(tuple(parts)))
        yield from value._inputs
        yield from inputs((*value._later.values(), *value._items.values()))
    elif isinstance(value, BaseModel | tuple):
        for part in value if isinstance(value, tuple) else vars(value).values():
            if not (part is None or isinstance(part, float | int | str)):
                yield from inputs(part)


def _keyed(settings: Any) -> Data:
    """Return dotted keys with their values, from a dict or from a row of a DataFrame."""
    return {} if settings is None else {str(key): value for key, value in dict(settings).items()}


def _content(given: History | UserCode) -> object:
    if isinstance(given, History):
        return given.sales.sha256
    return given.sha256 if given.path else given.target


def _matches(key: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns)
