"""Running sums over the cycles, from which measures are taken without keeping any rows."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeGuard

import numpy as np

from agents.chain import Closing
from agents.head_office import ItemsClosing, over_items
from agents.preparation import PreparedNetwork, PreparedPoint
from experiments.running.moments import moments
from sim.accounts.ledger import COSTS, GAINS
from sim.accounts.record import RATES, UNITS, Record
from sim.numeric import Array, Real, Truth, only_if, present
from sim.scenario.costs import DAYS_PER_YEAR

PER_CYCLE = ("alpha", *UNITS, "on_hand", "backlog", *GAINS, *COSTS, "profit")
OPEN = ("on_order", "escrow", "payables")
TOTALS = (
    *PER_CYCLE,
    *RATES,
    "total_profit",
    "closing_value",
    "profit_with_closing_value",
    *(f"final_{name}" for name in OPEN),
    "cycle_service_level",
    "bullwhip",
    "turns",
)
BY_CYCLE = (
    *("full_adoption_cost", "alpha", "ordered", "demand", "on_hand", "backlog"),
    *("fill_rate", "penalty_rate", "late_rate", "stockout_penalty", "supplier_fines", "profit"),
    "accrued_profit",
)
# Units below this share of the flow beside them are rounding error.
ROUNDING = 1e-9


def rows_of(record: Record) -> slice:
    """Return the slice of cycles that a record holds, counted from 0."""
    if isinstance(record.cycle, int):
        return slice(record.cycle - 1, record.cycle)
    return slice(int(record.cycle[0, 0]) - 1, int(record.cycle[-1, 0]))


def _is_table(values: Real | Truth) -> TypeGuard[Array]:
    return isinstance(values, np.ndarray) and values.ndim == 2


def _last(values: Real) -> Real:
    last: Real = values[-1] if _is_table(values) else values
    return last


def _summed(values: Real) -> Real:
    """Sum over a record's cycles in order, so that both engines round alike."""
    return _last(np.cumsum(values, axis=0)) if _is_table(values) else values


class _Spread:
    """Each replication's variance about its own mean."""

    def __init__(self) -> None:
        self._first: Real | None = None
        self._squares: Real = 0.0

    def add(self, values: Real) -> None:
        # Gaps from the first value keep the digits that raw squares would lose.
        if self._first is None:
            self._first = values[0] if _is_table(values) else values
        gaps = values - self._first
        self._squares += _summed(gaps * gaps)

    def variance(self, total: Real, cycles: int) -> Real:
        """Return the variance of the values added, given their sum and their number."""
        assert self._first is not None
        mean = total / cycles
        variance = self._squares / cycles - (mean - self._first) ** 2
        return variance * (variance > (ROUNDING * mean) ** 2) + 0.0


