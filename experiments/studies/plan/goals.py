"""The goal of a plan, and the policies that meet it."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from experiments.studies.plan.demand import Values, divided
from experiments.studies.plan.service import Curves, Policy, calibrated
from experiments.studies.plan.terms import Terms
from sim.errors import InputError

DEFAULT_FILL_RATE = 0.95
_HALVINGS = 26
_PRICE_RANGE = 14.0  # the logarithm of how far the price of a shortage may lie from the costs


@dataclass(frozen=True)
class Goal:
    """At most one of the three targets that `plan` takes. With none, the goal is profit."""

    fill_rate: float | None = None
    overall_fill_rate: float | None = None
    budget: float | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        flags = [f"--{name.replace('_', '-')}" for name in given]
        if len(given) > 1:
            raise InputError(f"{' and '.join(flags)} are different goals. Give one of them.")
        for flag, (name, value) in zip(flags, given.items(), strict=True):
            highest = np.inf if name == "budget" else 1
            if (
                isinstance(value, bool)
                or not isinstance(value, Real)
                or not 0 < float(value) < highest
            ):
                wanted = "an amount above 0" if name == "budget" else "a share such as 0.95"
                raise InputError(f"{flag} {value!r} is not valid. Give {wanted}.")
            object.__setattr__(self, name, float(value))

    @property
    def is_shared(self) -> bool:
        """Whether the goal is one for the catalogue as a whole."""
        return self.overall_fill_rate is not None or self.budget is not None

    def targets(self, terms: Terms) -> Values:
        """Return each item's fill-rate target, or NaN where money or the user sets its level."""
        usual: float | Values = self.fill_rate or np.nan
        if not self.is_shared and self.fill_rate is None:
            usual = np.where(terms.margin + terms.penalty > 0, np.nan, DEFAULT_FILL_RATE)
        targets = np.where(np.isnan(terms.fill_rate), usual, terms.fill_rate)
        return np.where(is_fixed(terms), np.nan, targets)


def is_fixed(terms: Terms) -> Values:
    """Return which items have a level or a reorder point that the user has fixed."""
    return np.asarray(np.isfinite(terms.level) | np.isfinite(terms.reorder_point))


