"""The cycle log: what is written down at a close, and the columns that follow from it."""

from struct import Struct
from typing import Any, NamedTuple

import numpy as np

from sim.accounts.ledger import COSTS, GAINS
from sim.numeric import Array, Real, Truth, pick, ratio

UNITS = ("ordered", "received", "missing", "demand", "sold", "unmet", "salvaged")
# Each rate, with its numerator and denominator; totals are ratios of their sums.
RATES = {
    "fill_rate": ("served", "demand"),
    "stockout_rate": ("unmet", "demand"),
    "penalty_rate": ("missing", "resolved"),
    "late_rate": ("late", "resolved"),
}
COLUMNS = (
    "full_adoption_cost",
    "alpha",
    *UNITS,
    "on_hand",
    "backlog",
    "on_order",
    *RATES,
    *GAINS,
    *COSTS,
    "profit",
    "cash",
    "escrow",
    "payables",
    "level",
    "accrued_profit",
)
SELLER_COLUMNS = ("in_transit", "receivables")  # which only a scenario with sites has


class Record(NamedTuple):
    """The flows and closing balances of one cycle, or of several consecutive cycles.

    A field is a float, an array over replications, or an array of cycle × replication.
    docs/results.md defines the fields that are columns of the results.
    """

    cycle: int | Array
    full_adoption_cost: Real
    alpha: Real
    ordered: Real
    received: Real
    missing: Real
    resolved: Real  # units of the contracts that were delivered or cancelled
    late: Real
    demand: Real
    sold: Real
    unmet: Real
    lost: Real
    salvaged: Real
    on_hand: Real
    backlog: Real
    on_order: Real
    revenue: Real
    salvage: Real
    supplier_fines: Real
    procurement_cost: Real
    stockout_penalty: Real
    holding_cost: Real
    adoption_cost: Real
    transaction_cost: Real
    financing_cost: Real
    profit: Real
    cash: Real
    escrow: Real
    payables: Real
    level: Real  # the policy's order-up-to level; NaN if it has none
    accrued_profit: Real  # profit plus the change in closing value
    closing_value: Real
    disrupted: Truth  # whether any disruption was in force during the cycle
    # Only the audit reads these four.
    imbalance: Real
    open_escrow: Real
    gross_units: Real
    gross_value: Real
    # These two are zero unless the site sells to other sites.
    in_transit: Real = 0.0  # units committed to its buyers, and not yet delivered
    receivables: Real = 0.0

    @property
    def served(self) -> Real:
        """The units of the cycle's demand that were met from stock at once."""
        return self.demand - self.unmet

    def of(self, replications: slice) -> "Record":
        """Return one cycle's record for a slice of the replications."""
        values: list[Any] = [*self]
        return Record._make(pick(value, replications) for value in values)

    def column(self, name: str) -> Real:
        """Return the field of this name, or the rate, which is NaN where it would be 0 ÷ 0."""
        if name not in RATES:
            values: Real = getattr(self, name)
            return values
        numerator, denominator = RATES[name]
        return ratio(getattr(self, numerator), getattr(self, denominator))


# Packing a record is several times as quick as letting NumPy convert it.
_ROW = Struct(f"{len(Record._fields)}d")


class CycleLog:
    """One replication's records, packed as plain numbers to take a quarter of the memory."""

    last: Record

    def __init__(self) -> None:
        self.closed = 0  # cycles
        self._packed = bytearray()

    def append(self, record: Record) -> None:
        """Add the record of the cycle that has just closed."""
        self._packed += _ROW.pack(*record)
        self.last = record
        self.closed += 1

    def __getitem__(self, index: int) -> Record:
        """Return the record of a cycle, counted from 0."""
        return Record._make(_ROW.unpack_from(self._packed, index * _ROW.size))

    def release(self) -> Array:
        """Return all the records as an array of field × cycle, and give up their memory."""
        packed, self._packed = self._packed, bytearray()
        return np.frombuffer(packed).reshape(self.closed, -1).T
