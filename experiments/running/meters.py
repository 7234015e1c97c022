"""What is measured while pages of cycles go by, so that no row need be kept."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from agents.plan import Plan
from experiments.running.moments import moments
from sim.accounts.books import DAYS_PER_YEAR
from sim.accounts.ledger import COSTS, GAINS
from sim.accounts.record import RATES, UNITS, Record
from sim.accounts.valuation import Valuation
from sim.distributions import Uncertain, law_of
from sim.numeric import Array, Real, present, ratio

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
RESILIENCE = (
    *("profit_lost", "worst_fill_rate", "worst_fill_rate_undisturbed"),
    *("recovery_days", "setbacks", "unrecovered"),
)
# A cycle counts as impaired when its fill rate is this far below the undisturbed twin's.
IMPAIRED = 0.01
# Units below this share of the flow beside them are rounding error.
_ROUNDING = 1e-9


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


def _summed(values: Real) -> Real:
    """Over a page's cycles, in order, so that both engines round alike."""
    return np.cumsum(values, axis=0)[-1] if _is_table(values) else values


def _opening_value(plan: Plan) -> float:
    return Valuation(plan.scenario, plan.first_unit_cost).opening


class _Spread:
    """Each replication's variance about its own mean."""

    def __init__(self) -> None:
        self._first: Real = None
        self._squares: Real = 0.0

    def add(self, values: Real) -> None:
        # Gaps from the first value keep the digits that raw squares would lose.
        if self._first is None:
            self._first = values[0] if _is_table(values) else values
        gaps = values - self._first
        self._squares += _summed(gaps * gaps)

    def variance(self, total: Real, cycles: int) -> Real:
        """Given the sum of the values, and their number."""
        mean = total / cycles
        variance = self._squares / cycles - (mean - self._first) ** 2
        return variance * (variance > (_ROUNDING * mean) ** 2) + 0.0


class Totals:
    """Each replication's sums over the cycles after warm-up."""

    def __init__(self, plan: Plan, count: int) -> None:
        self._count = count
        self._warmup = plan.scenario.warmup
        self._cycles = plan.scenario.cycles - self._warmup
        self._sums: dict[str, Real] = dict.fromkeys((*PER_CYCLE, "resolved", "late"), 0.0)
        self._opening_value: Real = _opening_value(plan)
        self._cycles_a_year = DAYS_PER_YEAR / plan.scenario.cycle_days
        self._cycles_served: Real = 0.0
        self._spreads = {"ordered": _Spread(), "demand": _Spread()}

    def add(self, page: Record) -> None:
        self._page = page
        if rows_of(page).stop <= self._warmup:
            self._opening_value = _last(page.closing_value)
            return
        for name in self._sums:
            if present(values := getattr(page, name)):
                self._sums[name] += _summed(values)
        self._cycles_served += _summed(page.unmet <= _ROUNDING * page.demand)
        for name, spread in self._spreads.items():
            spread.add(getattr(page, name))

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
        orders, demand = (
            spread.variance(sums[name], self._cycles) for name, spread in self._spreads.items()
        )
        stock = sums["on_hand"] * (sums["on_hand"] > _ROUNDING * sums["sold"])
        return _stack(
            self._count,
            [
                *((sums[name] / self._cycles, 1.0) for name in PER_CYCLE),
                *((sums[top], sums[bottom]) for top, bottom in RATES.values()),
                *((values, 1.0) for values in (*whole, *final)),
                (self._cycles_served / self._cycles, 1.0),
                (orders, demand),
                (sums["sold"] * self._cycles_a_year, stock),
            ],
        )


class ByCycle:
    """Moments over replications, as moment × variant × measure × cycle."""

    def __init__(self, names: tuple[str, ...], variants: int, cycles: int, count: int) -> None:
        self.moments = np.zeros((6, variants, len(names), cycles))
        self._names = names
        self._count = count

    def add(self, variant: int, page: Record, **derived: Real) -> None:
        rows = rows_of(page)
        for at, name in enumerate(self._names):
            parts = RATES.get(name, (name,))
            values = (derived[part] if part in derived else getattr(page, part) for part in parts)
            found = moments(self._count, *values)
            if isinstance(page.cycle, int):
                self.moments[:, variant, at, rows.start] = found
            else:
                self.moments[:, variant, at, rows] = np.broadcast_arrays(page.cycle[:, 0], *found)[
                    1:
                ]