class Chooser:
    """Chooses every item's policy from its curves.

    Args:
        curves: The outcomes to choose from.
        terms: The items' terms.
        goal: The plan's goal.
        odds_factor: Each item's calibration, as `calibrated` takes it.
        dead: The items that have stopped selling, which only a shared goal may stock.
    """

    def __init__(
        self, curves: Curves, terms: Terms, goal: Goal, odds_factor: Values, dead: Values
    ) -> None:
        self._curves, self._terms, self._goal, self._dead = curves, terms, goal, dead
        self._short = calibrated(curves.outcomes.short, odds_factor[:, None])
        self._rows = np.arange(len(terms.cost))
        targets = goal.targets(terms)
        self._free = np.isnan(targets) & ~is_fixed(terms)
        floors = self._floors_for(np.nan_to_num(targets))
        self._settled = np.where(dead & np.isnan(terms.fill_rate), 0.0, floors)
        self._unmet = curves.rate[:, None] * self._short
        self._value = terms.cost[:, None] * curves.outcomes.stock
        if goal.is_shared:
            outcome = curves.outcome(curves.policy(self._settled))
            unmet = curves.rate * calibrated(outcome.short, odds_factor)
            self._settled_unmet = unmet[~self._free].sum()
            self._settled_value = (terms.cost * outcome.stock)[~self._free].sum()

    def policy(self) -> Policy:
        """Return the policies that meet the goal, or that come nearest to it."""
        goal, curves = self._goal, self._curves
        if goal.overall_fill_rate is not None:
            allowed = (1 - goal.overall_fill_rate) * curves.rate.sum() - self._settled_unmet
            floors = self._shared(self._unmet, allowed, is_ceiling=False)
        elif goal.budget is not None:
            floors = self._shared(self._value, goal.budget - self._settled_value, is_ceiling=True)
        else:
            floors = curves.floors[self._rows, self._most_profitable()] * ~self._dead
        return curves.policy(np.where(self._free, floors, self._settled))

    def frontier(self, points: int = 150) -> tuple[Values, Values]:
        """Return stock values, and the best overall fill rate for each if every item were free."""
        costs = np.log(self._terms.cost)
        prices = np.linspace(costs.min() - 3, costs.max() + 9, points)
        choices = [self._cheapest(price) for price in prices]
        values = np.array([self._value[self._rows, choice].sum() for choice in choices])
        unmet = np.array([self._unmet[self._rows, choice].sum() for choice in choices])
        return values, 1 - divided(unmet, self._curves.rate.sum())

    def _floors_for(self, targets: Values) -> Values:
        """Return the least floor at which each item reaches its target."""
        floors, allowed = self._curves.floors, 1 - targets
        enough = self._short <= allowed[:, None]
        above = np.where(enough.any(axis=1), enough.argmax(axis=1), floors.shape[1] - 1)
        upper, lower = (self._rows, above), (self._rows, np.maximum(above - 1, 0))
        share = divided(self._short[lower] - allowed, self._short[lower] - self._short[upper], 1.0)
        return np.asarray(floors[lower] + np.clip(share, 0, 1) * (floors[upper] - floors[lower]))

    def _most_profitable(self) -> Values:
        terms, outcomes = self._terms, self._curves.outcomes
        shortage = np.nan_to_num(terms.margin + terms.penalty)[:, None] * self._unmet
        if terms.backorders:
            waiting = terms.penalty[:, None] * outcomes.backlog
            shortage = np.where(terms.penalty[:, None] > 0, waiting, shortage)
        return np.asarray((terms.holding[:, None] * outcomes.stock + shortage).argmin(axis=1))

    def _cheapest(self, log_price: float) -> Values:
        """Return the column with the least stock value plus this price per unit short."""
        return np.asarray((self._value + np.exp(log_price) * self._unmet).argmin(axis=1))

    def _shared(self, table: Values, limit: float, is_ceiling: bool) -> Values:
        """Return the floors at which the free items' total of `table` just stays within `limit`.

        One price per unit short makes the last unit of money buy the same service in every item.
        The total rises with that price if `is_ceiling`, and otherwise falls.
        """

        def amounts(columns: Values) -> Values:
            return np.asarray(table[self._rows, columns] * self._free)

        costs = np.log(self._terms.cost)
        ends = costs.min() - _PRICE_RANGE, costs.max() + _PRICE_RANGE
        within, beyond = _boundary(
            lambda price: bool(amounts(self._cheapest(price)).sum() <= limit),
            *(ends if is_ceiling else ends[::-1]),
        )
        # Items that are alike all change at the same price, so they are moved one at a time.
        safe, bold = self._cheapest(within), self._cheapest(beyond)
        moved = amounts(safe).sum() + (amounts(bold) - amounts(safe)).cumsum() <= limit
        columns = np.where(moved, bold, safe)
        if not moved.all():  # The first item that cannot move all the way goes as far as it can.
            item = int(moved.argmin())
            room = limit - amounts(columns).sum() + amounts(columns)[item]
            if (fitting := np.flatnonzero(table[item] <= room)).size:
                columns[item] = fitting[-1 if is_ceiling else 0]
        return np.asarray(self._curves.floors[self._rows, columns])


def _boundary(holds: Callable[[float], bool], within: float, beyond: float) -> tuple[float, float]:
    """Narrow down, by bisection, where a condition that holds at `within` stops holding."""
    for _ in range(_HALVINGS):
        middle = (within + beyond) / 2
        within, beyond = (middle, beyond) if holds(middle) else (within, middle)
    return within, beyond
