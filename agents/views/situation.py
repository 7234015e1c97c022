"""What a user's policy, allocation or process is shown, and the checks on what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from agents.ordering.allocation import Orders
from agents.ordering.offers import Offers
from sim import limits
from sim.distributions import Distribution
from sim.errors import InputError, suggest
from sim.numeric import Array
from sim.scenario.tables import Market
from sim.usercode import UserCode
from sim.values import is_number


class SupplierState(NamedTuple):
    name: str
    unit_cost: float
    capacity: float
    minimum_order: float
    down: bool
    lead_days: float  # the mean
    on_order: float


class OpenOrder(NamedTuple):
    supplier: str
    kind: str
    units: float
    due_day: float  # as promised


@dataclass(frozen=True)
class Situation:
    """The retailer's position at one moment. docs/extending.md lists the attributes."""

    cycle: int
    day: float
    cycle_days: float
    alpha: float
    on_hand: float
    backlog: float
    on_order: float
    position: float
    suppliers: Mapping[str, SupplierState]
    open_orders: tuple[OpenOrder, ...]
    past_demand: Array
    demand_distribution: Distribution
    market: Market
    rng: np.random.Generator


def _when(situation: Situation) -> str:
    return f"in cycle {situation.cycle}, on day {situation.day:.10g}"


class UserDecision:
    """A user's policy or allocation, built afresh for one replication."""

    def __init__(self, role: str, code: UserCode, decide: Callable[..., Any]) -> None:
        self._who = f"The {role} '{code.name}'"
        self._code = code
        self._decide = decide

    def ask(self, situation: Situation, *before: float) -> Any:
        return self._code.attempt(
            lambda: self._decide(*before, situation),
            lambda cause: f"{self._who} raised {cause} {_when(situation)}. Mend it.",
        )

    def quantity(self, answer: Any, situation: Situation) -> float:
        if not (is_number(answer) and 0 <= answer <= limits.MAGNITUDE):
            raise InputError(
                f"{self._who} returned {str(answer)[:80]} {_when(situation)}. "
                "Return a finite number of units, 0 or more."
            )
        return float(answer)

    def orders(self, answer: Any, situation: Situation, offers: Offers) -> Orders:
        if not isinstance(answer, Mapping):
            raise InputError(
                f"{self._who} returned {str(answer)[:80]} {_when(situation)}. "
                "Return a dict of units by supplier's name."
            )
        for name in answer:
            if name not in situation.suppliers:
                raise InputError(
                    f"{self._who} ordered from {name!r} {_when(situation)}, which is not "
                    f"a supplier. {suggest(str(name), situation.suppliers)}"
                )
        return [
            (index, offers.listed[index].limit(self.quantity(answer[name], situation)))
            for index, name in enumerate(situation.suppliers)
            if name in answer
        ]
