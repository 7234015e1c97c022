"""The tables that choose a learning rule and an ordering policy, with each choice's parameters."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, PlainValidator, model_validator

from sim import limits
from sim.errors import suggest
from sim.scenario.policy_keys import POLICIES
from sim.schema import Count, NonNegative, Number, Positive, Share, Table, refuse_unknown
from sim.usercode import UserCode

_Fraction = Annotated[Positive, Field(le=1)]
_Arms = Annotated[Count, Field(ge=2, le=101)]


class NoParameters(Table):
    """The parameters of a rule that has none."""


class ProportionalParameters(Table):
    """The step size η and the target for the signal, in the paper's rule."""

    rate: Number = 0.05
    target: _Fraction = 0.05


class ProportionalIntegralParameters(ProportionalParameters):
    """The parameters of the `pi` rule, which adds a `gain` on the change in the error."""

    gain: Number = 0.05


class GradientParameters(Table):
    """The step size of the `gradient` rule."""

    rate: _Fraction = 0.3


class SpsaParameters(Table):
    """The step size of the `spsa` rule, and how far it probes to either side of α."""

    rate: _Fraction = 0.2
    probe: Annotated[Positive, Field(le=0.5)] = 0.1


class BanditParameters(Table):
    """The number of values of α that a bandit tries, its discount factor and its exploration."""

    arms: _Arms = 6
    memory: _Fraction = 0.98
    explore: NonNegative = 1.0


class PlannerParameters(Table):
    """The discount factor on past observations, and the exploration, of the `planner` rule."""

    memory: _Fraction = 0.97
    explore: Share = 0.001


class AnyPolicy(Table):
    """The keys that go with any policy."""

    review_cycles: Annotated[Count, Field(ge=1, le=limits.REVIEW_CYCLES)] = 1
    forecast: Literal["none", "moving-average", "smoothing", "seasonal", "croston", "auto"] = "none"
    window: Annotated[Count, Field(ge=1, le=limits.SEASON_CYCLES)] = 12
    season_cycles: Annotated[Count, Field(ge=2, le=limits.SEASON_CYCLES)] | None = None
    position: Literal["local", "echelon"] = "local"
    sees: Literal["orders", "customers"] = "orders"

    @property
    def looks_downstream(self) -> bool:
        """Whether a seller with these keys must be shown the sites below it."""
        return self.position == "echelon" or self.sees == "customers"


RULES: dict[str, type[Table]] = {
    "fixed": NoParameters,
    "proportional": ProportionalParameters,
    "pi": ProportionalIntegralParameters,
    "myopic": NoParameters,
    "gradient": GradientParameters,
    "spsa": SpsaParameters,
    "ucb": BanditParameters,
    "thompson": BanditParameters,
    "planner": PlannerParameters,
}
ALLOCATIONS = ("auto", "cheapest", "shares")


def _choose(value: Any, built_in: Collection[str]) -> str | UserCode:
    if isinstance(value, UserCode) or (isinstance(value, str) and value in built_in):
        return value
    if callable(value) or (isinstance(value, str) and UserCode.names_file(value)):
        return UserCode(value)
    known = suggest(str(value), built_in) + " " if built_in else ""
    raise ValueError(f'is not known. {known}Name your own as "file.py:name".')


def _among(built_in: Collection[str]) -> PlainValidator:
    return PlainValidator(lambda value: _choose(value, built_in))


Process = Annotated[UserCode, _among(())]


class _Chooser(Table):
    """A table with fixed keys, where every other key is a parameter of what it chooses."""

    model_config = ConfigDict(extra="allow")

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters of the chosen rule or policy, by key."""
        general = self._general()
        return {key: value for key, value in (self.model_extra or {}).items() if key not in general}

    def _general(self) -> dict[str, Any]:
        """Return the given keys that are neither fields nor parameters of the choice."""
        return {}

    def _resolve(
        self,
        choice: str | UserCode,
        built_in: Mapping[str, type[Table]],
        common: Mapping[str, Any],
        also: Collection[str] = (),
    ) -> None:
        if isinstance(choice, UserCode):
            choice.check(self.parameters, common)
            return
        schema = built_in[choice]
        known = [*schema.model_fields, *type(self).model_fields, *also]
        refuse_unknown(self.parameters, known, f"a key that goes with '{choice}'")
        # Defaults are written in, so that a saved scenario does not depend on them.
        keys = dict(schema(**self.parameters)) | self._general()
        object.__setattr__(self, "__pydantic_extra__", keys)


class Learning(_Chooser):
    """The `[learning]` table: the rule that moves α, the initial α, and the rate that it reads."""

    rule: Annotated[str | UserCode, _among(RULES)] = "fixed"
    alpha: Share = 0.0
    signal: Literal["penalty_rate", "stockout_rate", "late_rate"] = "penalty_rate"

    @property
    def common(self) -> dict[str, Any]:
        """The keys that any rule may ask for."""
        return {"alpha": self.alpha, "signal": self.signal}

    @model_validator(mode="after")
    def _parameters_fit(self) -> Self:
        self._resolve(self.rule, RULES, self.common)
        return self


class Ordering(_Chooser):
    """The `[ordering]` table: the policy that sizes each order, and its split among suppliers."""

    policy: Annotated[str | UserCode, _among(POLICIES)] = "newsvendor"
    allocation: Annotated[str | UserCode, _among(ALLOCATIONS)] = "auto"

    @property
    def general(self) -> AnyPolicy:
        """The keys that go with any policy, with their defaults."""
        return AnyPolicy(**self._general())

    @property
    def review_period(self) -> int:
        """Cycles from one order to the next."""
        return int(self._general().get("review_cycles", 1))

    def _general(self) -> dict[str, Any]:
        given = self.model_extra or {}
        keys = [key for key in AnyPolicy.model_fields if key in given]
        if keys and isinstance(self.policy, UserCode):
            # A user's policy that takes such a key receives it, and must apply it itself.
            named, takes_any = self.policy.parameters()
            keys = [key for key in keys if not (takes_any or key in named)]
        return {key: given[key] for key in keys}

    @model_validator(mode="after")
    def _parameters_fit(self) -> Self:
        AnyPolicy(**self._general())
        self._resolve(self.policy, POLICIES, {}, AnyPolicy.model_fields)
        return self
