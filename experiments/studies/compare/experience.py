"""What adoption is worth on the experience path, where it also lowers later adoption costs."""

from dataclasses import dataclass

import numpy as np

from sim.network import StockPoint
from sim.numeric import Array
from sim.scenario.tables import SMART
from sim.theory.economics import adoption_cost, full_adoption_cost
from sim.time.delays import mean_delay


def has_experience(point: StockPoint) -> bool:
    """Return whether the cost of full adoption, A₃, ever depends on earlier smart volume."""
    return any(regime.adoption.path == "experience" for regime in point.regimes.values())


@dataclass(frozen=True)
class Experience:
    """A scenario's experience curve, with random volumes replaced by their means."""

    point: StockPoint
    alphas: Array  # evenly spaced, from 0 to 1
    received: Array  # mean units received, as α held fixed × cycle

    def net_worth(self, path: Array) -> Array:
        """Return the later adoption costs that a cycle's smart units save, less its adoption cost.

        The result is money, as α × cycle, given that α follows `path` in all the other cycles.
        """
        point, cycles = self.point, np.arange(len(path))
        delay = max(mean_delay(point.contracts, supplier, SMART) for supplier in point.suppliers)
        lead = int(delay // point.cycle_days)
        received = self.received[:, np.minimum(cycles + lead, cycles[-1])]
        nearest = np.rint(path / self.alphas[1]).astype(int)
        to_date = np.cumsum(np.pad(path * received[nearest, cycles], (1, 0)))
        volume = to_date[np.maximum(cycles - lead, 0)]  # smart units received before each cycle

        step = 1e-6 * (to_date[-1] or 1.0)
        saving = (self._costs(path, volume) - self._costs(path, volume + step)) / step
        from_here_on = np.cumsum(np.pad(saving, (0, 1))[::-1])[::-1]
        unit_worth = from_here_on[np.minimum(cycles + lead + 1, len(path))]
        alphas = np.broadcast_to(self.alphas[:, None], received.shape)
        net: Array = unit_worth * alphas * received - self._costs(alphas, volume)
        return net

    def _costs(self, alpha: Array, volume: Array) -> Array:
        """Return each cycle's adoption cost at this α and earlier volume, with 0 during warm-up."""
        costs = np.zeros(alpha.shape)
        cycles = np.arange(1.0, len(volume) + 1)
        in_force = self.point.regimes
        for first, end in zip(in_force, [*list(in_force)[1:], len(volume) + 1], strict=True):
            adoption, span = in_force[first].adoption, slice(first - 1, end - 1)
            full_cost = full_adoption_cost(adoption, cycles[span], volume[span])
            costs[..., span] = adoption_cost(full_cost, adoption.exponent, alpha[..., span])
        costs[..., : self.point.warmup] = 0.0
        return costs
