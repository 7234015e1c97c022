"""Which suppliers a scenario will order from, and how long their goods take."""

from sim.distributions import distribution_of
from sim.network import StockPoint
from sim.scenario.tables import Supplier
from sim.time.calendar import HALF_TICK


def by_cost(point: StockPoint) -> list[Supplier]:
    """Return the stock point's suppliers, cheapest first unless `auto` prefers another."""
    return [point.suppliers[index] for index in point.preference]


def delays(point: StockPoint, alpha: float, quantile: float) -> list[float]:
    """Return, for each route in use, the cycles of demand that arrive before an order's goods do.

    A route is a supplier together with a kind of contract.

    Args:
        point: The stock point that orders.
        alpha: The share of each order that is under a smart contract.
        quantile: The quantile, from 0 to 1, at which both lead time and paperwork are taken.
    """
    arrivals = point.arrivals_per_cycle
    kinds = zip(point.contracts.kinds, (alpha, 1 - alpha), strict=True)
    paperwork = [
        distribution_of(terms.paperwork_days).quantile(quantile) for terms, used in kinds if used
    ]

    def shipping_days(supplier: Supplier) -> float:
        return supplier.order_days + float(distribution_of(supplier.lead_days).quantile(quantile))

    return [
        float((shipping_days(supplier) + days + HALF_TICK) * arrivals)
        // point.cycle_days
        / arrivals
        for supplier, _ in point.suppliers_in_use(point.customers_demand)
        for days in paperwork
    ] or [0.0]


def opening_delay(point: StockPoint, quantile: float = 0.95) -> float:
    """Return the longest of the `delays`, in cycles, at the α with which a run starts."""
    return max(delays(point, point.learning.alpha, quantile))
