"""What a user's policy, allocation or process is shown."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sim.distributions import Distribution
from sim.numeric import Array
from sim.scenario.overrides import RETAILER
from sim.scenario.tables import Market


class _SupplierTerms(NamedTuple):
    name: str
    unit_cost: float
    capacity: float
    minimum_order: float
    down: bool
    lead_days: float  # the mean
    on_order: float


class SupplierState(_SupplierTerms):
    """One supplier's terms now, the units that are on order from it, and what it could ship.

    Users' programs may unpack it as a tuple of seven, so the rest are read only by name.
    """

    free_stock: float = math.inf  # units that a selling site has not promised to anyone
    backlog: float = 0.0  # units that a selling site owes, beyond its stock
    down_until: float = 0.0  # the day on which its outage is expected to end; 0 if it is up


class OpenOrder(NamedTuple):
    """A contract that has been placed and not yet delivered."""

    supplier: str
    kind: str
    units: float
    due_day: float  # as promised


@dataclass(frozen=True)
class Situation:
    """A site's position at one moment. docs/extending.md lists the attributes."""

    cycle: int
    day: float
    cycle_days: float
    alpha: float
    on_hand: float
    backlog: float
    on_order: float
    position: float
    suppliers: Mapping[str, SupplierState]
    open_orders: tuple[OpenOrder, ...]
    past_demand: Array
    demand_distribution: Distribution
    market: Market
    rng: np.random.Generator
    site: str = RETAILER
    item: str | None = None
