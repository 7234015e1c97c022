"""Stopping a run whose numbers have grown too large to compute with."""

import numpy as np

from sim.errors import InputError
from sim.numeric import Real

# A float holds up to 1e308. The interval of the bullwhip ratio takes the fourth power of units,
# and other intervals take the square of money, summed over cycles and replications.
_MOST_UNITS = 1e75
_MOST_MONEY = 1e140


def require_in_range(site: str, cycle: int, demand: Real, ordered: Real, profit: Real) -> None:
    """Raise an `InputError` if a cycle's flows would overflow the run's statistics.

    Stocks and balances are sums of these flows, so they need no check of their own.

    Args:
        site: The name of the site whose books are being closed.
        cycle: The cycle, counted from 1.
        demand: Units demanded in the cycle.
        ordered: Units ordered in the cycle.
        profit: The cycle's profit.
    """
    if _exceeds(ordered, _MOST_UNITS):
        cause = f"orders exceed {_MOST_UNITS:g} units"
        fix = (
            "Orders that feed on themselves, or that each site of a chain amplifies, do this. "
            "Check the ordering policy, or set a fixed ordering.level or a supplier's capacity."
        )
    elif _exceeds(demand, _MOST_UNITS):
        cause = f"demand exceeds {_MOST_UNITS:g} units"
        fix = "Check demand, its growth, its buyers' orders and the factors of demand disruptions."
    elif _exceeds(profit, _MOST_MONEY):
        cause = f"the profit or loss exceeds {_MOST_MONEY:g}"
        fix = "Check the prices, and the factors of disruptions, which multiply where they overlap."
    else:
        return
    raise InputError(f"The run's numbers overflow: in cycle {cycle} at {site}, {cause}. {fix}")


def _exceeds(values: Real, limit: float) -> bool:
    if type(values) is np.ndarray:
        return bool((np.abs(values) > limit).any())
    return bool(values > limit or values < -limit)
