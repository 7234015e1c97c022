"""A site's stock and accounts. Both engines keep their books here, in floats or arrays."""

import math

from sim.accounts.ledger import (
    ADOPTION_COST,
    CASH,
    ESCROW,
    FINANCING_COST,
    HOLDING_COST,
    INVOICES,
    PAYABLES,
    PROCUREMENT_COST,
    REVENUE,
    SALVAGE,
    STOCKOUT_PENALTY,
    SUPPLIER_FINES,
    TRANSACTION_COST,
    Ledger,
)
from sim.accounts.overflow import require_in_range
from sim.accounts.record import Record
from sim.accounts.shelf import DatedShelf, Lots, Shelf
from sim.accounts.valuation import (
    AverageCost,
    BacklogValue,
    StockValue,
    opening_value,
    standard_cost,
)
from sim.network import StockPoint
from sim.numeric import Real, Truth, less, minimum, plus, present, times
from sim.scenario.costs import DAYS_PER_YEAR
from sim.scenario.tables import SMART
from sim.theory import economics

# A running balance below this share of all that has passed through it is rounding error.
_ROUNDING_ERROR = 1e-14


class Tally:
    """The units and money of one kind of contract, smart or conventional, in one cycle."""

    ordered: Real = 0.0
    units: Real = 0.0  # this field and the next four count contracts delivered or cancelled
    missing: Real = 0.0
    late: Real = 0.0
    procurement_cost: Real = 0.0
    fines_assessed: Real = 0.0
    fines: Real = 0.0  # settled in this cycle
    fees: Real = 0.0
    shortfall_cost: Real = 0.0
    dispute_cost: Real = 0.0
    financing_cost: Real = 0.0


