"""The invariants that hold at every close. A breach raises, and no result is returned."""

from collections import defaultdict

import numpy as np

from sim.accounts.record import Record
from sim.errors import InvariantError
from sim.network import StockPoint
from sim.numeric import Array, Real, less

_RELATIVE = 1e-9
_ABSOLUTE = 1e-6


class Audit:
    """Checks that units and money are conserved, given the opening stock, orders and backlog."""

    def __init__(self, initial: Real, on_order: Real = 0.0, backlog: Real = 0.0) -> None:
        opening = {"stock": initial, "orders": on_order, "demand": backlog}
        self._sums: dict[str, Real] = defaultdict(float, opening)

    @classmethod
    def of(cls, point: StockPoint) -> "Audit":
        """Return the audit of a run of this stock point."""
        return cls(point.inventory.initial, point.on_order, point.inventory.initial_backlog)

    def check(self, record: Record) -> None:
        """Check the next record, of one or more cycles. Raise `InvariantError` on a breach."""
        orders = self._to_date("orders", record.ordered - record.resolved)
        stock = self._to_date("stock", less(record.received, record.sold, record.salvaged))
        demand = self._to_date("demand", less(record.demand, record.sold, record.lost))
        profit = self._to_date("profit", record.profit)
        units = {
            "ordered = received + missing + on order": orders - record.on_order,
            "initial + received = sold + salvaged + on hand": stock - record.on_hand,
            "demand = sold + lost + backlog": demand - record.backlog,
        }
        money = {
            "the accounts sum to zero": record.imbalance,
            "escrow = what open smart contracts hold": record.escrow - record.open_escrow,
            "cumulative profit = cash + escrow + receivables − payables": (
                less(profit, record.cash, record.escrow - record.payables, record.receivables)
            ),
        }
        for invariant, gap in (units | money).items():
            if isinstance(gap, float) and abs(gap) <= _ABSOLUTE:
                continue
            flat = np.ravel(gap)
            if np.einsum("i,i", flat, flat) <= _ABSOLUTE**2:
                continue
            if invariant in units:
                scale = record.gross_units + record.demand + record.on_hand
                scale = scale + record.salvaged + record.backlog
            else:
                scale = record.gross_value + np.abs(record.cash)
                scale = scale + record.revenue + record.stockout_penalty
            broken = ~(np.abs(gap) <= _ABSOLUTE + _RELATIVE * np.asarray(scale))
            if broken.any():
                cycle = np.broadcast_to(record.cycle, broken.shape)[broken].min()
                raise InvariantError(
                    f"At the close of cycle {cycle:.0f}, '{invariant}' fails by "
                    f"{np.max(np.abs(gap)):g}. This is a fault in procuresim: please report it."
                )

    def _to_date(self, name: str, flow: Real) -> Real:
        """Add a flow to the named running total, and return the total at each close."""
        if not isinstance(flow, np.ndarray) or flow.ndim < 2:
            self._sums[name] = self._sums[name] + flow
            return self._sums[name]
        running: Array = self._sums[name] + np.cumsum(flow, axis=0)
        self._sums[name] = running[-1]
        return running
