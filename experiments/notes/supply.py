"""Which suppliers a scenario will order from, and how long their goods take."""

from sim.distributions import distribution_of
from sim.scenario.costs import cheapest_first
from sim.scenario.model import Scenario
from sim.scenario.network import customers_demand, suppliers_in_use
from sim.scenario.tables import Supplier
from sim.time.calendar import HALF_TICK


def by_cost(scenario: Scenario) -> list[Supplier]:
    return [scenario.suppliers[index] for index in cheapest_first(scenario)]


def delays(scenario: Scenario, alpha: float, share: float) -> list[float]:
    """The demand, in cycles, that comes before an order's goods do, by each route in use.

    A route is a supplier and a kind of contract. Its lead time and paperwork are both taken at
    the quantile `share`.
    """
    parts = scenario.arrivals_per_cycle
    kinds = zip(scenario.contracts.kinds, (alpha, 1 - alpha), strict=True)
    paperwork = [
        distribution_of(terms.paperwork_days).quantile(share) for terms, used in kinds if used
    ]
    return [
        float((distribution_of(supplier.lead_days).quantile(share) + days + HALF_TICK) * parts)
        // scenario.cycle_days
        / parts
        for supplier, _ in suppliers_in_use(scenario, customers_demand(scenario))
        for days in paperwork
    ] or [0.0]
