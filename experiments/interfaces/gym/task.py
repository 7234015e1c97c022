"""What an agent is shown, what its action does, and what it earns: for floats or arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.preparation import PreparedNetwork
from agents.stockholder import Stockholder
from agents.views.seen import Closed
from experiments.running.resilience import cycles_from_suppliers
from sim import limits
from sim.accounts.record import Record
from sim.errors import InputError, suggest
from sim.network import network_of
from sim.numeric import Real, absolute, clip, maximum, minimum, only_if, ratio, some
from sim.ordering.offers import Conditions
from sim.scenario.model import Scenario
from sim.scenario.tables import KINDS
from sim.theory.economics import full_adoption_cost
from sim.time.calendar import HALF_TICK

CONTROLS = {"alpha": ("alpha",), "order": ("order",), "both": ("alpha", "order")}
_LAST_CYCLE = ("demand", "unmet", "ordered", "received", "on_hand", "backlog", "on_order")
_BY_KIND = ("units", "missing_rate", "late_rate", "extra_cost")
_MOST_DUE = 12  # cycles ahead for which open orders are told apart
_INFO = ("alpha", "ordered", "demand", "unmet", "profit")


def shaped_action(action: Any, shape: tuple[int, ...], control: str) -> NDArray[np.float64]:
    """Return the action as an array of the given shape, or refuse it.

    Axes of length 1 may be added or left out, because they cannot change which number goes where.
    Any other shape is refused, even if it holds the right count of numbers.
    """
    layout = " and then ".join(CONTROLS[control])
    layout += ", in one row per environment" if len(shape) == 2 else ""
    expected = f"The action must be an array of shape {shape}, which holds {layout}."
    try:
        values = np.array(action, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{expected} This one is not an array of numbers.") from None
    if values.squeeze().shape != tuple(length for length in shape if length != 1):
        raise InputError(f"{expected} This one has shape {values.shape}.")
    return values.reshape(shape)


class Task:
    """For the site that the scenario names, or else the retailer.

    Units are shown as cycles of its mean demand, and money as cycles of that demand's value.
    """

    def __init__(self, scenario: Scenario, control: str) -> None:
        if control not in CONTROLS:
            raise InputError(
                f"control = '{control}' is not known. {suggest(str(control), CONTROLS)}"
            )
        self.scenario, self.control = scenario, control
        self.sets_alpha, self.orders = ("alpha" in CONTROLS[control]), control != "alpha"
        site = self._site = network_of(scenario).target
        # With a path for α, the site's own rule is not asked. The agent's α overwrites the path's.
        self.plan = PreparedNetwork(
            network_of(scenario), (lambda _: site.learning.alpha) if self.sets_alpha else None
        )
        self._units = site.mean_throughput or 1.0
        self._price = max(site.market.price, *(each.base_cost for each in site.suppliers))
        self._price = self._price or site.market.stockout_penalty or 1.0
        ahead = cycles_from_suppliers(site)
        self._due = range(min(ahead, _MOST_DUE))
        spread = math.sqrt(site.known_demand.variance())
        most = 2 * (self._units + 2 * spread) * (ahead + site.ordering.review_period)
        #: The upper end of each part of the action.
        self.highs = [1.0 if name == "alpha" else most for name in CONTROLS[control]]

    @property
    def names(self) -> list[str]:
        """Of the observations, in order."""
        names = ["cycle", "alpha", "full_adoption_cost", "expected_demand"]
        names += [f"last_{name}" for name in _LAST_CYCLE]
        names += [f"{kind}_{name}" for kind in KINDS for name in _BY_KIND]
        if self.orders:
            names += ["on_hand", "position", *(f"due_in_{at + 1}" for at in self._due)]
            suppliers = (each.name for each in self._site.suppliers)
            names += [f"{name}_{key}" for name in suppliers for key in ("cost", "capacity", "down")]
        return names

    def observe(
        self, site: Stockholder, conditions: Conditions, width: int | None
    ) -> NDArray[np.float32]:
        values = self.as_a_rule_sees(site.closed())
        if self.orders and site.finished:  # no order is to come
            values += [0.0] * (len(self.names) - len(values))
        elif self.orders:
            values += self._as_a_policy_sees(site, conditions)
        return self.packed(values, width)

    def as_a_rule_sees(self, closed: Closed | None) -> list[Real]:
        units, money = self._units, self._units * self._price
        if closed is None:
            full_cost = full_adoption_cost(self._site.adoption, 1, 0.0)
            empty = [0.0] * (len(_LAST_CYCLE) + len(KINDS) * len(_BY_KIND))
            return [0.0, self._site.learning.alpha, full_cost / money, 1.0, *empty]
        record, expected = closed.record, closed.scale * closed.problem.demand.expectation()
        values: list[Real] = [record.cycle / self.scenario.cycles, record.alpha]
        values += closed.next_full_cost / money, expected / units
        values += (getattr(record, name) / units for name in _LAST_CYCLE)
        for kind in closed.tallies:
            claims = kind.shortfall_cost + kind.dispute_cost - kind.fines_assessed
            values += (
                kind.units / units,
                ratio(kind.missing, kind.units, 0.0),
                ratio(kind.late, kind.units, 0.0),
                (claims + kind.fees + kind.financing_cost) / money,
            )
        return values

    def _as_a_policy_sees(self, site: Stockholder, conditions: Conditions) -> list[Real]:
        units, days, last = self._units, self.scenario.cycle_days, len(self._due) - 1
        due: list[Real] = [0.0] * len(self._due)
        for day, amount in site.open_orders() if due else ():
            # Overdue goods count with the first, and those due very late with the last.
            cycles = clip((day - HALF_TICK) // days - (site.cycle - 1), 0.0, last)
            due = [total + only_if(cycles == at, amount / units) for at, total in enumerate(due)]
        values = [site.books.on_hand / units, site.books.position / units, *due]
        for offer in site.offers(conditions).listed:
            capacity = minimum(offer.capacity, self.highs[-1])
            values += offer.unit_cost / self._price, capacity / units, 1.0 * offer.down
        return values

    @staticmethod
    def packed(values: list[Real], width: int | None) -> NDArray[np.float32]:
        if width is None:
            return np.array(values, np.float32)
        table = np.empty((width, len(values)), np.float32)
        for column, value in zip(table.T, values, strict=True):
            column[:] = value
        return table

    def read(self, action: Any, width: int | None) -> tuple[Real | None, Real | None]:
        """α and the units to order, each if the agent sets it. Both are kept within what can be."""
        shape = (width, len(self.highs)) if width else (len(self.highs),)
        table = np.atleast_2d(shaped_action(action, shape, self.control))
        parts: list[Real] = list(table.T) if width else table[0].tolist()
        if any(some((part != part) | (absolute(part) > limits.MAGNITUDE)) for part in parts):
            raise InputError("The action holds NaN or a number past the limit. Give finite ones.")
        alpha = clip(parts[0], 0.0, 1.0) if self.sets_alpha else None
        return alpha, maximum(parts[-1], 0.0) if self.orders else None

    def needs_new_start(self, site: Stockholder) -> bool:
        """Whether α is about to be set for the first time, and values at the start follow it."""
        valued = self.plan.opening_value or self.plan.costs
        return self.sets_alpha and site.cycle == 1 and bool(valued)

    def outcome(self, judged: Record, own: Record) -> tuple[Real, dict[str, Real]]:
        """The reward, which studies too leave out during warm-up; and what the site did."""
        reward = judged.accrued_profit if judged.cycle > self.scenario.warmup else 0.0
        return reward, {"cycle": judged.cycle, **{name: getattr(own, name) for name in _INFO}}
