"""Choosing `step_days` for a scenario whose delays end between cycle boundaries."""

from sim import limits
from sim.distributions import distribution_of
from sim.network import Network, StockPoint
from sim.time.delays import mean_delay


def dividing_step(cycle_days: float, wanted_days: float = 1.0) -> float:
    """Return the step that is nearest to `wanted_days` and divides the cycle, in days."""
    fewest = min(max(int(cycle_days / wanted_days), 1), limits.STEPS_PER_CYCLE - 1)
    candidates = cycle_days / fewest, cycle_days / (fewest + 1)
    step = min(candidates, key=lambda days: abs(days - wanted_days))
    return float(f"{step:.12g}")


def has_delays_within_cycles(network: Network) -> bool:
    """Return whether any order can reach its seller, or be delivered, between cycle boundaries."""
    points = (regime for point in network.points.values() for regime in point.regimes.values())
    return any(map(_has_delays_within_cycles, points))


def _has_delays_within_cycles(point: StockPoint) -> bool:
    def is_whole(days: float) -> bool:
        cycles = days / point.cycle_days
        return abs(cycles - round(cycles)) < 1e-6

    for supplier in point.suppliers:
        for kind, terms in enumerate(point.contracts.kinds):
            parts = supplier.lead_days, terms.paperwork_days
            if any(distribution_of(days).variance() for days in parts):
                return True
            if not is_whole(mean_delay(point.contracts, supplier, kind)):
                return True
        if supplier.name in point.sellers and not is_whole(supplier.order_days):
            return True
    return False


def step_for_delays(network: Network) -> float | None:
    """Return the `step_days` to write into a new scenario, or None if it needs none."""
    step = dividing_step(network.cycle_days)
    divides_cycle = step < 0.75 * network.cycle_days
    return step if divides_cycle and has_delays_within_cycles(network) else None
