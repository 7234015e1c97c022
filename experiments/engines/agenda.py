"""The batch engine's scheduling of contracts.

Without users' processes, a contract's whole life is known when it is placed. So its effects are
worked out at once, and entered under the cycles in which they will fall.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from experiments.engines.due import Slots, Timeline
from sim.accounts.books import Books
from sim.numeric import Real, less, minimum, present, times
from sim.scenario.tables import CONVENTIONAL, SMART, Fines, Terms
from sim.time.calendar import Calendar
from sim.time.conditions import BatchConditions
from sim.trade.clauses import ContractDraws
from sim.trade.fate import fate

_RESOLVED = ("units", "missing", "late", "value", "fine")
_CLAIMED = ("shortfall_cost", "dispute_cost")
_SETTLED = ("escrow", "settled_value", "settled_fine", "withheld")


class _When(NamedTuple):
    slot: Slots
    cycle: Slots  # from 0
    elapsed: Real  # days since that cycle began


class Agenda:
    def __init__(self, calendar: Calendar, conditions: BatchConditions, width: int) -> None:
        self._calendar = calendar
        self._conditions = conditions
        self._arrivals = Timeline(width)
        self._missed_at_open = Timeline(width)
        self._lines: list[defaultdict[str, Timeline]] = [
            defaultdict(lambda: Timeline(width)) for _ in (SMART, CONVENTIONAL)
        ]

    def enter(
        self,
        placed: float,
        supplier: str,
        kind: int,
        terms: Terms,
        fines: Fines,
        draws: ContractDraws,
        units: Real,
        price: Real,
    ) -> None:
        """Schedule one contract for each replication; where `units` is zero it has no effect."""
        agreed = supplier, kind, terms, fines, draws, units, price
        day, paid_on, missing, late, value, fine, disputed = fate(
            self._calendar, self._conditions, placed, *agreed
        )
        resolved, settled = self._when(day), self._when(paid_on)

        escrow = times(price, units) if kind == SMART else 0.0
        claims = times(terms.shortfall_cost, missing)
        withheld = minimum(fine, value) if present(fine) else 0.0
        lines = self._lines[kind]
        amounts = units, missing, late, value, fine, claims, terms.dispute_cost * disputed
        for name, amount in zip((*_RESOLVED, *_CLAIMED), amounts, strict=True):
            lines[name].add(resolved.cycle, amount)
        for name, amount in zip(_SETTLED, (escrow, value, fine, withheld), strict=True):
            lines[name].add(settled.cycle, amount)
        self._arrivals.add(resolved.slot, less(units, missing))
        if kind == CONVENTIONAL and present(resolved.elapsed):
            lines["money_days"].add(resolved.cycle, value * resolved.elapsed)
        if present(settled.elapsed):
            released = escrow if kind == SMART else value
            lines["money_days"].add(settled.cycle, -released * settled.elapsed)
        # A delivery on a later boundary comes before that cycle's order, which must allow for it.
        at_open = (resolved.elapsed == 0) & (self._calendar.snap(day) > placed)
        if present(at_open):
            self._missed_at_open.add(resolved.cycle, missing * at_open)

    def missed_at_open(self, cycle: int) -> Real:
        """Units found missing at the instant the cycle opens. Ask before that cycle's orders."""
        return self._missed_at_open.peek(cycle - 1)

    def arrivals(self, slot: int) -> Real:
        return self._arrivals.take(slot)

    def book(self, cycle: int, books: Books) -> None:
        """Enter in the books all that fell due in a cycle."""
        self._missed_at_open.take(cycle - 1)
        for kind, lines in enumerate(self._lines):
            if lines:
                due = defaultdict(
                    float, {name: line.take(cycle - 1) for name, line in lines.items()}
                )
                books.resolve(kind, *(due[name] for name in _RESOLVED))
                books.pay_claims(kind, *(due[name] for name in _CLAIMED))
                books.settle(kind, *(due[name] for name in _SETTLED))
                books.money_days[kind] = due["money_days"]

    def open_escrow(self) -> Real:
        return self._lines[SMART]["escrow"].pending() if self._lines[SMART] else 0.0

    def _when(self, day: Real) -> _When:
        calendar = self._calendar
        # All that lies past the horizon waits in one slot, which is never taken.
        instant = minimum(calendar.snap(day), calendar.horizon)
        slot = calendar.slot(instant)
        slot = slot.astype(np.int64) if isinstance(slot, np.ndarray) else int(slot)
        cycle = slot // calendar.parts
        return _When(slot, cycle, instant - calendar.start_of(cycle * calendar.parts))
