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
from sim.accounts.shelf import DatedShelf, Lots
from sim.network import StockPoint
from sim.numeric import Real, Truth, absolute, less, only_if, plus, present, ratio, times

# A difference below this share of the amounts compared is rounding error.
_NEGLIGIBLE = 2e-10


class Sales:
    """One cycle's business with other sites, in units or money."""

    placed: Real = 0.0  # units that buyers ordered, whether or not the seller has seen them yet
    ordered: Real = 0.0  # units in the orders that the seller saw
    unmet: Real = 0.0  # the ordered units that could not be committed at once
    committed: Real = 0.0
    lapsed: Real = 0.0  # units cancelled while they waited for stock
    resolved: Real = 0.0  # this field and the next three count contracts delivered or cancelled
    missing: Real = 0.0
    late: Real = 0.0
    value: Real = 0.0
    fines: Real = 0.0  # settled in this cycle
    # For interest: the sum of each change in receivables times the days of the cycle before it.
    money_days: Real = 0.0


class SellerBooks(Books):
    """The books of a stock point that supplies other stock points.

    In its record, the buyers' orders count as demand, and a unit counts as sold once it is
    committed to an order.
    """

    closed_sales: Sales  # of the cycle last closed

    def __init__(self, point: StockPoint, unit_cost: Real, ledger: Ledger) -> None:
        super().__init__(point, unit_cost, ledger)
        self.owed: Real = 0.0  # units that buyers wait for
        self.unseen: Real = 0.0  # units in orders that have yet to reach the seller
        self._newly_seen: Real = 0.0
        self._gross_orders: Real = point.in_transit
        self._gross_sales: Real = 0.0

    def adopt(self, point: StockPoint) -> None:
        """Use this stock point's prices and costs from now on, as after a scheduled change."""
        super().adopt(point)
        cost = point.inventory.transit_holding_cost
        self._transit_holding = None if cost is None else cost / point.steps

    def _open(self) -> None:
        super()._open()
        self.sales = Sales()
        self._accrued_in_transit: Real = 0.0
        self._accrued_owed: Real = 0.0

    @property
    def position(self) -> Real:
        """The inventory position in units, less the units that buyers are waiting for."""
        # A stockless site has as much on order as it owes, and must not order the rounding error.
        position = super().position - self.owed
        return only_if(absolute(position) > _NEGLIGIBLE * self.owed, position) + 0.0

    def expect_order(self, units: Real, is_new: bool) -> None:
        """Count `units` that a buyer has ordered, in this cycle if `is_new`, or before the run."""
        if is_new:
            self.sales.placed = plus(self.sales.placed, units)
        self.unseen = plus(self.unseen, units)
        self._gross_orders = self._gross_orders + units

    def take_order(self, units: Real) -> None:
        """Book an order of `units` that the seller now sees, and that waits for its stock."""
        self.unseen = 0.0 if self.unseen is units else self.unseen - units
        self.sales.ordered = plus(self.sales.ordered, units)
        self._newly_seen = plus(self._newly_seen, units)
        self.owed = self.owed + units

    def newly_seen_orders(self) -> Real:
        """Return the units in the orders that the seller has seen since the previous call."""
        units, self._newly_seen = self._newly_seen, 0.0
        return units

    def commit(self, units: Real, unmet: Real) -> Lots | None:
        """Move stock from the shelf into transit, for orders that were waiting.

        Args:
            units: The units committed in this step.
            unmet: The units first seen in this step that must go on waiting.

        Returns:
            The share of the committed units that has each expiry date, if the stock is dated.
        """
        sales = self.sales
        sales.committed, sales.unmet = plus(sales.committed, units), plus(sales.unmet, unmet)
        left = self.on_hand - units
        self.on_hand = only_if(left > _NEGLIGIBLE * units, left) + 0.0
        self.owed = self.owed - units
        self.in_transit = self.in_transit + units
        if type(self._shelf) is DatedShelf:
            lots = self._shelf.withdraw(units, self.on_hand)
            total = sum(lots.values(), 0.0)
            return {date: ratio(lot, total, 0.0) for date, lot in lots.items()}
        if self._shelf:
            self._shelf.withdraw(units, self.on_hand)
        return None

    def release(self, units: Real, lapsed: Real) -> None:
        """Book the end of an order for `units`, of which `lapsed` were cancelled while waiting.

        The rest were in transit, and have now been delivered, lost or cancelled.
        """
        self.sales.lapsed = plus(self.sales.lapsed, lapsed)
        self.owed = less(self.owed, lapsed)
        self.in_transit = self.in_transit - less(units, lapsed)

    def invoice(self, units: Real, missing: Real, late: Real, value: Real, fine: Real) -> None:
        """Book the seller's side of `Books.resolve`, which has the same arguments."""
        sales = self.sales
        sales.resolved = sales.resolved + units
        sales.missing = plus(sales.missing, missing)
        sales.late = plus(sales.late, late)
        sales.value = sales.value + value
        self.fines_open = self.fines_open - fine
        self.ledger.post(RECEIVABLES, REVENUE, value, "goods delivered")

    def credit_saving(self, amount: Real) -> None:
        """Credit the seller with the buyer's price cut c⁰ − c(α), which is a real saving."""
        self.ledger.post(CASH, TRANSACTION_COST, amount, "saving passed on")

    def collect(self, value: Real, fine: Real, withheld: Real) -> None:
        """Collect the goods' `value` less the part of the `fine` `withheld`, and pay the rest."""
        post = self.ledger.post
        if present(fine):
            self.sales.fines = self.sales.fines + fine
            self.fines_open = self.fines_open + fine
            post(SUPPLIER_FINES, RECEIVABLES, withheld, "fine withheld")
            post(SUPPLIER_FINES, CASH, fine - withheld, "fine paid in cash")
        post(CASH, RECEIVABLES, value - withheld, "payment received")

    def end_step(self) -> None:
        """Accrue costs as `Books.end_step` does, and also on goods in transit and orders owed."""
        self._accrue_sales()
        super().end_step()

    def _accrue_sales(self) -> None:
        self.owed = without_dust(self.owed, self._gross_orders)
        self.in_transit = without_dust(self.in_transit, self._gross_orders)
        rate = self._holding_per_step() if self._transit_holding is None else self._transit_holding
        self._accrued_in_transit = plus(self._accrued_in_transit, times(rate, self.in_transit))
        self._accrued_owed = plus(self._accrued_owed, times(self._backlog_penalty, self.owed))

    def close(
        self,
        cycle: int,
        alpha: Real,
        full_cost: Real,
        open_escrow: Real,
        level: Real = math.nan,
        disrupted: Truth = True,
    ) -> tuple[Record, tuple[Tally, Tally]]:
        """Close the cycle as `Books.close` does, and add the business with other sites."""
        sales = self.closed_sales = self.sales
        self._gross_sales = self._gross_sales + sales.value
        self.unseen = without_dust(self.unseen, self._gross_orders)
        self._accrue_sales()
        receivables = without_dust(self.ledger.balances[RECEIVABLES], self._gross_sales)
        post, money_days = self.ledger.post, receivables * self.cycle_days - sales.money_days
        post(HOLDING_COST, CASH, self._accrued_in_transit, "holding cost in transit")
        post(STOCKOUT_PENALTY, CASH, self._accrued_owed, "penalty on orders waiting")
        post(FINANCING_COST, CASH, times(self.daily_interest, money_days), "interest on sales")
        record, tallies = super().close(cycle, alpha, full_cost, open_escrow, level, disrupted)
        with_sales = record._replace(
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
        return with_sales, tallies