class Worth:
    """Profit since the end of warm-up, with the closing value that stopping now would add."""

    def __init__(self, plan: Plan) -> None:
        self._warmup = plan.scenario.warmup
        self._sum: Real = -_opening_value(plan)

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
        self._spare = iter(np.empty((len(names) if count > 1 else 0, cycles, count)))

    def add(self, page: Record) -> None:
        rows = rows_of(page)
        for name, table in self.columns.items():
            values = page.column(name)
            if type(values) is np.ndarray and table.shape[1] < self._count:
                narrow, table = table, next(self._spare)
                table[: rows.start] = narrow[: rows.start]
                self.columns[name] = table
            table[rows] = values


class _Latest:
    """For each cycle and replication, the latest cycle so far in which something was so."""

    def __init__(self, count: int, before: float = -math.inf) -> None:
        self.last: Array = np.full(count, before)

    def update(self, cycles: Array, so: Real) -> Array:
        latest: Array = np.maximum(np.where(so, cycles, -math.inf), self.last)
        if len(latest) > 1:
            latest = np.maximum.accumulate(latest, axis=0)
        self.last = latest[-1]
        return latest


class Resilience:
    """A run beside its undisturbed twin.

    A setback is an unbroken spell of impaired cycles that starts while a disruption is felt:
    from its start until the orders of its time are due and net stock is back at the twin's.
    After that the two may order out of phase, and each has stockouts that the other has not.
    """

    def __init__(self, plan: Plan, count: int) -> None:
        self._scenario = plan.scenario
        self._count = count
        self._regimes = plan.regimes
        self._worst = np.ones((2, count))
        self._impaired = np.zeros(count)
        self._setbacks = np.zeros(count)
        self._behind = np.zeros((1, count), dtype=bool)
        self._disrupted, self._restocked = _Latest(count), _Latest(count, 0.0)
        self._hit, self._unimpaired = _Latest(count), _Latest(count)

    def add(self, page: Record, twin: Record) -> None:
        rows = rows_of(page)
        cycles = np.arange(rows.start + 1.0, rows.stop + 1.0)[:, None]
        shape = (len(cycles), self._count)
        # Where there was no demand, none went unmet.
        fills = np.array(
            [np.broadcast_to(ratio(each.served, each.demand, 1.0), shape) for each in (page, twin)]
        )
        impaired = fills[0] < fills[1] - IMPAIRED
        hit = self._hit.update(cycles, impaired & self._felt(cycles, page, twin))
        in_setback = hit > self._unimpaired.update(cycles, ~impaired)
        if rows.stop <= self._scenario.warmup:
            return
        self._worst = np.minimum(self._worst, fills.min(axis=1))
        behind = np.concatenate([self._behind[-1:], in_setback])
        self._impaired += behind[1:].sum(axis=0)
        self._setbacks += (behind[1:] & ~behind[:-1]).sum(axis=0)
        self._behind = behind

    def _felt(self, cycles: Array, page: Record, twin: Record) -> Real:
        """Whether each cycle opens before the run has got over its latest disruption."""
        due = self._disrupted.update(cycles, page.disrupted) + self._delivery_cycles
        deficit = (twin.on_hand - twin.backlog) - (page.on_hand - page.backlog)
        before = self._restocked.last
        restocked = self._restocked.update(cycles, deficit <= IMPAIRED * twin.demand + _ROUNDING)
        return np.vstack([before, restocked[:-1]]) < due

    @cached_property
    def _delivery_cycles(self) -> int:
        """The cycles within which nearly every undisturbed order arrives."""

        def longest(days: Iterable[Uncertain]) -> float:
            return max(float(law_of(each).quantile(0.99)) for each in days)

        every = [regime.scenario for regime in self._regimes.values()]
        paperwork = longest(kind.paperwork_days for each in every for kind in each.contracts.kinds)
        lead = longest(supplier.lead_days for each in every for supplier in each.suppliers)
        return math.ceil((paperwork + lead) / self._scenario.cycle_days)

    def moments(self, profit_lost: Array) -> Array:
        recovery = self._impaired * self._scenario.cycle_days, self._setbacks
        before = [(values, 1.0) for values in (profit_lost, *self._worst)]
        after = [(values, 1.0) for values in (self._setbacks, self._behind[-1].astype(float))]
        return _stack(self._count, [*before, recovery, *after])
