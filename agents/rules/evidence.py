"""What the planner has learnt of one kind of contract."""

from agents.views.seen import KindSeen
from sim.numeric import Real, absolute, clip, maximum, minimum, ratio, where

# A second, quick mean of the shortfall watches for a change of regime.
_QUICK = 0.3
_QUICK_WEIGHT = (2 - _QUICK) / _QUICK  # the observations it is worth
_ALARM = 3.5  # standard errors between the two means
_OUTLIER = 4.0  # standard deviations
_KEPT = 0.5  # the observations that an old regime's evidence is then worth


class Evidence:
    """Averages that fade by `memory` a cycle, and are all but dropped when the regime changes.

    A kind not yet seen is taken to cost nothing.
    """

    def __init__(self, memory: Real) -> None:
        self.memory = memory
        self.idle: Real = 0.0  # cycles since one was last placed
        self.shortfall: Real = 0.0
        self.variance: Real = 0.0
        self._recent: Real = 0.0
        self._claim: Real = -1.0  # the cost of a missing unit; negative until one is seen
        self._fines: Real = 0.0
        self._disputes: Real = 0.0
        self._fees: Real = 0.0
        self._deliveries: Real = 0.0
        self._orders: Real = 0.0
        self._interest: Real = 0.0
        self._units: Real = 0.0

    def update(self, kind: KindSeen) -> None:
        placed, memory = kind.ordered > 0, self.memory
        self.idle = where(placed, 0.0, self.idle + 1)
        self._orders = (1 - _QUICK) * self._orders + placed
        self._fees = self._fees + ratio(placed, self._orders, 0.0) * (kind.fees - self._fees)
        # Interest runs on long after the order, so it is set against all recent units.
        self._interest = memory * self._interest + kind.financing_cost
        self._units = memory * self._units + kind.ordered
        self._note_deliveries(kind)

    def _note_deliveries(self, kind: KindSeen) -> None:
        units, missing = kind.units, kind.missing
        arrived, share = units > 0, ratio(missing, units, 0.0)
        # An order cancelled for lateness says little about its kind, so it is pulled in.
        doubtful = (kind.late > 0) & (self._deliveries > 3)
        reach = where(doubtful, _OUTLIER * self.variance**0.5 + 0.02, 1.0)
        share = clip(share, self.shortfall - reach, self.shortfall + reach)
        self._recent = self._recent + arrived * _QUICK * (share - self._recent)
        # That cost is a term of the contract: one sight is enough, and new terms are a new regime.
        claim = ratio(kind.shortfall_cost, missing, self._claim)
        repriced = (self._claim >= 0) & (absolute(claim - self._claim) > 1e-6 * (1 + claim))
        self._claim = claim
        drift = (self._recent - self.shortfall) ** 2 * _QUICK_WEIGHT
        drifted = (self._deliveries > 1.5 * _QUICK_WEIGHT) & (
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
        """For each unit ordered, beyond its price."""
        claims = maximum(self._claim, 0.0) * self.shortfall
        return claims - self._fines + ratio(self._interest, self._units, 0.0)

    @property
    def fixed_cost(self) -> Real:
        return self._fees + self._disputes
