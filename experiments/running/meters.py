"""What is measured while the records go by, so that no row need be kept."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeGuard

import numpy as np

from agents.chain import Closing
from agents.preparation import PreparedNetwork, PreparedPoint
from experiments.running.moments import moments
from sim.accounts.books import DAYS_PER_YEAR
from sim.accounts.ledger import COSTS, GAINS
from sim.accounts.record import RATES, UNITS, Record
from sim.numeric import Array, Real, Truth, only_if, present
from sim.scenario.model import Scenario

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
    """The cycles that a record holds, counted from 0."""
    if isinstance(record.cycle, int):
        return slice(record.cycle - 1, record.cycle)
    return slice(int(record.cycle[0, 0]) - 1, int(record.cycle[-1, 0]))


def _is_table(values: Real | Truth) -> TypeGuard[Array]:
    return isinstance(values, np.ndarray) and values.ndim == 2


def _last(values: Real) -> Real:
    last: Real = values[-1] if _is_table(values) else values
    return last


def _summed(values: Real) -> Real:
    """Over a record's cycles, in order, so that both engines round alike."""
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
        """Given the sum of the values, and their number."""
        assert self._first is not None
        mean = total / cycles
        variance = self._squares / cycles - (mean - self._first) ** 2
        return variance * (variance > (ROUNDING * mean) ** 2) + 0.0


class Totals:
    """Each replication's sums over the cycles after warm-up, for each candidate in a plan.

    `balances` are further columns whose means follow the `TOTALS`.
    """

    def __init__(
        self,
        plan: PreparedNetwork | PreparedPoint,
        count: int,
        candidates: int = 1,
        balances: Sequence[str] = (),
    ) -> None:
        self._means = (*PER_CYCLE, *balances)
        self._names = (*TOTALS, *balances)
        self._shape = candidates, count
        timing = plan.network if isinstance(plan, PreparedNetwork) else plan.point
        self._warmup = timing.warmup
        self._cycles = timing.cycles - self._warmup
        self._sums: dict[str, Real] = dict.fromkeys((*self._means, "resolved", "late"), 0.0)
        self._opening_value: Real = plan.opening_value
        self._cycles_a_year = DAYS_PER_YEAR / timing.cycle_days
        self._cycles_served: Real = 0.0
        self._spreads = {"ordered": _Spread(), "demand": _Spread()}

    def add(self, record: Record) -> None:
        self._record = record
        if rows_of(record).stop <= self._warmup:
            self._opening_value = _last(record.closing_value)
            return
        for name in self._sums:
            if present(values := getattr(record, name)):
                self._sums[name] += _summed(values)
        self._cycles_served += _summed(1.0 * (record.unmet <= ROUNDING * record.demand))
        for name, spread in self._spreads.items():
            spread.add(getattr(record, name))

    def scores(self) -> Array:
        """Mean profit a cycle, closing value included, as candidate × replication."""
        return self.terms("profit_with_closing_value")[:, 0]

    def terms(self, name: str) -> Array:
        """One of the `TOTALS`, as candidate × (numerator, denominator) × replication."""
        terms = [np.broadcast_to(self._by_candidate(x), self._shape) for x in self._ratios[name]]
        return np.stack(terms, axis=1)

    def moments(self) -> Array:
        """As candidate × moment × measure."""
        candidates, count = self._shape
        found = np.empty((candidates, 6, len(self._names)))
        for at, name in enumerate(self._names):
            terms = map(self._by_candidate, self._ratios[name])
            for order, moment in enumerate(moments(count, *terms)):
                found[:, order, at] = moment
        return found

    def _by_candidate(self, values: Real) -> Real:
        return np.reshape(values, self._shape) if np.ndim(values) else values

    @cached_property
    def _ratios(self) -> dict[str, tuple[Real, Real]]:
        """Each total as a numerator and a denominator. Ask after the last cycle."""
        sums, cycles = self._sums, self._cycles
        sums = sums | {"served": sums["demand"] - sums["unmet"]}
        closing_value = _last(self._record.closing_value) - self._opening_value
        orders, demand = (each.variance(sums[name], cycles) for name, each in self._spreads.items())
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


class ByCycle:
    """Moments over replications, as moment × variant × measure × cycle."""

    def __init__(self, names: tuple[str, ...], variants: int, cycles: int, count: int) -> None:
        self.moments = np.zeros((6, variants, len(names), cycles))
        self._names = names
        self._count = count

    def add(self, variant: int, record: Record, **derived: Real) -> None:
        rows = rows_of(record)
        for at, name in enumerate(self._names):
            parts = RATES.get(name, (name,))
            values = (derived[part] if part in derived else getattr(record, part) for part in parts)
            found = moments(self._count, *values)
            if isinstance(record.cycle, int):
                self.moments[:, variant, at, rows.start] = found
            else:
                self.moments[:, variant, at, rows] = np.broadcast_arrays(
                    record.cycle[:, 0], *found
                )[1:]


class Worth:
    """Profit since the end of warm-up, with the closing value that stopping now would add."""

    def __init__(self, plan: PreparedNetwork) -> None:
        self._warmup = plan.network.warmup
        self._sum: Real = -plan.opening_value

    def to_date(self, record: Record) -> Real:
        if rows_of(record).stop <= self._warmup:
            self._sum = -_last(record.closing_value)
            return 0.0
        profit = record.profit
        running = self._sum + (np.cumsum(profit, axis=0) if _is_table(profit) else profit)
        self._sum = _last(running)
        return running + record.closing_value


class Rows:
    """Chosen columns as row × replication; one value a row while all replications agree.

    Each cycle has a row for each site.
    """

    def __init__(self, names: tuple[str, ...], cycles: int, sites: int, count: int) -> None:
        self.columns = {name: np.zeros((cycles * sites, 1)) for name in names}
        self._count = count
        # One block, since the system hands that out faster, and only the parts that are written.
        self._spare = iter(np.empty((len(names) if count > 1 else 0, cycles * sites, count)))

    def add(self, records: Sequence[Record]) -> None:
        """One record a site."""
        cycles, sites = rows_of(records[0]), len(records)
        for at, record in enumerate(records):
            rows = slice(cycles.start * sites + at, cycles.stop * sites, sites)
            for name, table in self.columns.items():
                values = record.column(name)
                if type(values) is np.ndarray and table.shape[1] < self._count:
                    narrow, table = table, next(self._spare)
                    table[: rows.start] = narrow[: rows.start]
                    self.columns[name] = table
                table[rows] = values


class Courses:
    """Chosen columns after warm-up, as variant × column × cycle × replication.

    "stock" is that of all the sites, less all that they owe their customers and each other.
    """

    def __init__(
        self, names: tuple[str, ...], variants: int, scenario: Scenario, count: int
    ) -> None:
        self.values = np.empty((variants, len(names), scenario.cycles - scenario.warmup, count))
        self._names = names
        self._warmup = scenario.warmup

    def add(self, lanes: Sequence[list[int]], closings: Sequence[Closing]) -> None:
        """Each closing holds the variants of its lane."""
        rows = rows_of(closings[0].target)
        if rows.stop <= self._warmup:
            return
        cycles = slice(rows.start - self._warmup, rows.stop - self._warmup)
        for variants, (record, sites) in zip(lanes, closings, strict=True):
            shape = len(variants), -1, self.values.shape[-1]
            for at, name in enumerate(self._names):
                if name == "stock":
                    found: Real = sum((each.on_hand - each.backlog for each in sites), 0.0)
                else:
                    found = record.column(name)
                self.values[variants, at, cycles] = (
                    np.reshape(found, shape) if np.ndim(found) else found
                )
