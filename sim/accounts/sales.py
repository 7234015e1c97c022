"""The books of a site that sells to other sites."""

import math

from sim.accounts.books import Books, Tally, without_dust
from sim.accounts.ledger import (
    CASH,
    FINANCING_COST,
    HOLDING_COST,
    RECEIVABLES,
    REVENUE,
    STOCKOUT_PENALTY,
    SUPPLIER_FINES,
    TRANSACTION_COST,
    Ledger,
)
from sim.accounts.record import Record
from sim.network import StockPoint
from sim.numeric import Real, Truth, absolute, only_if, plus, present, times

# A difference below this share of the amounts compared is rounding error.
_NEGLIGIBLE = 2e-10


class Sales:
    """One cycle's business with other sites, in units or money."""

    ordered: Real = 0.0
    unmet: Real = 0.0  # of those, not committed at once
    committed: Real = 0.0
    lapsed: Real = 0.0  # cancelled while they waited
    resolved: Real = 0.0  # delivered or cancelled, as are the next three
    missing: Real = 0.0
    late: Real = 0.0
    value: Real = 0.0
    fines: Real = 0.0  # settled
    # Each change in receivables, times the days of the cycle gone by.
    money_days: Real = 0.0


class SellerBooks(Books):
    """To its record, buyers' orders are demand, and a unit is sold once it is committed."""

    closed_sales: Sales  # of the cycle last closed

    def __init__(self, point: StockPoint, unit_cost: Real, ledger: Ledger) -> None:
        super().__init__(point, unit_cost, ledger)
        self.owed: Real = 0.0  # units that buyers wait for
        self._gross_orders: Real = 0.0
        self._gross_sales: Real = 0.0

    def _open(self) -> None:
        super()._open()
        self.sales = Sales()

    @property
    def position(self) -> Real:
        # A site that holds no stock has as much on order as it owes, and must not order the dust.
        position = super().position - self.owed
        return only_if(absolute(position) > _NEGLIGIBLE * self.owed, position) + 0.0

    def take_order(self, units: Real) -> None:
        self.sales.ordered = self.sales.ordered + units
        self.owed = self.owed + units

    def commit(self, units: Real, unmet: Real) -> None:
        """Stock leaves the shelf for waiting orders. Of the cycle's own, `unmet` must wait on."""
        self.sales.committed, self.sales.unmet = units, unmet
        left = self.on_hand - units
        self.on_hand = only_if(left > _NEGLIGIBLE * units, left) + 0.0
        self.owed = self.owed - units
        self.in_transit = self.in_transit + units
        if self._shelf:
            self._shelf.withdraw(units, self.on_hand)

    def lapse(self, units: Real) -> None:
        """Units that still waited are cancelled."""
        self.sales.lapsed = plus(self.sales.lapsed, units)
        self.owed = self.owed - units

    def invoice(
        self, units: Real, sent: Real, missing: Real, late: Real, value: Real, fine: Real
    ) -> None:
        """A delivery or a cancellation of `units`, of which `sent` had been committed."""
        sales = self.sales
        sales.resolved = sales.resolved + units
        sales.missing = plus(sales.missing, missing)
        sales.late = plus(sales.late, late)
        sales.value = sales.value + value
        self.in_transit = self.in_transit - sent
        self.fines_open = self.fines_open - fine
        self.ledger.post(RECEIVABLES, REVENUE, value, "goods delivered")

    def credit_saving(self, amount: Real) -> None:
        """The cut in a buyer's price is a real saving, and so costs the seller nothing."""
        self.ledger.post(CASH, TRANSACTION_COST, amount, "saving passed on")

    def collect(self, value: Real, fine: Real, withheld: Real) -> None:
        """Be paid for the goods less the part of the fine `withheld`; the rest is paid in cash."""
        post = self.ledger.post
        if present(fine):
            self.sales.fines = self.sales.fines + fine
            self.fines_open = self.fines_open + fine
            post(SUPPLIER_FINES, RECEIVABLES, withheld, "fine withheld")
            post(SUPPLIER_FINES, CASH, fine - withheld, "fine paid in cash")
        post(CASH, RECEIVABLES, value - withheld, "payment received")

    def close(
        self,
        cycle: int,
        alpha: Real,
        full_cost: Real,
        open_escrow: Real,
        level: Real = math.nan,
        disrupted: Truth = True,
    ) -> tuple[Record, tuple[Tally, Tally]]:
        sales = self.closed_sales = self.sales
        self._gross_orders = self._gross_orders + sales.ordered
        self._gross_sales = self._gross_sales + sales.value
        self.owed = without_dust(self.owed, self._gross_orders)
        self.in_transit = without_dust(self.in_transit, self._gross_orders)
        receivables = without_dust(self.ledger.balances[RECEIVABLES], self._gross_sales)
        post, money_days = self.ledger.post, receivables * self.cycle_days - sales.money_days
        post(HOLDING_COST, CASH, times(self._holding, self.in_transit), "holding cost in transit")
        post(STOCKOUT_PENALTY, CASH, times(self._penalty, self.owed), "penalty on orders waiting")
        post(FINANCING_COST, CASH, times(self.daily_interest, money_days), "interest on sales")
        record, tallies = super().close(cycle, alpha, full_cost, open_escrow, level, disrupted)
        whole = record._replace(
            demand=plus(record.demand, sales.ordered),
            sold=plus(record.sold, sales.committed),
            unmet=plus(record.unmet, sales.unmet),
            lost=plus(record.lost, sales.lapsed),
            backlog=plus(record.backlog, self.owed),
            in_transit=self.in_transit,
            receivables=receivables,
            gross_units=record.gross_units + self._gross_orders,
            gross_value=record.gross_value + self._gross_sales,
        )
        return whole, tallies
