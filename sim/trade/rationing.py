"""Balanced rationing: sharing scarce stock so that all buyers are equally likely to run out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.distributions.estimate import Moments
from sim.numeric import Array, Indices, Real

# Demand that is certain is given this standard deviation, as a share of its mean and in units, so
# that buyers with certain demand get equal days of cover.
_LEAST_VARIATION, _LEAST_SD = 1e-3, 1e-6


class Claim(NamedTuple):
    """One buyer's need for a seller's stock, in units."""

    waiting: Real  # ordered from this seller, and not yet committed
    secured: Real  # the buyer's inventory position without those orders
    demand: Moments  # until the goods of the buyer's next order could arrive


def balanced_shares(stock: Real, claims: Sequence[Claim]) -> list[Real]:
    """Return the units that each buyer gets out of `stock`, which is less than they all wait for.

    Stock goes to the buyers with the lowest safety factor z = (secured + given − mean) ÷ sd, and
    raises them to a common z. No buyer gets more than it is waiting for. Under normal demand, this
    equalises the chances of a stockout.
    """
    fields = [(claim.waiting, claim.secured, *claim.demand) for claim in claims]
    supply, *values = np.broadcast_arrays(stock, *(value for row in fields for value in row))
    # Each of these is buyer × replication.
    waiting, secured, mean, variance = np.reshape(values, (len(claims), 4, -1)).swapaxes(0, 1)
    sd = np.maximum(np.sqrt(variance), _LEAST_VARIATION * mean + _LEAST_SD)
    surplus = secured - mean

    # The units given are linear in z between the points at which a buyer starts or stops receiving.
    corners = np.concatenate([surplus / sd, (surplus + waiting) / sd])
    corners = np.sort(np.where(np.tile(waiting > 0, (2, 1)), corners, np.inf), axis=0)
    columns = np.arange(corners.shape[1])

    def given_at(corner: Indices) -> tuple[Array, Array]:
        units = np.clip(sd * corners[corner, columns] - surplus, 0.0, waiting)
        # Unlike `sum`, `cumsum` adds in the same order for any number of replications.
        return units, np.cumsum(units, axis=0)[-1]

    low = np.zeros(len(columns), dtype=np.int64)
    high = low + len(corners) - 1
    while (high - low > 1).any():
        middle = (low + high) // 2
        enough = given_at(middle)[1] >= supply.ravel()
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    (least, least_total), (most, most_total) = given_at(low), given_at(high)
    gap = most_total - least_total
    weight = np.clip((supply.ravel() - least_total) / np.where(gap > 0, gap, np.inf), 0.0, 1.0)
    shares = least + weight * (most - least)
    return list(shares) if supply.ndim else shares[:, 0].tolist()
