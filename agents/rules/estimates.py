"""The planner's estimates of what one kind of contract costs."""

from agents.views.seen import KindSeen
from sim.numeric import Real, absolute, clip, maximum, minimum, ratio, where

# A second, faster moving average of the shortfall detects a change of regime.
_FAST_SMOOTHING = 0.3
_FAST_WEIGHT = (2 - _FAST_SMOOTHING) / _FAST_SMOOTHING  # its effective sample size
_ALARM = 3.5  # the gap between the two means that signals a change, in standard errors
_OUTLIER = 4.0  # the furthest that a late order may lie from the mean, in standard deviations
_KEPT = 0.5  # the effective sample size that is kept after a change of regime


class ContractEstimates:
    """Moving averages of the shortfall and the costs of one kind of contract.

    The weight of past observations is multiplied by `memory` per cycle, and is almost wholly
    dropped when the regime changes. A kind that has not been observed is assumed to cost nothing.
    """

    def __init__(self, memory: Real) -> None:
        self.memory = memory
        self.idle: Real = 0.0  # cycles since a contract of this kind was last placed
        self.shortfall: Real = 0.0
        self.variance: Real = 0.0
        self._recent: Real = 0.0
        self._claim: Real = -1.0  # the cost per missing unit; negative until a missing unit is seen
        self._fines: Real = 0.0
        self._disputes: Real = 0.0
        self._fees: Real = 0.0
        self._deliveries: Real = 0.0
        self._orders: Real = 0.0
        self._interest: Real = 0.0
        self._units: Real = 0.0

    def update(self, kind: KindSeen) -> None:
        """Update the averages with this kind's orders and deliveries in the cycle just closed."""
        placed, memory = kind.ordered > 0, self.memory
        self.idle = where(placed, 0.0, self.idle + 1)
        self._orders = (1 - _FAST_SMOOTHING) * self._orders + placed
        self._fees = self._fees + ratio(placed, self._orders, 0.0) * (kind.fees - self._fees)
        # Interest runs on long after the order, so it is set against all recent units.
        self._interest = memory * self._interest + kind.financing_cost
        self._units = memory * self._units + kind.ordered
        self._update_deliveries(kind)

    def _update_deliveries(self, kind: KindSeen) -> None:
        units, missing = kind.units, kind.missing
        arrived, share = units > 0, ratio(missing, units, 0.0)
        # An order cancelled for lateness says little about its kind, so it is clipped.
        doubtful = (kind.late > 0) & (self._deliveries > 3)
        reach = where(doubtful, _OUTLIER * self.variance**0.5 + 0.02, 1.0)
        share = clip(share, self.shortfall - reach, self.shortfall + reach)
        self._recent = self._recent + arrived * _FAST_SMOOTHING * (share - self._recent)
        # The cost per missing unit is a fixed term, so any change in it means a new regime.
        claim = ratio(kind.shortfall_cost, missing, self._claim)
        repriced = (self._claim >= 0) & (absolute(claim - self._claim) > 1e-6 * (1 + claim))
        self._claim = claim
        drift = (self._recent - self.shortfall) ** 2 * _FAST_WEIGHT
        drifted = (self._deliveries > 1.5 * _FAST_WEIGHT) & (
            drift > _ALARM**2 * self.variance + 1e-12
        )

        kept = where(repriced | drifted, minimum(self._deliveries, _KEPT), self._deliveries)
        self.shortfall = where(drifted, self._recent, self.shortfall)
        self._deliveries = self.memory * kept + arrived
        step = ratio(arrived, self._deliveries, 0.0)
        surprise = share - self.shortfall
        self.shortfall = self.shortfall + step * surprise
        self.variance = (1 - step) * (self.variance + step * surprise**2)
        self._fines = self._fines + step * (ratio(kind.fines_assessed, units, 0.0) - self._fines)
        self._disputes = self._disputes + step * (kind.dispute_cost - self._disputes)

    @property
    def unit_cost(self) -> Real:
        """The cost per unit ordered beyond its price: shortfall costs and interest, less fines."""
        claims = maximum(self._claim, 0.0) * self.shortfall
        return claims - self._fines + ratio(self._interest, self._units, 0.0)

    @property
    def fixed_cost(self) -> Real:
        """The fees and dispute costs per cycle in which this kind of contract is used."""
        return self._fees + self._disputes
