"""How long goods take, on average."""

from itertools import product

from sim.distributions import distribution_of
from sim.network import StockPoint
from sim.scenario.tables import KINDS, Contracts, Supplier


def mean_delay(contracts: Contracts, supplier: Supplier, kind: int) -> float:
    """Return the mean paperwork time plus the mean lead time, in days, for one kind of contract."""
    paperwork = contracts.kinds[kind].paperwork_days
    return (
        distribution_of(paperwork).expectation() + distribution_of(supplier.lead_days).expectation()
    )


def longest_delay(point: StockPoint) -> float:
    """Return the longest `mean_delay` of any supplier on either kind of contract, in cycles."""
    pairs = product(point.suppliers, range(len(KINDS)))
    return max(mean_delay(point.contracts, *pair) for pair in pairs) / point.cycle_days
