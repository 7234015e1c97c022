"""A contract as agreed, and what its clauses make of a delivery. Amounts are floats or arrays."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sim.distributions import Uncertain
from sim.distributions.discrete import Discrete
from sim.numeric import Real, Truth, maximum, minimum, only_if, present, some, times, where
from sim.scenario.tables import KINDS, SMART, Contracts, Fines, Supplier, Terms
from sim.streams import UNIFORM, SourceName
from sim.time.calendar import whole_days
from sim.time.delays import mean_delay


class ContractDraws(NamedTuple):
    """The random durations and shares of one contract, all drawn when it is placed.

    `shortfall` is the share of units that go missing. `dispute_draw` is uniform on (0, 1), and a
    fine is disputed if it falls below the dispute probability. `paperwork_days` runs from the
    order to shipping, so it includes the `order_days` that pass before the seller sees the order.
    """

    paperwork_days: Real
    lead_days: Real
    promised_days: Real
    grace_days: Real
    cancel_after_days: Real
    shortfall: Real
    dispute_draw: Real
    dispute_days: Real
    settlement_days: Real
    order_days: Real = 0.0  # the same in every replication


class Order(NamedTuple):
    """One contract as agreed. It keeps the price and the clauses of the day it was placed."""

    day: Real
    supplier: str
    kind: int
    terms: Terms
    fines: Fines
    draws: ContractDraws
    units: Real
    price: Real  # per unit
    fee: Real = 0.0
    saving: Real = 0.0  # per unit: c⁰ − c(α), for a seller that keeps books
    shipped: bool = False  # whether it was already on its way when the run began
    seen_step: int | None = None  # in which its seller sees it, if it was then still in the mail

    @property
    def is_new(self) -> bool:
        """Whether it is placed during the run. The books open with any other on order."""
        return not self.shipped and self.seen_step is None

    @property
    def escrow(self) -> Real:
        """The money locked when it is placed: its whole value, if it is a smart contract."""
        return times(self.price, self.units) if self.kind == SMART else 0.0

    @property
    def due_day(self) -> Real:
        """The day for which the goods are promised."""
        return self.day + self.draws.promised_days

    @property
    def last_day(self) -> Real:
        """The day on which it is cancelled if still undelivered, given a cancellation clause."""
        return self.due_day + self.draws.cancel_after_days

    def standing_until(self, day: float) -> "Order":
        """Return this order, with any deadline for cancellation put off until at least `day`."""
        if self.fines.cancel_after_days is None or not some(day > self.day):
            return self
        days = maximum(self.draws.cancel_after_days, day - self.due_day)
        return self._replace(draws=self.draws._replace(cancel_after_days=days))

    def part(self, units: Real, day: float) -> "Order":
        """Return an order for `units` of this one, which ship on `day` or after the paperwork."""
        draws = self.draws
        if some(waited := day - self.day):
            draws = draws._replace(paperwork_days=maximum(draws.paperwork_days, waited))
        return self._replace(units=units, draws=draws)


class Delivery(NamedTuple):
    """What arrived, and all the money that follows. A cancellation is a delivery of nothing."""

    missing: Real  # units
    late: Real  # units
    value: Real  # of the goods delivered, which the buyer owes
    fine: Real  # which the supplier owes
    disputed: Truth
    shortfall_cost: Real  # the buyer's own cost of the missing units
    dispute_cost: Real

    @property
    def withheld(self) -> Real:
        """The part of the fine that is deducted from the payment. The rest is paid in cash."""
        return minimum(self.fine, self.value) if present(self.fine) else 0.0


def sources(
    contracts: Contracts, supplier: Supplier, kind: int
) -> list[tuple[SourceName, Uncertain]]:
    """Return the random source's name and the distribution for each field of `ContractDraws`.

    Three more follow if the supplier has `lateness`. A source whose name omits the kind of
    contract, such as the lead time, is shared by the smart and the conventional contract.
    """
    terms, fines = contracts.kinds[kind], contracts.fines
    by_supplier, by_kind = (supplier.name,), (supplier.name, KINDS[kind])
    promised, cancel = supplier.promised_days, fines.cancel_after_days
    listed: list[tuple[SourceName, Uncertain]] = [
        (("paperwork", *by_kind), terms.paperwork_days),
        (("lead", *by_supplier), supplier.lead_days),
        (
            ("promise", *by_supplier),
            mean_delay(contracts, supplier, kind) if promised is None else promised,
        ),
        (("grace", *by_supplier), fines.grace_days),
        (("cancel", *by_supplier), 0.0 if cancel is None else cancel),
        (("shortfall", *by_kind), terms.shortfall),
        (("dispute", *by_kind), UNIFORM if terms.dispute_probability else 1.0),
        (("dispute-days", *by_kind), terms.dispute_days),
        (("settlement", *by_kind), terms.settlement_days),
        (("order-days", *by_supplier), supplier.order_days),
    ]
    if lateness := supplier.lateness:
        is_late = Discrete(values=(0.0, 1.0), weights=(1 - lateness.share, lateness.share))
        listed += [
            (("late", *by_supplier), is_late if 0 < lateness.share < 1 else lateness.share),
            (("late-days", *by_supplier), lateness.late_days),
            (("early-days", *by_supplier), lateness.early_days),
        ]
    return listed


def contract_draws(values: Sequence[Real]) -> ContractDraws:
    """Return a contract's draws, given one value from each of its `sources`.

    If the supplier has `lateness`, the promised days are derived from the drawn delay.
    """
    count = len(ContractDraws._fields)
    draws = ContractDraws._make(values[:count])
    if draws.order_days:
        draws = draws._replace(paperwork_days=draws.order_days + draws.paperwork_days)
    if len(values) == count:
        return draws
    is_late, late_days, early_days = values[count:]
    # Days late are rounded down, so less than one would not be late.
    slack = where(is_late > 0, -maximum(late_days, 1.0), early_days)
    promised = draws.paperwork_days + draws.lead_days + slack
    return draws._replace(promised_days=maximum(promised, 0.0))


def late_fine(fines: Fines, days_late: Real, grace_days: Real, value: Real) -> Real:
    """Return the fine for a late delivery of goods that are worth `value`.

    It is min(days late × `late_per_day`, `late_cap`) × value, or 0 within the grace period.
    """
    share = minimum(days_late * fines.late_per_day, fines.late_cap)
    return only_if(days_late > grace_days, share * value)


def assess(order: Order, day: Real, cancelled: Truth = False) -> Delivery:
    """Return the shortfall, fines and dispute of an order delivered or cancelled on `day`."""
    terms, fines, draws = order.terms, order.fines, order.draws
    missing = times(where(cancelled, 1.0, draws.shortfall), order.units)
    value = times(order.price, order.units - missing)
    days_late = whole_days(order.due_day, day)
    fine: Real = 0.0
    if fines.short:
        fine = fines.short * order.price * missing
    if fines.late_per_day:
        fine = fine + late_fine(fines, maximum(days_late, 0.0), draws.grace_days, value)
    disputed: Truth = False
    if terms.dispute_probability:
        draw = where(cancelled, 1.0, draws.dispute_draw)
        disputed = (fine > 0) & (draw < terms.dispute_probability)
    late = only_if(days_late >= 1.0, order.units)
    claims = times(terms.shortfall_cost, missing), only_if(disputed, terms.dispute_cost)
    return Delivery(missing, late, value, fine, disputed, *claims)


def contract_fee(terms: Terms, kind: int, congestion: Callable[[], Real]) -> Real:
    """Return the fee for one contract. `congestion` gives the factor on a smart contract's fee."""
    return terms.fee * congestion() if terms.fee and kind == SMART else terms.fee


def money_tied_up(order: Order, delivery: Delivery) -> Real:
    """Return the money on which the buyer's interest runs until settlement.

    That is the escrow of a smart contract, from the order on; or the unpaid invoice of a
    conventional one, from delivery on.
    """
    return order.escrow if order.kind == SMART else delivery.value


def days_to_settle(order: Order, delivery: Delivery) -> Real:
    """Return the days from delivery to settlement, with any dispute but no network outage."""
    return order.draws.settlement_days + only_if(delivery.disputed, order.draws.dispute_days)
