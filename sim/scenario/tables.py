"""The tables of a scenario that describe the world. docs/scenario.md gives each key's meaning."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from sim import limits
from sim.distributions import Duration, Shortfall, distribution_of, is_replay
from sim.numeric import Real, floor, minimum, ratio, where
from sim.schema import (
    Ceiling,
    Count,
    KeyProblem,
    Name,
    NonNegative,
    Number,
    Positive,
    Scale,
    Share,
    Switch,
    Table,
)

SMART, CONVENTIONAL = 0, 1
KINDS = ("smart", "conventional")
HOLDING_KEYS = ("holding_cost", "holding_rate")  # an inventory table has at most one of these
# Lets a user write three shares as 0.3333333 each.
SUM_TOLERANCE = 1e-6
_PACK_ROUNDING = 1e-9  # in packs, so that rounding error does not add a pack
#: For each `pack_rounding`, the share of a pack that is added before rounding down.
ROUNDINGS = {"up": 1.0, "nearest": 0.5, "down": 0.0}


class Market(Table):
    """The price p, salvage value s and stockout penalty r per unit, and the interest per year."""

    price: NonNegative
    salvage: Number = 0.0
    stockout_penalty: NonNegative = 0.0
    interest_rate: Number = 0.0


class Readiness(Table):
    """A supplier's scores B_k, each from 0 to 1, whose weighted sum is its readiness β."""

    smart_contracts: Share = 0.0
    erp: Share = 0.0
    cloud: Share = 0.0
    people: Share = 0.0
    security: Share = 0.0


class ReadinessWeights(Table):
    """The weights w_k of the readiness scores, which sum to 1."""

    smart_contracts: Share = 0.28
    erp: Share = 0.27
    cloud: Share = 0.20
    people: Share = 0.15
    security: Share = 0.10

    @model_validator(mode="after")
    def _sum_to_one(self) -> Self:
        total = sum(weight for _, weight in self)
        if abs(total - 1) > SUM_TOLERANCE:
            listed = ", ".join(f"{name} {weight:g}" for name, weight in self)
            raise ValueError(f"sum to {total:g} ({listed}). Make them sum to 1.")
        return self


class Adoption(Table):
    """What smart contracts save per unit (A₁·α + A₂·β), and cost per cycle (A₃(t)·α^ν).

    `unit_saving` is A₁, `readiness_saving` is A₂, `full_cost` is A₃(1) and `exponent` is ν. `path`,
    `decline`, `floor` and `reference_units` say how A₃ falls over time.
    """

    unit_saving: NonNegative = 0.0
    readiness_saving: NonNegative = 0.0
    full_cost: NonNegative = 0.0
    exponent: Annotated[Positive, Field(le=100)] = 1.5
    path: Literal["linear", "geometric", "experience"] = "linear"
    decline: NonNegative = 0.0
    floor: NonNegative = 0.0
    reference_units: Positive | None = None
    readiness_weights: ReadinessWeights = Field(default_factory=ReadinessWeights)

    @model_validator(mode="after")
    def _path_fits(self) -> Self:
        if self.path == "geometric" and self.decline > 1:
            raise KeyProblem(
                "decline",
                f"= {self.decline:g} is the share lost each cycle on the geometric path. "
                "Use 0 to 1, such as 0.05.",
            )
        if self.path == "experience" and self.reference_units is None:
            raise KeyProblem(
                "reference_units",
                "is missing, and the experience path needs it. Give the smart volume at which "
                "the cost has fallen by the factor 2^decline.",
            )
        return self


class AtLevel(float):
    """`initial = "level"`. It counts as 0 until the policy's own level has been worked out."""

    def __repr__(self) -> str:
        return '"level"'


_UNITS: TypeAdapter[float] = TypeAdapter(NonNegative)


def _initial(value: Any) -> float:
    if isinstance(value, AtLevel) or (isinstance(value, str) and value == "level"):
        return AtLevel()
    return _UNITS.validate_python(value)


class OpenOrder(Table):
    """An order that was placed before the run begins.

    Either its goods have shipped and arrive on `due_day`, or a selling site sees it on `seen_day`.
    """

    supplier: Name
    units: NonNegative
    due_day: NonNegative | None = None
    seen_day: NonNegative | None = None

    @model_validator(mode="after")
    def _has_one_day(self) -> Self:
        if self.due_day is None and self.seen_day is None:
            raise KeyProblem("due_day", "is missing. Give the day on which the goods arrive.")
        if self.due_day is not None and self.seen_day is not None:
            raise KeyProblem("seen_day", "takes the place of due_day. Remove one of the two.")
        return self


