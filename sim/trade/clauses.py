"""What a contract's clauses make of a delivery. Each function takes floats or arrays."""

from typing import NamedTuple

from sim.distributions import Uncertain
from sim.numeric import Real, maximum, minimum, times, where
from sim.scenario.tables import KINDS, Contracts, Fines, Supplier, Terms
from sim.streams import UNIFORM, SourceName
from sim.time.calendar import whole_days
from sim.time.delays import mean_delay


class ContractDraws(NamedTuple):
    """Everything about one contract that chance may decide, drawn when it is placed."""

    paperwork_days: Real
    lead_days: Real
    promised_days: Real
    grace_days: Real
    cancel_after_days: Real
    shortfall: Real
    dispute_draw: Real
    dispute_days: Real
    settlement_days: Real


def sources(
    contracts: Contracts, supplier: Supplier, kind: int
) -> list[tuple[SourceName, Uncertain]]:
    """The source and law of each field of `ContractDraws`. Both kinds share what names no kind."""
    terms, fines = contracts.kinds[kind], contracts.fines
    both, own = (supplier.name,), (supplier.name, KINDS[kind])
    promised, cancel = supplier.promised_days, fines.cancel_after_days
    return [
        (("paperwork", *own), terms.paperwork_days),
        (("lead", *both), supplier.lead_days),
        (
            ("promise", *both),
            mean_delay(contracts, supplier, kind) if promised is None else promised,
        ),
        (("grace", *both), fines.grace_days),
        (("cancel", *both), 0.0 if cancel is None else cancel),
        (("shortfall", *own), terms.shortfall),
        (("dispute", *own), UNIFORM if terms.dispute_probability else 1.0),
        (("dispute-days", *own), terms.dispute_days),
        (("settlement", *own), terms.settlement_days),
    ]


def late_fine(fines: Fines, days_late: Real, grace_days: Real, value: Real) -> Real:
    """Nothing within the grace period; past it, every day late counts, up to the cap."""
    return (
        minimum(days_late * fines.late_per_day, fines.late_cap) * value * (days_late > grace_days)
    )


def assess(
    terms: Terms, fines: Fines, draws: ContractDraws, units: Real, price: Real, due: Real, day: Real
) -> tuple[Real, Real, Real, Real, Real]:
    """Missing units, late units, the value delivered, the fine, and whether that is disputed."""
    missing = times(draws.shortfall, units)
    value = times(price, units - missing)
    days_late = whole_days(due, day)
    fine: Real = 0.0
    if fines.short:
        fine = fines.short * price * missing
    if fines.late_per_day:
        fine = fine + late_fine(fines, maximum(days_late, 0.0), draws.grace_days, value)
    disputed: Real = False
    if terms.dispute_probability:
        disputed = (fine > 0) & (draws.dispute_draw < terms.dispute_probability)
    return missing, times(days_late >= 1.0, units), value, fine, disputed


def cancelled(draws: ContractDraws, gone: Real = True) -> ContractDraws:
    """A cancellation is assessed as a delivery of nothing, whose fine cannot be disputed."""
    return draws._replace(
        shortfall=where(gone, 1.0, draws.shortfall),
        dispute_draw=where(gone, 1.0, draws.dispute_draw),
    )
