"""What the experiments run on: the recovered inputs with a user's changes, or the stated ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sim import InputError, Scenario, solve
from sim.distributions.normal import TruncatedNormal
from sim.scenario.overrides import flatten

# Recovered, like the built-in `baseline`, from the tables of Scenarios 5 to 7.
HELD_QUANTITY = 55
SEVENTH_UNIT_SAVING = 3

_EVERYWHERE = ("demand", "market", "adoption", "suppliers", "seed")
_IN_TIME = (
    *("contracts", "learning", "replications"),
    *("adoption.path", "adoption.decline", "adoption.floor", "adoption.reference_units"),
)
_DYNAMIC_REPLICATIONS = 1_000


@dataclass(frozen=True)
class Inputs:
    """The scenarios and data from which the paper's experiments are computed.

    Attributes:
        static: One cycle without frictions.
        seventh: The same, with the A₁ of Scenario 7.
        dynamic: The ten cycles of Scenario 11.
        history: The path of a sales history to fit in place of generated data.
        reading: The options for reading that history.
    """

    static: Scenario
    seventh: Scenario
    dynamic: Scenario
    history: str | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)


def recovered(
    settings: Mapping[str, Any], history: str | None, reading: Mapping[str, Any]
) -> Inputs:
    """Return the inputs recovered from the paper's tables, with a user's changes.

    Args:
        settings: The changes, by dotted key. Keys with no place in the paper are refused.
        history: The path of a sales history to fit, if any.
        reading: The options for reading that history.
    """
    settings = flatten(dict(settings))
    for key in settings:
        if not _under(key, _EVERYWHERE + _IN_TIME):
            raise InputError(
                f"{key} is not an input of the paper's experiments. Set a key of demand, market, "
                "adoption, suppliers, contracts or learning, or seed or replications."
            )
    timeless = {key: value for key, value in settings.items() if not _under(key, _IN_TIME)}
    static = Scenario.load("baseline", timeless)
    if not isinstance(static.demand, TruncatedNormal):
        raise InputError(
            "The paper's scenarios vary a truncated normal, so demand.distribution cannot change. "
            "Set demand.mu, demand.sigma, demand.low or demand.high."
        )
    for key in solve(static).left_out:
        raise InputError(
            f"{key} has no place in the paper's model of one cycle. Leave it out, or study it "
            "with `procuresim run`."
        )
    return Inputs(
        static,
        Scenario.load("baseline", {"adoption.unit_saving": SEVENTH_UNIT_SAVING, **timeless}),
        Scenario.load("adaptive", {"replications": _DYNAMIC_REPLICATIONS, **settings}),
        history,
        reading,
    )


def stated() -> Inputs:
    """Return the inputs with A₁ and ν as the paper's text states them, and the rest as
    recovered.
    """
    static = Scenario.load("stated")
    keys = {f"adoption.{key}": getattr(static.adoption, key) for key in ("unit_saving", "exponent")}
    # Its replications would serve only figures, and none is drawn of these inputs.
    dynamic = Scenario.load("adaptive", {"replications": 1, **keys})
    return Inputs(static, static, dynamic)


def _under(key: str, tables: tuple[str, ...]) -> bool:
    return any(f"{key}.".startswith(f"{table}.") for table in tables)
