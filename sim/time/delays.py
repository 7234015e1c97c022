"""How long goods take, on average."""

from itertools import product

from sim.distributions import distribution_of
from sim.network import StockPoint
from sim.numeric import Real
from sim.scenario.tables import KINDS, Contracts, Supplier


def mean_delay(contracts: Contracts, supplier: Supplier, kind: int) -> float:
    """Return the mean days from order to delivery: order days, paperwork and lead time."""
    paperwork = distribution_of(contracts.kinds[kind].paperwork_days).expectation()
    return supplier.order_days + paperwork + distribution_of(supplier.lead_days).expectation()


def mixed_delay(contracts: Contracts, supplier: Supplier, alpha: Real) -> Real:
    """Return the `mean_delay` of an order whose share α goes through a smart contract, in days."""
    smart, conventional = (mean_delay(contracts, supplier, kind) for kind in range(len(KINDS)))
    return conventional + alpha * (smart - conventional)


def longest_delay(point: StockPoint) -> float:
    """Return the longest `mean_delay` of any supplier on either kind of contract, in cycles."""
    pairs = product(point.suppliers, range(len(KINDS)))
    return max(mean_delay(point.contracts, *pair) for pair in pairs) / point.cycle_days
