"""The policy `safety-stock`."""

import math
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from sim.network import StockPoint
from sim.numeric import Real
from sim.ordering.forecast_level import ForecastLevel
from sim.ordering.pilot_level import SafetyLevel
from sim.ordering.policies.base_stock import with_given_numbers
from sim.ordering.policy import Decision, Policy, Review, following, once_informed
from sim.ordering.ranges import DemandScale, Range
from sim.schema import Positive


class SafetyStock(Policy):
    """Order up to the most profitable level, or to the least level that meets `fill_rate`.

    A shop that knows its demand finds the level by pilot simulation. A seller, or a shop with a
    forecast, finds it by formula. Either way, the stock point weighs only its own costs.
    """

    name = "safety-stock"
    replaces_demand = True
    optimizes = True
    fill_rate: Annotated[Positive, Field(le=1)] | None = None

    @property
    def reads_demand(self) -> bool:
        return True

    @property
    def fill_rate_target(self) -> float | None:
        return self.fill_rate

    def tuned_as(self, point: StockPoint) -> Policy:
        return with_given_numbers(point)

    def ranges(self, scale: DemandScale) -> dict[str, Range]:
        return {}  # a fill rate is a target to keep, and not a number to tune

    def prepare(self, point: StockPoint) -> Callable[[Review], Decision]:
        level: Callable[[Review], Real] = SafetyLevel(point)  # which also checks the stock point
        if point.buyers or point.ordering.general.forecast != "none":
            level = once_informed(point, ForecastLevel(point))
        return following(level) if point.carries else lambda review: (level(review), math.nan)
