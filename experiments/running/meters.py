"""What is measured while pages of cycles go by, so that no row need be kept."""

from collections.abc import Iterable

import numpy as np

from agents.plan import Plan
from experiments.running.moments import moments
from sim.ledger import COSTS, GAINS
from sim.numeric import Array, Real, present, ratio
from sim.record import RATES, UNITS, Record

PER_CYCLE = ("alpha", *UNITS, "on_hand", "backlog", *GAINS, *COSTS, "profit")
OPEN = ("on_order", "escrow", "payables")
TOTALS = (
    *PER_CYCLE,
    *RATES,
    "total_profit",
    "closing_value",
    "profit_with_closing_value",
    *(f"final_{name}" for name in OPEN),
)
BY_CYCLE = (
    *("full_adoption_cost", "alpha", "ordered", "demand", "on_hand", "backlog"),
    *("fill_rate", "penalty_rate", "late_rate", "stockout_penalty", "supplier_fines", "profit"),
)
RESILIENCE = (
    *("profit_lost", "worst_fill_rate", "worst_fill_rate_undisturbed"),
    *("recovery_days", "setbacks", "unrecovered"),
)
# A cycle counts as impaired when its fill rate is this far below the undisturbed twin's.
IMPAIRED = 0.01


def rows_of(page: Record) -> slice:
    """The cycles that a page holds, counted from 0."""
    if isinstance(page.cycle, int):
        return slice(page.cycle - 1, page.cycle)
    return slice(int(page.cycle[0, 0]) - 1, int(page.cycle[-1, 0]))


def _is_table(values: Real) -> bool:
    return type(values) is np.ndarray and values.ndim == 2


def _last(values: Real) -> Real:
    return values[-1] if _is_table(values) else values


def _stack(count: int, pairs: Iterable[tuple[Real, Real]]) -> Array:
    return np.array([moments(count, top, bottom) for top, bottom in pairs], dtype=float).T


class Totals:
    """Each replication's sums over the cycles after warm-up."""

    def __init__(self, plan: Plan, count: int) -> None:
        self._count = count
        self._warmup = plan.scenario.warmup
        self._cycles = plan.scenario.cycles - self._warmup
        self._sums: dict[str, Real] = dict.fromkeys((*PER_CYCLE, "resolved", "late"), 0.0)
        self._opening_value: Real = plan.opening_value

    def add(self, page: Record) -> None:
        self._page = page
        if rows_of(page).stop <= self._warmup:
            self._opening_value = _last(page.closing_value)
            return
        for name in self._sums:
            if present(values := getattr(page, name)):
                self._sums[name] += np.cumsum(values, axis=0)[-1] if _is_table(values) else values

    def _closing_value(self) -> Real:
        return _last(self._page.closing_value) - self._opening_value

    def scores(self) -> Array:
        """Each replication's mean profit a cycle, closing value included."""
        total = self._sums["profit"] + self._closing_value()
        return np.broadcast_to(total / self._cycles, self._count)

    def moments(self) -> Array:
        sums = {**self._sums, "served": self._sums["demand"] - self._sums["unmet"]}
        whole = sums["profit"], self._closing_value(), self.scores()
        final = (_last(getattr(self._page, name)) for name in OPEN)
        return _stack(
            self._count,
            [
                *((sums[name] / self._cycles, 1.0) for name in PER_CYCLE),
                *((sums[top], sums[bottom]) for top, bottom in RATES.values()),
                *((values, 1.0) for values in (*whole, *final)),
            ],
        )


class ByCycle:
    """Moments over replications, as moment × measure × cycle."""

    def __init__(self, names: tuple[str, ...], cycles: int, count: int) -> None:
        self.moments = np.zeros((6, len(names), cycles))
        self._names = names
        self._count = count

    def add(self, page: Record, **derived: Real) -> None:
        rows = rows_of(page)
        for at, name in enumerate(self._names):
            parts = RATES.get(name, (name,))
            values = (derived[part] if part in derived else getattr(page, part) for part in parts)
            found = moments(self._count, *values)
            if isinstance(page.cycle, int):
                self.moments[:, at, rows.start] = found
            else:
                self.moments[:, at, rows] = np.broadcast_arrays(page.cycle[:, 0], *found)[1:]


class Worth:
    """Profit since the end of warm-up, with the closing value that stopping now would add."""

    def __init__(self, plan: Plan) -> None:
        self._warmup = plan.scenario.warmup
        self._sum: Real = -plan.opening_value

    def to_date(self, page: Record) -> Real:
        if rows_of(page).stop <= self._warmup:
            self._sum = -_last(page.closing_value)
            return 0.0
        profit = page.profit
        running = self._sum + (np.cumsum(profit, axis=0) if _is_table(profit) else profit)
        self._sum = _last(running)
        return running + page.closing_value


class Rows:
    """Chosen columns as cycle × replication; one value a cycle while all replications agree."""

    def __init__(self, names: tuple[str, ...], cycles: int, count: int) -> None:
        self.columns = {name: np.zeros((cycles, 1)) for name in names}
        self._count = count
        # One block, since the system hands that out faster, and only the parts that are written.
        self._spare = iter(np.empty((len(names), cycles, count)))

    def add(self, page: Record) -> None:
        rows = rows_of(page)
        for name, table in self.columns.items():
            values = page.column(name)
            if type(values) is np.ndarray and table.shape[1] < self._count:
                narrow, table = table, next(self._spare)
                table[: rows.start] = narrow[: rows.start]
                self.columns[name] = table
            table[rows] = values


class Resilience:
    """A run beside its undisturbed twin. A setback is an unbroken spell of impaired cycles."""

    def __init__(self, plan: Plan, count: int) -> None:
        self._scenario = plan.scenario
        self._count = count
        self._worst = np.ones((2, count))
        self._impaired = np.zeros(count)
        self._setbacks = np.zeros(count)
        self._behind = np.zeros((1, count), dtype=bool)

    def add(self, page: Record, twin: Record) -> None:
        rows = rows_of(page)
        if rows.stop <= self._scenario.warmup:
            return
        shape = (rows.stop - rows.start, self._count)
        # Where there was no demand, none went unmet.
        fills = np.array(
            [np.broadcast_to(ratio(each.served, each.demand, 1.0), shape) for each in (page, twin)]
        )
        self._worst = np.minimum(self._worst, fills.min(axis=1))
        behind = np.concatenate([self._behind[-1:], fills[0] < fills[1] - IMPAIRED])
        self._impaired += behind[1:].sum(axis=0)
        self._setbacks += (behind[1:] & ~behind[:-1]).sum(axis=0)
        self._behind = behind

    def moments(self, profit_lost: Array) -> Array:
        recovery = self._impaired * self._scenario.cycle_days, self._setbacks
        before = [(values, 1.0) for values in (profit_lost, *self._worst)]
        after = [(values, 1.0) for values in (self._setbacks, self._behind[-1].astype(float))]
        return _stack(self._count, [*before, recovery, *after])
