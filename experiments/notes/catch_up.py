"""The note on an outage after which a supplier ships more than its capacity could make."""

import math
from collections.abc import Iterator

from experiments.report.grid import listed
from sim.distributions import distribution_of
from sim.network import StockPoint
from sim.notes import Note
from sim.scenario.tables import Disruption, Supplier
from sim.time.disruptions import strikes

_LONG = 0.9  # the quantile of an outage's length that is compared with spare capacity


def catch_up(site: StockPoint) -> Iterator[Note]:
    """Explain that an `outage` holds a site's orders, but does not stop their production."""
    names = {
        supplier.name: None
        for regime in site.regimes.values()
        for outage in site.disruptions
        for supplier in regime.suppliers
        if strikes(outage, "outage", supplier.name)
        and not _stops_production(site, outage, supplier)
        and _outruns_capacity(regime, outage, supplier)
    }
    if names:
        yield Note(
            "outage-catch-up",
            "An outage holds shipments, but does not stop production. While out, "
            f"{listed(list(names))} can still take orders up to capacity, and they all ship when "
            "the outage ends. That catch-up exceeds the capacity, so recovery is quick. If nothing "
            'is made meanwhile, use kind = "capacity" with factor = 0, and expect a larger '
            "loss.",
        )


def _stops_production(site: StockPoint, outage: Disruption, supplier: Supplier) -> bool:
    """Whether the scenario also sets the supplier's capacity to 0 for the same days."""
    return any(
        strikes(other, "capacity", supplier.name)
        and other.factor == 0
        and (other.start_day, other.days_between, other.days)
        == (outage.start_day, outage.days_between, outage.days)
        for other in site.disruptions
    )


def _outruns_capacity(site: StockPoint, outage: Disruption, supplier: Supplier) -> bool:
    """Whether the orders held exceed what spare capacity could make up in one review period."""
    if not 0 < supplier.capacity < math.inf:
        return False
    review = site.ordering.review_period
    order = site.mean_throughput * review * max(site.season or [1.0]) / site.mean_season
    if site.ordering.allocation in ("auto", "cheapest") and not site.policy.supplier_shares:
        working = [other for other in site.suppliers if not strikes(outage, "outage", other.name)]
        held = order - sum(other.capacity for other in working)
        spare = sum(other.capacity for other in site.suppliers) - order
    else:
        held = sum(part for other, part in site.suppliers_in_use(order) if other is supplier)
        spare = supplier.capacity - held
    days = float(distribution_of(outage.days).quantile(_LONG))
    orders = math.ceil(days / (review * site.cycle_days))
    return held > 0 and orders * held > max(spare, 0.0)
