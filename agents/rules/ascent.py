"""Rules that climb the profit curve."""

from agents.rules.base import Earnings, Rule, ascend
from agents.views.seen import Seen
from sim.numeric import Real, clip, maximum, ratio, where


class Myopic(Rule):
    """Sets α to the exact frictionless optimum for the next cycle's adoption cost A₃."""

    solves = True

    def __call__(self, seen: Seen) -> Real:
        return seen.problem.best_alpha(seen.next_full_adoption_cost / maximum(seen.scale, 1e-9))


class Gradient(Rule):
    """Gradient ascent on profit, from the last observed saving per unit under smart contracts.

    `rate` is the largest change in α per cycle.
    """

    def __init__(self, rate: Real) -> None:
        self.rate = rate
        self._unit_costs: list[Real] = [0.0, 0.0]

    def __call__(self, seen: Seen) -> Real:
        kinds = seen.smart, seen.conventional
        for index, kind in enumerate(kinds):
            net = kind.shortfall_cost - kind.fines_assessed
            self._unit_costs[index] = ratio(net, kind.units, self._unit_costs[index])
        gap = self._unit_costs[1] - self._unit_costs[0]
        saving = seen.prices.unit_saving * seen.received + gap * (kinds[0].units + kinds[1].units)
        return ascend(seen, seen.alpha, saving, self.rate)


class Spsa(Rule):
    """Simultaneous perturbation stochastic approximation, applied to α.

    It tries its estimate plus and minus `probe` in two cycles, in random order, and then moves the
    estimate by at most `rate` towards the higher profit.
    """

    def __init__(self, rate: Real, probe: Real) -> None:
        self.rate, self.probe = rate, probe
        self._earnings = Earnings()
        self._centre: Real = 0.0
        self._side: Real = 1.0
        self._first: tuple[Real, Real] = 0.0, 0.0

    def __call__(self, seen: Seen) -> Real:
        earned = self._earnings(seen)
        if seen.cycle % 2 == 0:
            self._first = seen.alpha, earned
            return self._centre - self._side * self.probe
        if seen.cycle == 1:
            self._centre = seen.alpha
        else:
            saving = ratio(earned - self._first[1], seen.alpha - self._first[0], 0.0)
            self._centre = clip(ascend(seen, self._centre, saving, self.rate), 0.0, 1.0)
        self._side = where(seen.draw() < 0.5, -1.0, 1.0)
        return self._centre + self._side * self.probe
