"""Which suppliers a scenario will order from, and how long their goods take."""

from sim.distributions import distribution_of
from sim.network import StockPoint
from sim.scenario.costs import cheapest_first
from sim.scenario.tables import Supplier
from sim.time.calendar import HALF_TICK


def by_cost(point: StockPoint) -> list[Supplier]:
    return [point.suppliers[index] for index in cheapest_first(point)]


def delays(point: StockPoint, alpha: float, share: float) -> list[float]:
    """The demand, in cycles, that comes before an order's goods do, by each route in use.

    A route is a supplier and a kind of contract. Its lead time and paperwork are both taken at
    the quantile `share`.
    """
    parts = point.arrivals_per_cycle
    kinds = zip(point.contracts.kinds, (alpha, 1 - alpha), strict=True)
    paperwork = [
        distribution_of(terms.paperwork_days).quantile(share) for terms, used in kinds if used
    ]
    return [
        float((distribution_of(supplier.lead_days).quantile(share) + days + HALF_TICK) * parts)
        // point.cycle_days
        / parts
        for supplier, _ in point.suppliers_in_use(point.customers_demand)
        for days in paperwork
    ] or [0.0]
