"""What an agent is shown, what its action does, and what it earns: for floats or arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.preparation import PreparedNetwork
from agents.stockholder import Stockholder
from agents.views.seen import Closed
from experiments.auto import planned
from experiments.running.resilience import cycles_from_suppliers
from sim import limits
from sim.accounts.record import Record
from sim.errors import InputError, suggest
from sim.network import network_of
from sim.numeric import Real, absolute, clip, maximum, minimum, only_if, ratio, some
from sim.ordering.offers import Conditions
from sim.scenario.checks import require_one_item
from sim.scenario.model import Scenario
from sim.scenario.tables import KINDS
from sim.theory.economics import full_adoption_cost
from sim.time.calendar import HALF_TICK

CONTROLS = {"alpha": ("alpha",), "order": ("order",), "both": ("alpha", "order")}
_LAST_CYCLE = ("demand", "unmet", "ordered", "received", "on_hand", "backlog", "on_order")
_BY_KIND = ("units", "missing_rate", "late_rate", "extra_cost")
_MOST_DUE = 12  # the most cycles ahead for which open orders are observed separately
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


class AgentTask:
    """The observations, actions and rewards at the scenario's `site`, or else at the retailer.

    Units are observed as multiples of the mean demand per cycle, and money as multiples of that
    demand's value. In every method, `width` is the number of replications, or None for one.

    Args:
        scenario: The scenario to simulate.
        control: What the action holds: "alpha", "order" or "both".
    """

    def __init__(self, scenario: Scenario, control: str) -> None:
        if control not in CONTROLS:
            raise InputError(
                f"control = '{control}' is not known. {suggest(str(control), CONTROLS)}"
            )
        require_one_item(scenario, "An environment")
        self.scenario, self.control = scenario, control
        self.sets_alpha, self.orders = ("alpha" in CONTROLS[control]), control != "alpha"
        point = self._point = network_of(scenario).target
        # With a path for α, the site's own rule is not asked. The agent's α overwrites the path's.
        self.plan = PreparedNetwork(
            planned(network_of(scenario)),
            (lambda _: point.learning.alpha) if self.sets_alpha else None,
        )
        self._units = point.mean_throughput or 1.0
        self._price = max(point.market.price, *(supplier.base_cost for supplier in point.suppliers))
        self._price = self._price or point.market.stockout_penalty or 1.0
        ahead = cycles_from_suppliers(point)
        self._due = range(min(ahead, _MOST_DUE))
        spread = math.sqrt(point.known_demand.variance())
        most = 2 * (self._units + 2 * spread) * (ahead + point.ordering.review_period)
        #: The upper end of each part of the action.
        self.highs = [1.0 if name == "alpha" else most for name in CONTROLS[control]]

    @property
    def names(self) -> list[str]:
        """The names of the observations, in order."""
        names = ["cycle", "alpha", "full_adoption_cost", "expected_demand"]
        names += [f"last_{name}" for name in _LAST_CYCLE]
        names += [f"{kind}_{name}" for kind in KINDS for name in _BY_KIND]
        if self.orders:
            names += ["on_hand", "position", *(f"due_in_{ahead + 1}" for ahead in self._due)]
            suppliers = (supplier.name for supplier in self._point.suppliers)
            names += [f"{name}_{key}" for name in suppliers for key in ("cost", "capacity", "down")]
        return names

    def observe(
        self, site: Stockholder, conditions: Conditions, width: int | None
    ) -> NDArray[np.float32]:
        """Return the observation before a cycle: what a rule sees, then what a policy sees."""
        values = self.as_a_rule_sees(site.closed())
        if self.orders and site.finished:  # no order is to come
            values += [0.0] * (len(self.names) - len(values))
        elif self.orders:
            values += self._as_a_policy_sees(site, conditions)
        return self.packed(values, width)

    def as_a_rule_sees(self, closed: Closed | None) -> list[Real]:
        """Return the scaled observations of the last closed cycle, which is None before cycle 1."""
        units, money = self._units, self._units * self._price
        if closed is None:
            full_cost = full_adoption_cost(self._point.adoption, 1, 0.0)
            empty = [0.0] * (len(_LAST_CYCLE) + len(KINDS) * len(_BY_KIND))
            return [0.0, self._point.learning.alpha, full_cost / money, 1.0, *empty]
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
            due = [total + only_if(cycles == lag, amount / units) for lag, total in enumerate(due)]
        values = [site.books.on_hand / units, site.books.position / units, *due]
        for offer in site.offers(conditions).listed:
            capacity = minimum(offer.capacity, self.highs[-1])
            values += offer.unit_cost / self._price, capacity / units, 1.0 * offer.down
        return values

    @staticmethod
    def packed(values: list[Real], width: int | None) -> NDArray[np.float32]:
        """Return the observations as a float32 vector, or with one row per replication."""
        if width is None:
            return np.array(values, np.float32)
        table = np.empty((width, len(values)), np.float32)
        for column, value in zip(table.T, values, strict=True):
            column[:] = value
        return table

    def read(self, action: Any, width: int | None) -> tuple[Real | None, Real | None]:
        """Return the action's α in [0, 1] and its units to order, or None for a part not set."""
        shape = (width, len(self.highs)) if width else (len(self.highs),)
        table = np.atleast_2d(shaped_action(action, shape, self.control))
        parts: list[Real] = list(table.T) if width else table[0].tolist()
        if any(some((part != part) | (absolute(part) > limits.MAGNITUDE)) for part in parts):
            raise InputError("The action holds NaN or a number past the limit. Give finite ones.")
        alpha = clip(parts[0], 0.0, 1.0) if self.sets_alpha else None
        return alpha, maximum(parts[-1], 0.0) if self.orders else None

    def needs_new_start(self, site: Stockholder) -> bool:
        """Return whether the run must restart, since its opening values depend on the first α."""
        valued = self.plan.opening_value or self.plan.costs
        return self.sets_alpha and site.cycle == 1 and bool(valued)

    def outcome(self, target: Record, at_site: Record) -> tuple[Real, dict[str, Real]]:
        """Return a cycle's reward, which is 0 during the warm-up, and its `info`.

        Args:
            target: The record whose profit is the reward: the whole chain's, or one site's.
            at_site: The record of the site that the agent controls.
        """
        reward = target.accrued_profit if target.cycle > self.scenario.warmup else 0.0
        return reward, {"cycle": target.cycle, **{name: getattr(at_site, name) for name in _INFO}}
