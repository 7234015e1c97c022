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
    PAYABLES,  # on smart contracts; PAYABLES + CONVENTIONAL is the next account, INVOICES
    INVOICES,
    RECEIVABLES,
    EARNINGS,
) = range(len(ACCOUNTS))
Journal: TypeAlias = Callable[[int, int, Real, str], None]  # debit, credit, amount, memo


class Ledger:
    """The balance of each of the `ACCOUNTS`, as debits less credits, so that they sum to zero.

    If a `journal` is given, it is called with every posting.
    """

    def __init__(self, journal: Journal | None = None) -> None:
        self.balances: list[Real] = [0.0] * len(ACCOUNTS)
        self.journal = journal

    def post(self, debit: int, credit: int, amount: Real, memo: str) -> None:
        """Debit one account and credit another by `amount`. `memo` describes it in the journal."""
        if type(amount) is float and not amount:
            return
        balances = self.balances
        # Not in place: an array here may already be part of a closed cycle's record.
        balances[debit] = balances[debit] + amount
        balances[credit] = balances[credit] - amount
        if self.journal:
            self.journal(debit, credit, amount, memo)

    def close(self) -> tuple[list[Real], Real]:
        """Move the cycle's gains and costs to earnings. Return their balances, and the profit."""
        balances = self.balances
        terms = balances[:CASH]
        profit = less(0.0, *terms)
        balances[:CASH] = [0.0] * CASH
        balances[EARNINGS] = balances[EARNINGS] - profit
        return terms, profit

    def imbalance(self) -> Real:
        """Return the sum of all balances after a close, which is zero in sound books."""
        return -less(0.0, *self.balances[CASH:])