class Inventory(Table):
    """What happens to leftovers and to unmet demand, and how a seller shares scarce stock.

    `holding_cost` and `transit_holding_cost` are per unit per cycle. `holding_rate` is a share per
    year of what the stock cost.
    """

    carry_over: Switch = False
    backorders: Switch = False
    holding_cost: NonNegative = 0.0
    initial: Annotated[float, PlainValidator(_initial)] = 0.0
    shelf_life: Annotated[Count, Field(ge=1, le=limits.SHELF_LIFE)] | None = None
    issue: Literal["oldest", "newest"] | None = None
    expiry: Literal["restarted", "inherited"] | None = None
    holding_rate: NonNegative | None = None
    transit_holding_cost: NonNegative | None = None
    rationing: Literal["oldest", "priority", "balanced"] | None = None
    initial_backlog: NonNegative = 0.0

    @model_validator(mode="after")
    def _backlog_waits(self) -> Self:
        if self.initial_backlog and not self.backorders:
            raise KeyProblem(
                "initial_backlog", "needs customers who wait. Set inventory.backorders = true."
            )
        return self

    @model_validator(mode="before")
    @classmethod
    def _one_holding_cost(cls, data: Any) -> Any:
        if isinstance(data, dict) and all(data.get(key) is not None for key in HOLDING_KEYS):
            raise KeyProblem("holding_rate", "takes the place of holding_cost. Remove one of them.")
        return data

    @model_validator(mode="before")
    @classmethod
    def _implied_by_shelf_life(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("shelf_life") is None:
            return data
        # TOML has no null, so `inf` is how a file or a sweep asks for goods that keep for ever.
        if data["shelf_life"] == math.inf:
            return {"carry_over": True, **data, "shelf_life": None}
        return {"carry_over": True, "issue": "oldest", **data}

    @model_validator(mode="after")
    def _carried_until_it_expires(self) -> Self:
        if self.shelf_life and not self.carry_over:
            raise KeyProblem(
                "shelf_life",
                f"= {self.shelf_life} needs carried stock, but carry_over = false salvages all of "
                "it at each close. Set inventory.carry_over = true, or remove shelf_life.",
            )
        return self

    @property
    def life(self) -> int | None:
        """The cycles until a unit is salvaged: 1 without carried stock, and None if never."""
        return self.shelf_life if self.carry_over else 1

    @property
    def keeps(self) -> bool:
        """Whether any stock outlasts a close."""
        return self.life != 1


class Terms(Table):
    """What differs between a smart and a conventional contract."""

    shortfall: Shortfall = 0.0
    shortfall_cost: NonNegative = 0.0
    paperwork_days: Duration = 0.0
    settlement_days: Duration = 0.0
    fee: NonNegative = 0.0
    dispute_probability: Share = 0.0
    dispute_days: Duration = 0.0
    dispute_cost: NonNegative = 0.0


class Fines(Table):
    """The supplier's fines, as shares of the goods' value, and when a late order is cancelled."""

    short: NonNegative = 0.0
    late_per_day: NonNegative = 0.0
    late_cap: Ceiling = math.inf
    grace_days: Duration = 0.0
    cancel_after_days: Duration | None = None

    @model_validator(mode="before")
    @classmethod
    def _never(cls, data: Any) -> Any:
        # TOML has no null, so `inf` is how a file removes a limit that its base sets.
        if isinstance(data, dict) and data.get("cancel_after_days") == math.inf:
            return {**data, "cancel_after_days": None}
        return data


class Contracts(Table):
    """The terms of each kind of contract, and the fines that apply to both."""

    smart: Terms = Field(default_factory=Terms)
    conventional: Terms = Field(default_factory=Terms)
    fines: Fines = Field(default_factory=Fines)

    @property
    def kinds(self) -> tuple[Terms, Terms]:
        """The terms of the two kinds, indexed by `SMART` and `CONVENTIONAL`."""
        return self.smart, self.conventional


_SHARE: TypeAdapter[float] = TypeAdapter(Share)


def _readiness(value: Any) -> float | Readiness:
    if isinstance(value, dict | Readiness):
        return Readiness.model_validate(value)
    return _SHARE.validate_python(value)


def in_packs(quantity: Real, pack: Real, capacity: Real, rounding: Real = 1.0) -> Real:
    """Round a quantity to whole packs, and then down to as many packs as the capacity holds.

    The first three arguments are in units, and with a `pack` of 0 only the capacity applies.
    `rounding` is one of the values of `ROUNDINGS`.
    """
    exact = ratio(quantity, pack, 0.0)
    up, other = -floor(_PACK_ROUNDING - exact), floor(exact + rounding + _PACK_ROUNDING)
    packs = where(rounding == 1, up, other)
    fitting = floor(ratio(minimum(capacity, packs * pack), pack, 0.0) + _PACK_ROUNDING)
    return where(pack > 0, fitting * pack, minimum(quantity, capacity))


class Lateness(Table):
    """How often a supplier is late, and by how many days it is late or early when undisrupted."""

    share: Share
    late_days: Duration = 1.0
    early_days: Duration = 0.0


class PriceBreak(Table):
    """A lower `base_cost` that applies to an order of `units` or more."""

    units: Positive
    base_cost: NonNegative


class Supplier(Table):
    """A supplier's price c⁰ per unit, its lead time, and the limits and fixed cost of an order."""

    name: Name
    base_cost: NonNegative
    readiness: Annotated[float | Readiness, PlainValidator(_readiness)] = 0.0
    lead_days: Duration = 0.0
    order_days: NonNegative = 0.0
    priority: Number = 0.0
    promised_days: Duration | None = None
    capacity: Ceiling = math.inf
    minimum_order: NonNegative = 0.0
    order_cost: NonNegative = 0.0
    share: Share = 0.0
    pack: Scale | None = None
    lateness: Lateness | None = None
    pack_rounding: Literal["up", "down", "nearest"] = "up"
    price_breaks: Annotated[tuple[PriceBreak, ...], Field(max_length=limits.PRICE_BREAKS)] = ()
    break_kind: Literal["all-units", "incremental"] = "all-units"
    joint_order_cost: NonNegative = 0.0

    @model_validator(mode="after")
    def _breaks_rise(self) -> Self:
        if any(first.units >= second.units for first, second in pairwise(self.price_breaks)):
            raise KeyProblem("price_breaks", "must be in rising order of units. Sort them.")
        return self

    @model_validator(mode="after")
    def _one_promise(self) -> Self:
        if self.lateness is not None and self.promised_days is not None:
            raise KeyProblem("lateness", "and promised_days both set the due day. Remove one.")
        return self

    @model_validator(mode="after")
    def _minimum_fits(self) -> Self:
        if self.minimum_order > self.capacity:
            raise KeyProblem(
                "minimum_order",
                f"= {self.minimum_order:g} is above capacity = {self.capacity:g}. "
                "Lower the one or raise the other.",
            )
        if self.pack and self.capacity:
            least = in_packs(max(self.minimum_order, self.pack), self.pack, math.inf)
            if in_packs(least, self.pack, self.capacity) < least:
                raise KeyProblem(
                    "pack",
                    f"= {self.pack:g} makes the smallest order {least:g}, which is above "
                    f"capacity = {self.capacity:g}. Lower the one or raise the other.",
                )
        return self


class Disruption(Table):
    """An event that lasts `days`: once from `start_day`, or with gaps of `days_between`."""

    kind: Literal["outage", "transit", "capacity", "price", "demand", "network"]
    name: Name | None = None
    supplier: Name | None = None
    site: Name | None = None
    start_day: Duration | None = None
    days_between: Duration | None = None
    days: Duration
    factor: NonNegative | None = None
    planned: Switch = False

    @property
    def target(self) -> str | None:
        """The supplier or site that it strikes; None for all."""
        return self.supplier or self.site

    @property
    def period(self) -> float:
        """The mean days from one start to the next, or infinity if it happens only once."""
        if self.days_between is None:
            return math.inf
        return (
            distribution_of(self.days_between).expectation()
            + distribution_of(self.days).expectation()
        )

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if (self.start_day is None) == (self.days_between is None):
            raise ValueError("needs exactly one of start_day (once) and days_between (recurring).")
        if self.factor is None and self.kind in ("capacity", "price", "demand"):
            raise KeyProblem("factor", f"is missing. Say what {self.kind} is multiplied by.")
        if self.factor is not None and self.kind in ("outage", "transit"):
            raise KeyProblem("factor", f'has no meaning for kind = "{self.kind}". Remove it.')
        if self.supplier is not None and self.kind == "demand":
            raise KeyProblem("supplier", "has no meaning for a demand disruption. Remove it.")
        if self.site is not None and self.kind != "demand":
            raise KeyProblem("site", "is for a demand disruption. Name a selling site as supplier.")
        for key in ("start_day", "days_between", "days"):
            if self.planned and distribution_of(getattr(self, key) or 0.0).variance():
                raise KeyProblem(
                    key,
                    "is random, but a planned disruption has known dates. Give a number, or remove "
                    "planned.",
                )
            if is_replay(getattr(self, key)):
                raise KeyProblem(key, 'cannot replay a history. Add mode = "resample".')
        if self.days_between is not None and distribution_of(self.days).expectation() == 0:
            raise KeyProblem("days", "is 0, but a recurring disruption must take time. Raise it.")
        return self


class Change(Table):
    """From `cycle` on, each dotted key in `set` has its new value."""

    cycle: Annotated[Count, Field(ge=2)]
    set: dict[str, Any]
