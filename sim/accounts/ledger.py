"""A site's double-entry ledger. Amounts are floats or arrays."""

from collections.abc import Callable
from typing import TypeAlias

from sim.numeric import Real, less

GAINS = ("revenue", "salvage", "supplier_fines")
COSTS = (
    "procurement_cost",
    "stockout_penalty",
    "holding_cost",
    "adoption_cost",
    "transaction_cost",
    "financing_cost",
)
_BALANCES = ("cash", "escrow", "payables_smart", "payables_conventional", "receivables", "earnings")
ACCOUNTS = (*GAINS, *COSTS, *_BALANCES)
(
    REVENUE,
    SALVAGE,
    SUPPLIER_FINES,
    PROCUREMENT_COST,
    STOCKOUT_PENALTY,
    HOLDING_COST,
    ADOPTION_COST,
    TRANSACTION_COST,
    FINANCING_COST,
    CASH,
    ESCROW,
    PAYABLES,  # plus the contract's kind
    INVOICES,
    RECEIVABLES,
    EARNINGS,
) = range(len(ACCOUNTS))
Journal: TypeAlias = Callable[[int, int, Real, str], None]  # debit, credit, amount, memo


class Ledger:
    """Balances are debits less credits, so that together they sum to zero."""

    def __init__(self, journal: Journal | None = None) -> None:
        self.balances: list[Real] = [0.0] * len(ACCOUNTS)
        self.journal = journal

    def post(self, debit: int, credit: int, amount: Real, memo: str) -> None:
        if type(amount) is float and not amount:
            return
        balances = self.balances
        # Not in place: an array here may already be part of a closed cycle's record.
        balances[debit] = balances[debit] + amount
        balances[credit] = balances[credit] - amount
        if self.journal:
            self.journal(debit, credit, amount, memo)

    def close(self) -> tuple[list[Real], Real]:
        """Move the cycle's gains and costs to earnings. Returns their balances, and profit."""
        balances = self.balances
        terms = balances[:CASH]
        profit = less(0.0, *terms)
        balances[:CASH] = [0.0] * CASH
        balances[EARNINGS] = balances[EARNINGS] - profit
        return terms, profit

    def imbalance(self) -> Real:
        """The sum of all balances, which is zero in sound books."""
        return -less(0.0, *self.balances[CASH:])
