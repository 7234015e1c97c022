"""How long goods take, on average."""

from functools import reduce
from itertools import product

from sim.distributions import Distribution, distribution_of
from sim.network import StockPoint
from sim.numeric import Real, maximum
from sim.scenario.tables import KINDS, Contracts, Supplier


def mean_delay(contracts: Contracts, supplier: Supplier, kind: int) -> float:
    """Return the mean days from order to delivery: order days, paperwork and lead time."""
    paperwork = distribution_of(contracts.kinds[kind].paperwork_days).expectation()
    lead = supplier.lead_days  # an array where items with different lead times run side by side
    return (
        supplier.order_days
        + paperwork
        + (lead.expectation() if isinstance(lead, Distribution) else lead)
    )


def mixed_delay(contracts: Contracts, supplier: Supplier, alpha: Real) -> Real:
    """Return the `mean_delay` of an order whose share α goes through a smart contract, in days."""
    smart, conventional = (mean_delay(contracts, supplier, kind) for kind in range(len(KINDS)))
    return conventional + alpha * (smart - conventional)


def longest_delay(point: StockPoint) -> float:
    """Return the longest `mean_delay` of any supplier on either kind of contract, in cycles."""
    pairs = product(point.suppliers, range(len(KINDS)))
    longest = reduce(maximum, (mean_delay(point.contracts, *pair) for pair in pairs))  # type: ignore[arg-type]
    return longest / point.cycle_days
