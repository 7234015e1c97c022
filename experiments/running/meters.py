"""What is measured while the records go by, so that no row need be kept."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TypeGuard

import numpy as np

from agents.plan import Plan
from experiments.running.moments import moments
from sim.accounts.books import DAYS_PER_YEAR
from sim.accounts.ledger import COSTS, GAINS
from sim.accounts.record import RATES, UNITS, Record
from sim.accounts.valuation import Valuation
from sim.distributions import Uncertain, distribution_of
from sim.numeric import Array, Real, Truth, only_if, present, ratio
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
RESILIENCE = (
    *("profit_lost", "worst_fill_rate", "worst_fill_rate_undisturbed"),
    *("recovery_days", "setbacks", "unrecovered"),
)
# A cycle counts as impaired when its fill rate is this far below the undisturbed twin's.
IMPAIRED = 0.01
# Units below this share of the flow beside them are rounding error.
_ROUNDING = 1e-9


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


def _stack(count: int, pairs: Iterable[tuple[Real, Real]]) -> Array:
    return np.array([moments(count, top, bottom) for top, bottom in pairs], dtype=float).T


def _summed(values: Real) -> Real:
    """Over a record's cycles, in order, so that both engines round alike."""
    return _last(np.cumsum(values, axis=0)) if _is_table(values) else values


def _opening_value(plan: Plan) -> Real:
    return Valuation(plan.scenario, plan.first_unit_cost).opening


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
        return variance * (variance > (_ROUNDING * mean) ** 2) + 0.0


class Totals:
    """Each replication's sums over the cycles after warm-up, for each candidate in a plan."""

    def __init__(self, plan: Plan, count: int, candidates: int = 1) -> None:
        self._shape = candidates, count
        self._warmup = plan.scenario.warmup
        self._cycles = plan.scenario.cycles - self._warmup
        self._sums: dict[str, Real] = dict.fromkeys((*PER_CYCLE, "resolved", "late"), 0.0)
        self._opening_value: Real = _opening_value(plan)
        self._cycles_a_year = DAYS_PER_YEAR / plan.scenario.cycle_days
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
        self._cycles_served += _summed(1.0 * (record.unmet <= _ROUNDING * record.demand))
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
        found = np.empty((candidates, 6, len(TOTALS)))
        for at, name in enumerate(TOTALS):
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
        stock = only_if(sums["on_hand"] > _ROUNDING * sums["sold"], sums["on_hand"])
        return {
            **{name: (sums[name] / cycles, 1.0) for name in PER_CYCLE},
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

    def __init__(self, plan: Plan) -> None:
        self._warmup = plan.scenario.warmup
        self._sum: Real = -_opening_value(plan)

    def to_date(self, record: Record) -> Real:
        if rows_of(record).stop <= self._warmup:
            self._sum = -_last(record.closing_value)
            return 0.0
        profit = record.profit
        running = self._sum + (np.cumsum(profit, axis=0) if _is_table(profit) else profit)
        self._sum = _last(running)
        return running + record.closing_value


class Rows:
    """Chosen columns as cycle × replication; one value a cycle while all replications agree."""

    def __init__(self, names: tuple[str, ...], cycles: int, count: int) -> None:
        self.columns = {name: np.zeros((cycles, 1)) for name in names}
        self._count = count
        # One block, since the system hands that out faster, and only the parts that are written.
        self._spare = iter(np.empty((len(names) if count > 1 else 0, cycles, count)))

    def add(self, record: Record) -> None:
        rows = rows_of(record)
        for name, table in self.columns.items():
            values = record.column(name)
            if type(values) is np.ndarray and table.shape[1] < self._count:
                narrow, table = table, next(self._spare)
                table[: rows.start] = narrow[: rows.start]
                self.columns[name] = table
            table[rows] = values


class Courses:
    """Chosen columns after warm-up, as variant × column × cycle × replication."""

    def __init__(
        self, names: tuple[str, ...], variants: int, scenario: Scenario, count: int
    ) -> None:
        self.values = np.empty((variants, len(names), scenario.cycles - scenario.warmup, count))
        self._names = names
        self._warmup = scenario.warmup

    def add(self, lanes: Sequence[list[int]], records: Sequence[Record]) -> None:
        """Each record holds the variants of its lane."""
        rows = rows_of(records[0])
        if rows.stop <= self._warmup:
            return
        cycles = slice(rows.start - self._warmup, rows.stop - self._warmup)
        for variants, record in zip(lanes, records, strict=True):
            shape = len(variants), -1, self.values.shape[-1]
            for at, name in enumerate(self._names):
                found = record.column(name)
                self.values[variants, at, cycles] = (
                    np.reshape(found, shape) if np.ndim(found) else found
                )


def cycles_to_deliver(regimes: Sequence[Scenario]) -> int:
    """The cycles within which nearly every undisturbed order arrives."""

    def longest(days: Iterable[Uncertain]) -> float:
        return max(float(distribution_of(each).quantile(0.99)) for each in days)

    paperwork = longest(kind.paperwork_days for each in regimes for kind in each.contracts.kinds)
    lead = longest(supplier.lead_days for each in regimes for supplier in each.suppliers)
    return math.ceil((paperwork + lead) / regimes[0].cycle_days)


class _Latest:
    """For each cycle and replication, the latest cycle so far in which something was so."""

    def __init__(self, count: int, before: float = -math.inf) -> None:
        self.last: Array = np.full(count, before)

    def update(self, cycles: Array, so: Truth) -> Array:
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

    def add(self, record: Record, twin: Record) -> None:
        rows = rows_of(record)
        cycles = np.arange(rows.start + 1.0, rows.stop + 1.0)[:, None]
        shape = (len(cycles), self._count)
        # Where there was no demand, none went unmet.
        fills = np.array(
            [
                np.broadcast_to(ratio(each.served, each.demand, 1.0), shape)
                for each in (record, twin)
            ]
        )
        impaired = fills[0] < fills[1] - IMPAIRED
        hit = self._hit.update(cycles, impaired & self._felt(cycles, record, twin))
        in_setback = hit > self._unimpaired.update(cycles, ~impaired)
        if rows.stop <= self._scenario.warmup:
            return
        self._worst = np.minimum(self._worst, fills.min(axis=1))
        behind = np.concatenate([self._behind[-1:], in_setback])
        self._impaired += behind[1:].sum(axis=0)
        self._setbacks += (behind[1:] & ~behind[:-1]).sum(axis=0)
        self._behind = behind

    def _felt(self, cycles: Array, record: Record, twin: Record) -> Truth:
        """Whether each cycle opens before the run has got over its latest disruption."""
        due = self._disrupted.update(cycles, record.disrupted) + self._delivery_cycles
        deficit = (twin.on_hand - twin.backlog) - (record.on_hand - record.backlog)
        before = self._restocked.last
        restocked = self._restocked.update(cycles, deficit <= IMPAIRED * twin.demand + _ROUNDING)
        return np.vstack([before, restocked[:-1]]) < due

    @cached_property
    def _delivery_cycles(self) -> int:
        return cycles_to_deliver([regime.scenario for regime in self._regimes.values()])

    def moments(self, profit_lost: Array) -> Array:
        recovery = self._impaired * self._scenario.cycle_days, self._setbacks
        before = [(values, 1.0) for values in (profit_lost, *self._worst)]
        after = [(values, 1.0) for values in (self._setbacks, self._behind[-1].astype(float))]
        return _stack(self._count, [*before, recovery, *after])
