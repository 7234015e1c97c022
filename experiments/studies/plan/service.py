"""Each item's service and stock, as functions of its reorder point and level."""

from typing import NamedTuple

import numpy as np

from experiments.studies.plan.demand import CountMoments, Demand, Values, divided
from experiments.studies.plan.terms import Terms
from sim.distributions.estimate import Moments
from sim.ordering.coverage import unmet_per_review

_NODES = 24  # positions around the mean demand at which a curve is worked out, per unit of detail
_LONGEST_LOT = 52  # periods of demand, for stock that costs nothing to hold


class Policy(NamedTuple):
    """For each item, order up to `level` when the position is at or below `reorder_point`."""

    reorder_point: Values
    level: Values


class Outcome(NamedTuple):
    """What a policy is expected to give, before calibration.

    Attributes:
        short: The share of demand that finds no stock.
        stock: The mean units on hand, averaged over time.
        backlog: The mean units that customers are waiting for, just before a delivery.
    """

    short: Values
    stock: Values
    backlog: Values


def calibrated(short: Values, odds_factor: float | Values) -> Values:
    """Return the share of demand that is short, once its odds are multiplied by `odds_factor`."""
    return np.asarray(odds_factor * short / (1 + (odds_factor - 1) * short))


class Curves:
    """The outcome of every policy that is worth considering, with one row per item.

    A policy is indexed by its floor, which is the lowest position that it leaves after a review.
    Lots, minimum orders and packs spread the position evenly over a range above the floor.

    Args:
        demand: The forecast.
        terms: The items' terms.
        detail: How finely the floors are spaced. The time taken is in proportion to it.

    Attributes:
        rate: The expected demand per period, until the order after today's arrives.
        floors: The floors that are considered, in rising order from 0.
        outcomes: The outcome of each floor.
    """

    def __init__(self, demand: Demand, terms: Terms, detail: int = 1) -> None:
        self._terms, self._whole = terms, demand.whole
        self._unit = demand.whole.astype(float)
        mean, variance = demand.over(terms.lead + terms.review)
        self.rate = mean / (terms.lead + terms.review)
        self.floors = self._floors(mean, variance, demand.dispersion, detail)
        self._exact = self._at_floors(demand, mean, variance)
        # The undershoot of the reorder point makes up part of a lot.
        self._per_review = np.maximum(self.rate * terms.review, self._unit)
        lot = np.sqrt(2 * terms.order_cost * self.rate / np.maximum(terms.holding, 1e-12))
        extra = np.maximum(np.minimum(lot, _LONGEST_LOT * self.rate) - self._per_review, 0.0)
        self._extra = np.where(self._whole, np.round(extra), extra)
        self.outcomes = self._averaged(self.floors, self._extra)

    def policy(self, floor: Values) -> Policy:
        """Return the policy with this floor for each item, unless the user has fixed another."""
        floor = np.where(self._whole, np.ceil(floor - 1e-6) + 0.0, floor)
        reorder_point, level = floor - self._unit, floor + self._extra * (floor > 0)
        return self.completed(
            self._terms.reorder_point, self._terms.level, Policy(reorder_point, level)
        )

    def completed(self, reorder_point: Values, level: Values, otherwise: Policy) -> Policy:
        """Return a user's policy, in which either number may be NaN, or `otherwise` if both are."""
        neither = np.isnan(reorder_point) & np.isnan(level)
        lot = self._extra + np.where(self._whole, np.ceil(self._per_review), self._per_review)
        level = np.where(np.isnan(level), np.maximum(reorder_point + lot, 0.0), level)
        reorder_point = np.fmin(reorder_point, level - self._unit)
        return Policy(
            np.where(neither, otherwise.reorder_point, reorder_point),
            np.where(neither, otherwise.level, level),
        )

    def outcome(self, policy: Policy) -> Outcome:
        """Return the outcome of one policy for each item."""
        floor = np.clip(policy.reorder_point + self._unit, 0.0, policy.level)
        columns = self._averaged(floor[:, None], policy.level - floor)
        return Outcome(*(column[:, 0] for column in columns))

    def _floors(self, mean: Values, variance: Values, dispersion: Values, detail: int) -> Values:
        """Space the floors closely around the mean demand, and widely towards 0 and the tail."""
        deviation = np.sqrt(variance)[:, None]
        scores = np.sinh(np.linspace(-1.5, 2.5, _NODES * detail))
        # The tail of lumpy demand is longer than its standard deviation suggests.
        lumps = (mean > 0) * np.maximum(divided(variance, mean), dispersion)
        tail = lumps[:, None] * np.maximum(scores, 0.0) ** 2 / 5
        near = np.maximum(mean[:, None] + deviation * scores + tail, 0.0)
        below = mean[:, None] * np.linspace(0.0, 1.0, 4 * detail + 1)
        floors = np.sort(np.hstack([below, near]), axis=1)
        return np.where(self._whole[:, None], np.ceil(floors - 1e-6) + 0.0, floors)

    def _at_floors(self, demand: Demand, mean: Values, variance: Values) -> Outcome:
        """Return the outcome of ordering up to exactly each floor at every review."""
        terms, floors = self._terms, self.floors
        lead_mean, lead_variance = demand.over(terms.lead)
        periods = 1 + terms.lead / terms.review
        per_review = mean - lead_mean
        distinct = np.diff(floors, axis=1, prepend=-1.0) > 0
        unmet, backlog = np.zeros((2, *floors.shape))
        counted = demand.counted(mean)
        for family, chosen in ((CountMoments, counted), (Moments, ~counted)):
            cells = distinct & (chosen & (mean > 0))[:, None]
            rows, levels = np.nonzero(cells)[0], floors[cells]
            covered = family(mean[rows], variance[rows])
            in_lead_time = family(lead_mean[rows], lead_variance[rows])
            unmet[cells] = unmet_per_review(
                levels, covered, in_lead_time, periods[rows], terms.backorders
            )
            if terms.backorders:
                backlog[cells] = covered.loss(levels)
        source = np.maximum.accumulate(distinct * np.arange(floors.shape[1]), axis=1)
        unmet, backlog = (np.take_along_axis(table, source, 1) for table in (unmet, backlog))
        short = np.clip(divided(unmet, per_review[:, None]), 0.0, 1.0)
        short = np.where((floors == 0) & (mean > 0)[:, None], 1.0, short)
        # The position, less what is on order and half of what is sold between two deliveries.
        away = (lead_mean + per_review / 2)[:, None]
        stock = floors - (away - backlog + unmet / 2 if terms.backorders else away * (1 - short))
        return Outcome(short, np.maximum.accumulate(np.maximum(stock, 0.0), axis=1), backlog)

    def _averaged(self, floors: Values, extra: Values) -> Outcome:
        """Average the exact outcomes over the positions from each floor to the top of its lot."""
        terms = self._terms
        spread = np.maximum(
            np.maximum(extra, terms.minimum_order - self._per_review), terms.pack - self._unit
        )
        if floors is self.floors and not spread.any():
            return self._exact
        spread = spread[:, None] * (
            (floors > 0) | ((extra > 0)[:, None] & (floors is not self.floors))
        )
        # Every curve goes on in a straight line past its last floor, where only stock still grows.
        nodes = np.hstack([self.floors, self.floors[:, -1:] + 1.0])
        low, high = _Places(nodes, floors), _Places(nodes, floors + spread)
        unit = self._unit[:, None]
        averages = []
        for table, slope in zip(self._exact, (0.0, 1.0, 0.0), strict=True):
            curve = np.hstack([table, table[:, -1:] + slope])
            (first, start), (last, end) = low.read(curve), high.read(curve)
            # For whole units, the two ends count in full and not by half, as they do in an area.
            total = end - start + unit * (first + last) / 2
            averages.append(np.where(spread > 1e-9, divided(total, spread + unit), first))
        return Outcome(np.clip(averages[0], 0.0, 1.0), averages[1], averages[2])


class _Places:
    """Points on each item's row of `nodes`, at which piecewise linear curves are read."""

    def __init__(self, nodes: Values, points: Values) -> None:
        self._widths = np.diff(nodes, axis=1)
        self._segment = np.zeros(points.shape, int)
        for column in range(1, nodes.shape[1] - 1):
            self._segment += nodes[:, [column]] <= points
        self._offset = points - np.take_along_axis(nodes, self._segment, 1)

    def read(self, curve: Values) -> tuple[Values, Values]:
        """Return the curve's values at the points, and the areas under it up to them."""
        areas = self._widths * (curve[:, 1:] + curve[:, :-1]) / 2
        slopes = divided(np.diff(curve, axis=1), self._widths)
        start, slope, area = (
            np.take_along_axis(table, self._segment, 1)
            for table in (curve, slopes, areas.cumsum(axis=1) - areas)
        )
        value = start + slope * self._offset
        return value, area + self._offset * (start + value) / 2
