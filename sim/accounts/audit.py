"""The laws that hold at every close. A breach raises, and no result is returned."""

import numpy as np

from sim.accounts.record import Record
from sim.errors import InvariantError
from sim.numeric import Real, less

_RELATIVE = 1e-9
_ABSOLUTE = 1e-6


class Audit:
    """Checks the pages of one run in order, carrying its sums from page to page."""

    def __init__(self, initial: float) -> None:
        self._sums: dict[str, Real] = {
            "stock": initial,
            "orders": 0.0,
            "demand": 0.0,
            "profit": 0.0,
        }

    def check(self, page: Record) -> None:
        orders = self._to_date("orders", page.ordered - page.resolved)
        stock = self._to_date("stock", less(page.received, page.sold, page.salvaged))
        demand = self._to_date("demand", less(page.demand, page.sold, page.lost))
        profit = self._to_date("profit", page.profit)
        units = {
            "ordered = received + missing + on order": orders - page.on_order,
            "initial + received = sold + salvaged + on hand": stock - page.on_hand,
            "demand = sold + lost + backlog": demand - page.backlog,
        }
        money = {
            "the accounts sum to zero": page.imbalance,
            "escrow = what open smart contracts hold": page.escrow - page.open_escrow,
            "cumulative profit = cash + escrow − payables": (
                less(profit, page.cash, page.escrow - page.payables)
            ),
        }
        for law, gap in (units | money).items():
            flat = np.ravel(gap)
            if np.einsum("i,i", flat, flat) <= _ABSOLUTE**2:
                continue
            if law in units:
                scale = page.gross_units + page.demand + page.on_hand + page.salvaged + page.backlog
            else:
                scale = page.gross_value + abs(page.cash) + page.revenue + page.stockout_penalty
            broken = ~(np.abs(gap) <= _ABSOLUTE + _RELATIVE * np.asarray(scale))
            if broken.any():
                cycle = np.broadcast_to(page.cycle, broken.shape)[broken].min()
                raise InvariantError(
                    f"At the close of cycle {cycle:.0f}, '{law}' fails by "
                    f"{np.max(np.abs(gap)):g}. This is a fault in procuresim: please report it."
                )

    def _to_date(self, name: str, flow: Real) -> Real:
        if np.ndim(flow) < 2:
            self._sums[name] = self._sums[name] + flow
            return self._sums[name]
        running = self._sums[name] + np.cumsum(flow, axis=0)
        self._sums[name] = running[-1]
        return running