class ReplicationSums:
    """Each replication's sums after warm-up, for each variant in a prepared network.

    `balances` are further columns whose means follow the `TOTALS`.
    """

    def __init__(
        self,
        prepared: PreparedNetwork | PreparedPoint,
        count: int,
        variants: int = 1,
        balances: Sequence[str] = (),
    ) -> None:
        self._means = (*PER_CYCLE, *balances)
        self._names = (*TOTALS, *balances)
        self._shape = variants, count
        timing = prepared.network if isinstance(prepared, PreparedNetwork) else prepared.point
        self._warmup = timing.warmup
        self._cycles = timing.cycles - self._warmup
        self._sums: dict[str, Real] = dict.fromkeys((*self._means, "resolved", "late"), 0.0)
        self._opening_value: Real = prepared.opening_value
        self._cycles_a_year = DAYS_PER_YEAR / timing.cycle_days
        self._cycles_served: Real = 0.0
        self._spreads = {"ordered": _Spread(), "demand": _Spread()}

    def add(self, record: Record, served: Real | None = None) -> None:
        """Take in the next record. One from the warm-up only updates the opening value.

        For a total over items, `served` is the result of `share_served`.
        """
        self._record = record
        if rows_of(record).stop <= self._warmup:
            self._opening_value = _last(record.closing_value)
            return
        for name in self._sums:
            if present(values := getattr(record, name)):
                self._sums[name] += _summed(values)
        self._cycles_served += _summed(_is_served(record) if served is None else served)
        for name, spread in self._spreads.items():
            spread.add(getattr(record, name))

    def scores(self) -> Array:
        """Return the mean profit per cycle with closing value, as variant × replication."""
        return self.terms("profit_with_closing_value")[:, 0]

    def terms(self, name: str) -> Array:
        """Return one of the `TOTALS`, as variant × (numerator, denominator) × replication."""
        terms = [np.broadcast_to(self._by_variant(x), self._shape) for x in self._ratios[name]]
        return np.stack(terms, axis=1)

    def moments(self) -> Array:
        """Return the moments over replications, as variant × moment × total."""
        variants, count = self._shape
        stacks = np.empty((variants, 6, len(self._names)))
        for column, name in enumerate(self._names):
            terms = map(self._by_variant, self._ratios[name])
            for order, moment in enumerate(moments(count, *terms)):
                stacks[:, order, column] = moment
        return stacks

    def _by_variant(self, values: Real) -> Real:
        return np.reshape(values, self._shape) if np.ndim(values) else values

    @cached_property
    def _ratios(self) -> dict[str, tuple[Real, Real]]:
        """Each total as a numerator and a denominator. Ask after the last cycle."""
        sums, cycles = self._sums, self._cycles
        sums = sums | {"served": sums["demand"] - sums["unmet"]}
        closing_value = _last(self._record.closing_value) - self._opening_value
        orders, demand = (
            spread.variance(sums[name], cycles) for name, spread in self._spreads.items()
        )
        stock = only_if(sums["on_hand"] > ROUNDING * sums["sold"], sums["on_hand"])
        return {
            **{name: (sums[name] / cycles, 1.0) for name in self._means},
            **{name: (sums[top], sums[bottom]) for name, (top, bottom) in RATES.items()},
            "total_profit": (sums["profit"], 1.0),
            "closing_value": (closing_value, 1.0),
            "profit_with_closing_value": ((sums["profit"] + closing_value) / cycles, 1.0),
            **{f"final_{name}": (_last(getattr(self._record, name)), 1.0) for name in OPEN},
            "cycle_service_level": (self._cycles_served / cycles, 1.0),
            "bullwhip": (orders, demand),
            "turns": (sums["sold"] * self._cycles_a_year, stock),
        }


def share_served(closing: Closing, site: int | None = None) -> Real | None:
    """Return the share of the items that met all their demand, or None if there are no items.

    It is for the site at this index, or else for the closing's target.
    """
    if not isinstance(closing, ItemsClosing):
        return None
    counts = [len(prepared.network.item_names) for prepared, _ in closing.blocks]
    served = (
        over_items(_is_served(own.target if site is None else own.sites[site]), count)
        for count, (_, own) in zip(counts, closing.blocks, strict=True)
    )
    return sum(served, 0.0) / sum(counts)


def _is_served(record: Record) -> Real:
    return 1.0 * (record.unmet <= ROUNDING * record.demand)


class ProfitToDate:
    """Profit since the end of warm-up, with the closing value that stopping now would add."""

    def __init__(self, prepared: PreparedNetwork) -> None:
        self._warmup = prepared.network.warmup
        self._sum: Real = -prepared.opening_value

    def add(self, record: Record) -> Real:
        """Take in the next record, and return the profit to date in each of its cycles."""
        if rows_of(record).stop <= self._warmup:
            self._sum = -_last(record.closing_value)
            return 0.0
        profit = record.profit
        running = self._sum + (np.cumsum(profit, axis=0) if _is_table(profit) else profit)
        self._sum = _last(running)
        return running + record.closing_value
