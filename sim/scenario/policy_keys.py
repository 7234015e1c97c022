"""What a scenario must know of an ordering policy: its name, its keys, and what they imply.

The policies themselves are in `sim.ordering.policies`. Each enters itself in `POLICIES`.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

from sim.numeric import Real
from sim.schema import Table

POLICIES: dict[str, type["PolicyKeys"]] = {}


class PolicyKeys(Table):
    """A policy's parameters, as fields, and its traits. Other code asks these, and not its name."""

    #: The value of `ordering.policy` that chooses it.
    name: ClassVar[str] = ""
    #: What a note calls it, at the start of a sentence.
    subject: ClassVar[str] = "The ordering policy"
    #: The fields that hold a supplier's name.
    supplier_keys: ClassVar[tuple[str, ...]] = ()
    #: The field to raise when stock runs out too often.
    service_key: ClassVar[str] = "level"
    #: Whether its orders replace what was sold, so that a seller can work from the demand.
    replaces_demand: ClassVar[bool] = False
    #: Whether it sets its own level from all the costs and risks, for one scenario at a time.
    optimizes: ClassVar[bool] = False
    #: Whether it makes its own forecast, in place of `ordering.forecast`.
    has_own_forecast: ClassVar[bool] = False

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if "name" in vars(cls):
            POLICIES[cls.name] = cls

    @property
    def numbers(self) -> dict[str, float]:
        """The parameters that are set to a number, by key."""
        return {key: value for key, value in self if isinstance(value, float)}

    @property
    def reads_demand(self) -> bool:
        """Whether it works from the demand that it expects, and so follows a season or forecast."""
        return False

    @property
    def reads_open_orders(self) -> bool:
        """Whether it reads `Review.open_orders`, which the batch engine keeps only on request."""
        return False

    @property
    def ignores(self) -> tuple[str, ...]:
        """The frictions that its formula leaves out; see `experiments.notes.frictions`."""
        return ()

    @property
    def fill_rate_target(self) -> float | None:
        """The fill rate that it aims at, if any."""
        return None

    @property
    def steady_order(self) -> Real | None:
        """The units that it orders at every review, if that never varies."""
        return None

    @property
    def batch(self) -> Real:
        """The least units that it orders at a time; 0 if it tops up at every review."""
        return 0.0

    @property
    def supplier_shares(self) -> Mapping[str, float]:
        """Each supplier's share of a usual order, if the policy itself chooses the suppliers."""
        return {}

    @property
    def preferred_supplier(self) -> str | None:
        """The supplier that the allocation must try first, if that is not simply the cheapest."""
        return None