class Books:
    """The stock and the double-entry accounts of one stock point.

    Every order, delivery, sale and payment ends as a call here, for one contract or for the sum of
    many. Amounts are floats, or arrays with one value per replication. Arrays of stock are never
    changed in place, since the record of a closed cycle may hold them. In every method, `kind` is
    `SMART` or `CONVENTIONAL`.

    Args:
        point: The stock point as it stands in cycle 1.
        unit_cost: Its lowest list price at the initial α, from which initial stock is valued.
        ledger: The ledger that receives the postings.
    """

    def __init__(self, point: StockPoint, unit_cost: Real, ledger: Ledger) -> None:
        self.ledger = ledger
        self._site_name = point.name
        self.carry_over = point.inventory.carry_over
        self.backorders = point.inventory.backorders
        self.cycle_days = point.cycle_days
        self.on_hand: Real = point.inventory.initial
        self.backlog: Real = point.inventory.initial_backlog
        self.on_order = point.on_order
        self.smart_received: Real = 0.0
        self._shelf: Shelf | DatedShelf | None = Shelf.of(point.inventory)
        if point.dated:
            oldest_first = point.inventory.issue != "newest"
            self._shelf = DatedShelf(point.arrival_life, oldest_first, self.on_hand)
        #: Whether deliveries keep the expiry dates that they had at the seller.
        self.inherits_dates = point.inventory.expiry == "inherited"
        self.in_transit: Real = point.in_transit  # units on their way to its buyers
        self.fines_open: Real = 0.0  # assessed but not settled: receivable less payable
        self._stock_value = StockValue.of(point, unit_cost)
        #: What the stock cost, which is tracked only if a holding rate applies to it.
        self.average_cost: AverageCost | None = None
        if any(regime.inventory.holding_rate for regime in point.regimes.values()):
            self.average_cost = AverageCost(
                plus(self.on_hand, self.in_transit), self._stock_value.opening_unit_value
            )
        self._backlog_value = BacklogValue(point) if self.backorders else None
        self._owns_stock = self.carry_over or bool(point.buyers)  # can own stock after a close
        self._closing_value = opening_value(point, unit_cost)
        self._gross_units = self.on_order
        self._gross_value: Real = 0.0
        self.adopt(point)
        self._open()
        if present(self.backlog):  # customers who are already waiting take what stock there is
            served = minimum(self.backlog, self.on_hand)
            self.backlog, self.on_hand = self.backlog - served, self.on_hand - served
            if self._shelf:
                self._shelf.withdraw(served, self.on_hand)
            self._sell(served)

    def adopt(self, point: StockPoint) -> None:
        """Use this stock point's prices and costs from now on, as after a scheduled change."""
        market = point.market
        if self._backlog_value:
            margin = market.price - standard_cost(point)
            self._backlog_value.adopt(margin, point.adoption.unit_saving)
        self._price, self._salvage = market.price, market.salvage
        self._penalty = market.stockout_penalty
        # These three accrue per step.
        self._backlog_penalty = market.stockout_penalty / point.steps
        self._holding = point.inventory.holding_cost / point.steps
        years = point.cycle_days / point.steps / DAYS_PER_YEAR
        self._holding_rate = (point.inventory.holding_rate or 0.0) * years
        self._exponent = point.adoption.exponent
        self.daily_interest = market.interest_rate / DAYS_PER_YEAR

    def _open(self) -> None:
        self.tallies = Tally(), Tally()
        # For interest, by kind of contract: the sum of each change in escrow or unpaid invoices,
        # multiplied by the days of the cycle that had passed when it happened.
        self.money_days: list[Real] = [0.0, 0.0]
        self._demand: Real = 0.0
        self._sold: Real = 0.0
        self._unmet: Real = 0.0
        self._expired_on_arrival: Real = 0.0
        self._accrued_holding: Real = 0.0
        self._accrued_penalty: Real = 0.0

    @property
    def position(self) -> Real:
        """The inventory position, in units: stock on hand − backlog + units on order."""
        return self.on_hand - self.backlog + self.on_order

    def place(self, kind: int, units: Real, value: Real, fee: Real) -> None:
        """Book an order of `units`, pay its `fee`, and put a smart contract's `value` in escrow."""
        tally = self.tallies[kind]
        tally.ordered += units
        self.on_order = self.on_order + units
        self._gross_value = self._gross_value + value
        if kind == SMART:
            self.ledger.post(ESCROW, CASH, value, "escrow funded")
        if present(fee):
            tally.fees += fee
            self.ledger.post(TRANSACTION_COST, CASH, fee, "contract fee")

    def pay_order_cost(self, amount: Real) -> None:
        """Pay the fixed cost of placing an order with a supplier."""
        self.ledger.post(TRANSACTION_COST, CASH, amount, "order cost")

    def resolve(
        self, kind: int, units: Real, missing: Real, late: Real, value: Real, fine: Real
    ) -> None:
        """Book the debt from a delivery or a cancellation. `receive` books the goods themselves.

        Args:
            kind: The kind of contract.
            units: The units that were ordered.
            missing: The units that did not arrive.
            late: The ordered units that were at least a day late.
            value: The money owed for the goods that arrived.
            fine: The fine that the supplier owes, which is collected at settlement.
        """
        tally = self.tallies[kind]
        tally.units += units
        tally.missing += missing
        tally.late += late
        tally.procurement_cost += value
        tally.fines_assessed += fine
        self.fines_open = self.fines_open + fine
        if kind == SMART:
            self.smart_received = self.smart_received + (units - missing)
        self.ledger.post(PROCUREMENT_COST, PAYABLES + kind, value, "goods received")

    def pay_claims(self, kind: int, shortfall_cost: Real, dispute_cost: Real) -> None:
        """Pay the buyer's costs of missing units and of a dispute, both as total amounts."""
        tally = self.tallies[kind]
        tally.shortfall_cost += shortfall_cost
        tally.dispute_cost += dispute_cost
        self.ledger.post(TRANSACTION_COST, CASH, shortfall_cost, "shortfall cost")
        self.ledger.post(TRANSACTION_COST, CASH, dispute_cost, "dispute cost")

    def settle(self, kind: int, escrow: Real, value: Real, fine: Real, withheld: Real) -> None:
        """Pay the supplier, collect the fine, and take back the rest of any escrow.

        Args:
            kind: The kind of contract.
            escrow: The money that the contract held in escrow.
            value: The money owed for the goods that arrived.
            fine: The whole fine that the supplier owes.
            withheld: The part of the fine that is deducted from the payment. The rest comes in
                cash.
        """
        post, payment = self.ledger.post, value
        if present(fine):
            payment = value - withheld
            self.tallies[kind].fines += fine
            self.fines_open = self.fines_open - fine
            post(PAYABLES + kind, SUPPLIER_FINES, withheld, "fine withheld")
            post(CASH, SUPPLIER_FINES, fine - withheld, "fine paid in cash")
        if kind == SMART:
            post(PAYABLES, ESCROW, payment, "paid from escrow")
            post(CASH, ESCROW, escrow - payment, "escrow refunded")
        else:
            post(INVOICES, CASH, payment, "invoice paid")

    def receive(self, units: Real, missing: Real, value: Real, lots: Lots | None = None) -> None:
        """Take `units` off order. Those that arrive unexpired serve the backlog or enter stock.

        Args:
            units: The units that were ordered.
            missing: The units that did not arrive.
            value: The cost of the goods that arrived. It is read only for `average_cost`.
            lots: The units that arrived by expiry date, if they keep the seller's dates.
        """
        self.on_order = self.on_order - units
        units = less(units, missing)
        if self.average_cost:
            self.average_cost.add(units, value)
        if type(self._shelf) is DatedShelf:
            usable = self._shelf.add(units, lots)
            self._expired_on_arrival = self._expired_on_arrival + (units - usable)
            units = usable
        if self.backorders:
            served = minimum(self.backlog, units)
            self.backlog = self.backlog - served
            self._sell(served)
            units = units - served
        self.on_hand = self.on_hand + units

    def serve(self, demand: Real) -> None:
        """Sell from stock to meet `demand` units. What is unmet is backordered or lost."""
        served = minimum(self.on_hand, demand)
        unmet = demand - served
        self.on_hand = self.on_hand - served
        if self._shelf:
            self._shelf.withdraw(served, self.on_hand)
        self._demand += demand
        self._unmet += unmet
        if self.backorders:
            self.backlog = self.backlog + unmet
        self._sell(served)

    def _sell(self, units: Real) -> None:
        self._sold += units
        if present(self._price):
            self.ledger.post(CASH, REVENUE, self._price * units, "sales")

    def end_step(self) -> None:
        """Accrue holding and backlog costs on a step's closing stock. `close` ends the last."""
        self._accrue_stock()

    def _accrue_stock(self) -> None:
        if present(self.on_hand) or self.average_cost:
            holding = times(self._holding_per_step(), self.on_hand)
            self._accrued_holding = plus(self._accrued_holding, holding)
        if self.backorders:
            penalty = self._backlog_penalty * self.backlog
            self._accrued_penalty = plus(self._accrued_penalty, penalty)
        if self.average_cost:
            self.average_cost.restart(plus(self.on_hand, self.in_transit))

    def _holding_per_step(self) -> Real:
        """Return the cost of holding one unit for the step that now ends."""
        if self.average_cost is None:
            return self._holding
        unit_cost = self.average_cost.current()
        return self._holding_rate * unit_cost if self._holding_rate else self._holding

    def close(
        self,
        cycle: int,
        alpha: Real,
        full_cost: Real,
        open_escrow: Real,
        level: Real = math.nan,
        disrupted: Truth = True,
    ) -> tuple[Record, tuple[Tally, Tally]]:
        """Book the end-of-cycle costs, and open the next cycle.

        Args:
            cycle: The cycle that ends, counted from 1.
            alpha: α, the smart share of this cycle's orders.
            full_cost: A₃(t), the adoption cost per cycle at α = 1.
            open_escrow: The money held by open smart contracts, summed by the engine for the audit.
            level: The policy's order-up-to level in units, or NaN. It is only recorded.
            disrupted: Whether any disruption was in force during the cycle. It is only recorded.

        Returns:
            The cycle's record, and the tallies of its smart and its conventional contracts.
        """
        salvaged, lost = self._charge_stock()
        adoption = economics.adoption_cost(full_cost, self._exponent, alpha)
        self.ledger.post(ADOPTION_COST, CASH, adoption, "adoption cost")
        balances = self.ledger.balances
        escrow = without_dust(balances[ESCROW], self._gross_value)
        payables = without_dust(0.0 - balances[PAYABLES] - balances[INVOICES], self._gross_value)
        if present(self.daily_interest):
            self._charge_interest(escrow, without_dust(0.0 - balances[INVOICES], self._gross_value))
        terms, profit = self.ledger.close()

        tallies = smart, conventional = self.tallies
        ordered = plus(smart.ordered, conventional.ordered)
        require_in_range(self._site_name, cycle, self._demand, ordered, profit)
        resolved = plus(smart.units, conventional.units)
        missing = plus(smart.missing, conventional.missing)
        received = less(resolved, missing)
        self._gross_units = self._gross_units + ordered
        self.on_order = without_dust(self.on_order, self._gross_units)
        earlier_value = self._closing_value
        self._closing_value = self._value(cycle, alpha, received, terms[PROCUREMENT_COST])
        record = Record(
            cycle=cycle,
            full_adoption_cost=full_cost,
            alpha=alpha,
            ordered=ordered,
            received=received,
            missing=missing,
            resolved=resolved,
            late=smart.late + conventional.late,
            demand=self._demand,
            sold=self._sold,
            unmet=self._unmet,
            lost=lost,
            salvaged=salvaged,
            on_hand=self.on_hand,
            backlog=self.backlog,
            on_order=self.on_order,
            revenue=0.0 - terms[REVENUE],
            salvage=0.0 - terms[SALVAGE],
            supplier_fines=0.0 - terms[SUPPLIER_FINES],
            procurement_cost=terms[PROCUREMENT_COST],
            stockout_penalty=terms[STOCKOUT_PENALTY],
            holding_cost=terms[HOLDING_COST],
            adoption_cost=terms[ADOPTION_COST],
            transaction_cost=terms[TRANSACTION_COST],
            financing_cost=terms[FINANCING_COST],
            profit=profit,
            cash=balances[CASH],
            escrow=escrow,
            payables=payables,
            level=level,
            accrued_profit=less(profit, earlier_value - self._closing_value),
            closing_value=self._closing_value,
            disrupted=disrupted,
            imbalance=self.ledger.imbalance(),
            open_escrow=open_escrow,
            gross_units=self._gross_units,
            gross_value=self._gross_value,
        )
        self._open()
        return record, tallies

    def _charge_stock(self) -> tuple[Real, Real]:
        """Book leftovers and shortages. Return the units salvaged and the units of lost sales."""
        post = self.ledger.post
        salvaged: Real = 0.0
        if self._shelf:
            salvaged = self._shelf.expire(self.on_hand)
            self.on_hand = self.on_hand - salvaged
            salvaged = plus(salvaged, self._expired_on_arrival)
            post(CASH, SALVAGE, self._salvage * salvaged, "expired stock")
        if not self.carry_over:
            leftovers, self.on_hand = self.on_hand, 0.0
            if self._shelf:
                self._shelf.withdraw(leftovers, 0.0)
            salvaged = plus(salvaged, leftovers)
            post(CASH, SALVAGE, self._salvage * leftovers, "salvage")
        self._accrue_stock()
        post(HOLDING_COST, CASH, self._accrued_holding, "holding cost")
        lost = 0.0 if self.backorders else self._unmet
        penalty = self._accrued_penalty if self.backorders else self._penalty * lost
        post(STOCKOUT_PENALTY, CASH, penalty, "stockout penalty")
        return salvaged, lost

    def _value(self, cycle: int, alpha: Real, received: Real, paid: Real) -> Real:
        """Return the closing value: the worth of unsettled fines, stock and backlog."""
        value = self.fines_open
        if self._owns_stock:
            stock = plus(self.on_hand, self.in_transit)
            value = value + self._stock_value.at_close(stock, received, paid, alpha)
        if self._backlog_value:
            value = value + self._backlog_value.at_close(cycle, self.backlog, received, alpha)
        return value

    def _charge_interest(self, escrow: Real, invoices: Real) -> None:
        """Book simple interest on the closing balances, less the days before each change."""
        smart, conventional = self.tallies
        rate, days = self.daily_interest, self.cycle_days
        smart.financing_cost = rate * (escrow * days - self.money_days[0])
        conventional.financing_cost = rate * (self.money_days[1] - invoices * days)
        self.ledger.post(FINANCING_COST, CASH, smart.financing_cost, "interest on escrow")
        self.ledger.post(CASH, FINANCING_COST, -conventional.financing_cost, "interest on invoices")


def without_dust(balance: Real, gross: Real) -> Real:
    """Return a balance, or exactly zero if all that remains of it is rounding error.

    Args:
        balance: A running balance of units or money, which cannot truly be negative.
        gross: The total that has passed through the balance, which sets the size of that error.
    """
    return balance * (balance > _ROUNDING_ERROR * gross) + 0.0 if present(balance) else 0.0
