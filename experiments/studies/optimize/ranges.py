"""The keys that `optimize` searches when it is given none: those of each ordering policy."""

from collections.abc import Mapping

from experiments.studies.optimize.axes import Axis
from sim.network import Network, StockPoint
from sim.ordering.policy import Policy
from sim.ordering.ranges import demand_scales
from sim.scenario.overrides import key_prefix


def tuned_policy(point: StockPoint) -> Policy | None:
    """Return the policy whose numbers are searched at a stock point; None for a user's own."""
    return point.policy.tuned_as(point) if isinstance(point.policy, Policy) else None


def policy_axes(
    network: Network, policies: Mapping[str, Policy] | None = None
) -> dict[str, list[Axis]]:
    """Return the dotted keys and ranges of these policies, by stock point.

    The default is the `tuned_policy` of each stock point that has one.
    """
    scales = demand_scales(network)
    return {
        name: [
            Axis.over(f"{key_prefix(name)}ordering.{key}", *extent)
            for key, extent in policy.ranges(scales[name]).items()
        ]
        for name, point in network.points.items()
        if (policy := tuned_policy(point) if policies is None else policies.get(name))
    }
