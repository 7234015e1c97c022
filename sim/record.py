"""The cycle log: what is written down at a close, and the columns that follow from it."""

from typing import NamedTuple

from sim.ledger import COSTS, GAINS
from sim.numeric import Real, ratio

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


class Record(NamedTuple):
    """One cycle or a page of them.

    A field is a float, an array over replications, or an array of cycle × replication.
    """

    cycle: Real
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
    level: Real  # that the policy ordered up to; NaN if it has none
    accrued_profit: Real  # profit, with the change in closing value
    closing_value: Real
    disrupted: Real  # whether any disruption was in force during the cycle
    # For the audit alone.
    imbalance: Real
    open_escrow: Real
    gross_units: Real
    gross_value: Real

    @property
    def served(self) -> Real:
        return self.demand - self.unmet

    def column(self, name: str) -> Real:
        if name not in RATES:
            return getattr(self, name)
        top, bottom = RATES[name]
        return ratio(getattr(self, top), getattr(self, bottom))
