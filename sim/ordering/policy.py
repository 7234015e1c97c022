"""The base class of the built-in ordering policies, and what they share."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, NamedTuple, TypeAlias

from pydantic import Field

from sim.accounts.record import Record
from sim.distributions import Distribution, is_replay
from sim.network import StockPoint
from sim.numeric import Real, absolute, maximum
from sim.ordering.allocation import NEGLIGIBLE, Allocation, Orders, up_to
from sim.ordering.forecasts import Forecast
from sim.ordering.form import Form
from sim.ordering.offers import Offers
from sim.ordering.ranges import DemandScale, Range
from sim.scenario.policy_keys import PolicyKeys
from sim.schema import NonNegative, Number

#: Lists the promised day and the units of each order that has not been delivered.
OpenOrders: TypeAlias = Callable[[], Iterable[tuple[Real, Real]]]
#: The units to order, in all or by supplier; and the level that they are up to, or NaN.
Decision: TypeAlias = tuple[Real | Orders, Real]

# A field's title is its label on the what-if page, and its description is its unit.
LEVEL = Field(title="Stock level to order up to")
Quantity = Annotated[NonNegative, Field(title="Order quantity")]
ReorderPoint = Annotated[Number, Field(title="Reorder point")]


class Review(NamedTuple):
    """What a policy knows when it orders. Amounts are floats, or arrays over replications."""

    cycle: int
    alpha: Real
    position: Real  # stock on hand, less backlog, plus everything on order
    offers: Offers
    demand: Distribution  # of one cycle, before season and growth
    forecast: Forecast | None  # which takes the place of `demand`
    open_orders: OpenOrders
    allocate: Allocation  # splits an order as `ordering.allocation` says
    on_order: Real = 0.0  # the stock point's own part of the position that has yet to arrive
    last_close: Record | None = None  # of the cycle before, if there was one


class Policy(PolicyKeys):
    """An ordering policy. A subclass gives its `name`, its parameters as fields, and `order`.

    Both engines call it, so its arithmetic must work on floats and on arrays, as that of
    `sim.numeric` does. A number among its parameters may be an array too.
    """

    def order(self, review: Review) -> Decision:
        """Return what to order at this review."""
        raise NotImplementedError(f"{type(self).__name__} must define order or prepare")

    def prepare(self, point: StockPoint) -> Callable[[Review], Decision]:
        """Return the function that orders for this stock point; by default, `order`.

        Override it to work something out once, or to refuse the stock point with an `InputError`.
        All replications share the function, so it must remember nothing from one call to the next.
        """
        return self.order

    def own_forecast(self, point: StockPoint) -> Forecast | None:
        """Return a new forecast for one run, if the policy has its own; `Review` then holds it."""
        return None

    def tuned_as(self, point: StockPoint) -> "Policy":
        """Return the policy whose numbers `optimize` searches; by default, this one."""
        return self

    def form(self, point: StockPoint, cycle: int, alpha: float, observed_level: float) -> Form:
        """Describe the policy as it stands in one cycle, for a table of results.

        Args:
            point: The stock point that follows it.
            cycle: The cycle, from 1.
            alpha: The stock point's smart share.
            observed_level: The level that it ordered up to in a simulation, or NaN. This stands
                for a level that is worked out during the run.
        """
        numbers = self.numbers
        return Form(
            self.name,
            numbers.get("reorder_point", math.nan),
            numbers.get("level", observed_level),
            numbers.get("quantity", math.nan),
            first_choice(point),
            follows=demand_patterns(point) if self.reads_demand else (),
        )

    @classmethod
    def starts(cls, chosen: Form, scale: DemandScale) -> Iterator["Policy"]:
        """Yield policies of this class for `optimize` to start from, if the class could matter.

        Args:
            chosen: What `auto` chooses at the stock point, with its mean numbers and a level.
            scale: The stock point's demand.
        """
        yield from ()

    def ranges(self, scale: DemandScale) -> dict[str, Range]:
        """Return where `optimize` searches each number; by default, from 0 to twice it."""
        return {key: Range.around(value) for key, value in self.numbers.items()}


def first_choice(point: StockPoint) -> str | None:
    """Return the supplier that a usual order goes to first, or that gets its largest share."""
    in_use = point.suppliers_in_use(point.mean_throughput or 1.0)
    if point.ordering.allocation == "shares":
        in_use.sort(key=lambda part: -part[1])
    return in_use[0][0].name if in_use and isinstance(point.ordering.allocation, str) else None


def demand_patterns(point: StockPoint) -> tuple[str, ...]:
    """Name what moves the demand that a stock point expects when it looks only to itself."""
    if point.buyers or point.ordering.general.forecast != "none":
        return ("a forecast",)
    if is_replay(point.demand):
        return ("the sales so far",)
    return ("the season",) * bool(point.season) + ("growth",) * bool(point.growth)


def following(level_for: Callable[[Review], Real]) -> Callable[[Review], Decision]:
    """Return a function that orders up to whatever level `level_for` gives at each review."""

    def order(review: Review) -> Decision:
        level = level_for(review)
        return up_to(level, review.position), level

    return order


def once_informed(
    point: StockPoint, level_for: Callable[[Review], Real]
) -> Callable[[Review], Real]:
    """Keep a seller's level at its initial stock or more, until its forecast rests on something."""
    if not point.buyers:
        return level_for

    def level(review: Review) -> Real:
        informed = review.forecast and review.forecast.informed
        return (
            level_for(review) if informed else maximum(point.inventory.initial, level_for(review))
        )

    return level


def shortfall_below(position: Real, reorder_point: Real, order_size: Real) -> Real:
    """Return how far the position is below the reorder point, counting rounding error as below."""
    return reorder_point + NEGLIGIBLE * (absolute(reorder_point) + order_size) - position
