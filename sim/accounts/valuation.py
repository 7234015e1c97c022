"""What stock and backlog are worth at a close."""

from sim.network import StockPoint
from sim.numeric import Real, less, maximum, minimum, plus, present, ratio, times
from sim.scenario.costs import cheapest_first, mean_list_price, unit_cost
from sim.time.delays import longest_delay


def standard_cost(point: StockPoint) -> Real:
    """Return the mean list price per unit, at α = 0, of a cycle's demand bought cheapest first."""
    return mean_list_price(point, point.mean_throughput if len(point.suppliers) > 1 else 0.0)


class StockValue:
    """Values stock at the lower of its purchase cost and a ceiling.

    Args:
        units: The initial stock.
        unit_value: The value per unit of the initial stock.
        ceiling: The highest value per unit at α = 0.
        saving: A₁. The ceiling at α is `ceiling` − A₁·α.
    """

    def __init__(self, units: Real, unit_value: Real, ceiling: Real, saving: Real) -> None:
        self.opening, self.opening_unit_value = units * unit_value, unit_value
        self._ceiling, self._saving = ceiling, saving
        self._units, self._value = units, self.opening

    @classmethod
    def of(cls, point: StockPoint, lowest_cost: Real) -> "StockValue":
        """Return the valuation for a stock point, given its lowest list price at the initial α."""
        # The ceiling is fixed at the start. If it followed later list prices, a price rise would
        # add value to goods that had been ordered before it.
        ceiling, adoption = standard_cost(point), point.adoption
        cheapest = point.suppliers[cheapest_first(point)[0]]
        premium = ceiling - unit_cost(adoption, cheapest, 0.0)
        units = plus(point.inventory.initial, point.in_transit)
        return cls(units, lowest_cost + premium, ceiling, adoption.unit_saving)

    def at_close(self, stock: Real, received: Real, paid: Real, alpha: Real) -> Real:
        """Return the value of `stock` units at a close. Call this once per cycle.

        Older stock leaves first, at its average cost, so an unsold purchase cannot alter the cost
        of the cycle's sales. Whatever was paid above the ceiling is written off at once.

        Args:
            stock: The units owned at the close.
            received: The units received in the cycle.
            paid: The total cost of the units received.
            alpha: The cycle's α.
        """
        new = minimum(stock, received)
        value: Real = 0.0
        if present(self._value):
            value = self._value * ratio(stock - new, self._units, 0.0)
        if present(paid):
            ceiling = less(self._ceiling, times(self._saving, alpha))
            value = value + new * minimum(ratio(paid, received, 0.0), ceiling)
        self._units, self._value = stock, value
        return value


def opening_value(point: StockPoint, lowest_cost: Real) -> Real:
    """Return the worth of the initial stock and backlog, given the lowest list price at first."""
    stock = StockValue.of(point, lowest_cost)
    margin = point.market.price - stock.opening_unit_value
    return plus(stock.opening, times(point.inventory.initial_backlog, margin))


class AverageCost:
    """The moving-average purchase price per unit of the stock that a stock point owns.

    Args:
        units: The initial stock.
        unit_cost: The cost per unit of the initial stock.
    """

    def __init__(self, units: Real, unit_cost: Real) -> None:
        self._unit_cost = unit_cost
        self.restart(units)

    def restart(self, units: Real) -> None:
        """Begin a step with `units` in stock."""
        self._units = units
        self._received: Real = 0.0
        self._paid: Real = 0.0

    def add(self, units: Real, paid: Real) -> None:
        """Take in a delivery of `units` that cost `paid` in total."""
        self._received, self._paid = self._received + units, self._paid + paid

    def current(self) -> Real:
        """Return the mean cost per unit of the step's opening stock and its deliveries."""
        if present(self._received):
            premium = self._paid - self._unit_cost * self._received
            units = self._units + self._received
            self._unit_cost = self._unit_cost + ratio(premium, units, 0.0)
            self.restart(units)
        return self._unit_cost


class BacklogValue:
    """Values the backlog at its margin, as far as supply is in fact serving it."""

    def __init__(self, point: StockPoint) -> None:
        self._warmup = point.warmup
        self._warmup_backlog: Real = point.inventory.initial_backlog
        self._received: Real = 0.0
        self._cover = longest_delay(point) + point.ordering.review_period  # cycles

    def adopt(self, margin: Real, saving: Real) -> None:
        """Set the margin per unit served from now on to `margin` + `saving`·α."""
        self._margin, self._saving = margin, saving

    def at_close(self, cycle: int, backlog: Real, received: Real, alpha: Real) -> Real:
        """Return the value of `backlog` units. Call this once per cycle, with the units received.

        A negative margin counts on every unit. A positive margin counts only on as many units as
        the mean receipts so far would serve in a lead time plus a review period, so a policy that
        never orders earns nothing. It also counts on the backlog left by the warm-up, so serving
        that backlog later earns nothing either.
        """
        self._received = self._received + received
        if cycle <= self._warmup:
            self._warmup_backlog = backlog
        margin = self._margin + times(self._saving, alpha)
        if not present(margin):
            return 0.0
        servable = maximum(self._received * (self._cover / cycle), self._warmup_backlog)
        return minimum(margin * backlog, margin * minimum(backlog, servable))
