"""The variants that a study evaluates, and the groups of them that share one engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.learner import learner_makers
from agents.preparation import PreparedNetwork
from experiments.auto import planned
from experiments.engines.candidates import likeness, side_by_side
from experiments.engines.items import PreparedItems
from experiments.running.meters import ReplicationSums
from sim.network import Network, network_of
from sim.scenario.model import Scenario


@dataclass(frozen=True)
class Variant:
    """One system to simulate. Variants that are evaluated together use common random numbers.

    Attributes:
        model: A scenario, or a network that is already compiled.
        path: The target site's α in each cycle, in place of its learning rule.
        like: A similar scenario, whose choices under the policy `auto` are used again.
    """

    model: Scenario | Network
    path: tuple[float, ...] | None = None
    like: Scenario | None = None

    @cached_property
    def network(self) -> Network:
        """The network that is simulated, with a policy chosen wherever it asks for `auto`."""
        return planned(self._unplanned, network_of(self.like) if self.like else None)

    @property
    def _unplanned(self) -> Network:
        return self.model if isinstance(self.model, Network) else network_of(self.model)

    @property
    def scenario(self) -> Scenario:
        """The scenario, which also gives the default seed and number of replications."""
        if isinstance(self.model, Network):
            raise TypeError("This variant has no scenario, so give `replications` and `seed`.")
        return self.model

    def check(self) -> None:
        """Raise now any `InputError` that would stop the simulation from starting."""
        learner_makers(_prepared(self._unplanned, self.path, 1))

    @cached_property
    def likeness(self) -> object:
        """A value that is equal for variants that the batch engine can run side by side."""
        model = self.model
        sampling = (model.seed, model.replications) if isinstance(model, Scenario) else None
        return likeness(self.network), sampling, self.path is None


def prepare(variants: Sequence[Variant], replications: int) -> PreparedNetwork:
    """Join variants of the same `likeness` into one network, with `replications` columns each."""
    network, path = variants[0].network, variants[0].path
    if len(variants) == 1:
        return _prepared(network, path, replications)
    network = side_by_side([variant.network for variant in variants], replications)
    if path is None:
        return PreparedNetwork(network)
    paths = np.array([variant.path for variant in variants])
    return PreparedNetwork(network, lambda cycle: np.repeat(paths[:, cycle], replications))


def _prepared(network: Network, path: Sequence[float] | None, replications: int) -> PreparedNetwork:
    alphas = path.__getitem__ if path else None
    if network.items:
        return PreparedItems(network, alphas, replications)
    return PreparedNetwork(network, alphas)


def alike_indices(variants: Sequence[Variant], together: bool) -> list[list[int]]:
    """Group the variants' indices by `likeness`, or one to a group if not `together`."""
    groups: dict[object, list[int]] = {}
    for index, variant in enumerate(variants):
        groups.setdefault(variant.likeness if together else index, []).append(index)
    return list(groups.values())


class VariantGroup:
    """Variants that run side by side in one engine, for one chunk of replications.

    Attributes:
        indices: Their positions among all the variants that are being evaluated.
        prepared: Their joined network, with a column for each replication of each variant.
        sums: Each replication's running totals, on which several measures draw.
    """

    def __init__(self, variants: Sequence[Variant], indices: list[int], replications: int) -> None:
        self.indices = indices
        self.size = len(indices)
        self.prepared = prepare([variants[index] for index in indices], replications)
        self.sums = ReplicationSums(self.prepared, replications, self.size)
