"""What `optimize` returns."""

from typing import NamedTuple

import pandas as pd

from experiments.report.reported import Reported
from experiments.studies.optimize.requirements import MET
from sim.scenario.model import Scenario

BEST = "best.toml"
START, FOUND = "start", "found"  # the two variants that are compared


class Gain(NamedTuple):
    """A gain in money per cycle, with the ends of its 95% interval."""

    mean: float
    low: float
    high: float


class Optimization(Reported):
    """The result of `optimize`: the best setting that was found, and the evidence for it."""

    command = "optimize"
    _always = ("trials", "comparison")

    @property
    def scenario(self) -> Scenario:
        """The scenario to use, as in best.toml. Under requirements, look at `met` first."""
        if self._scenario is None:
            self._scenario = Scenario.load(self._file(BEST))
        return super().scenario

    @property
    def finding(self) -> str:
        """What to do and what that gains, in a sentence."""
        return str(self.manifest["finding"])

    @property
    def found(self) -> dict[str, float]:
        """The best setting that the search found, by dotted key."""
        return dict(self.manifest["found"])

    @property
    def gain(self) -> Gain:
        """The gain of `found` over the scenario as it stands, on fresh random numbers."""
        row = self.comparison.iloc[1]
        return Gain(*(float(row[f"difference{end}"]) for end in ("", "_low", "_high")))

    @property
    def changed(self) -> bool:
        """Whether `scenario` has the setting `found`. If not, it is the scenario as it stands."""
        return bool(self.comparison["chosen"].iloc[1])

    @property
    def met(self) -> bool:
        """Whether `scenario` is shown to meet every requirement."""
        if self.requirements is None:
            return True
        is_chosen = self.requirements["variant"] == (FOUND if self.changed else START)
        return bool((self.requirements["status"][is_chosen] == MET).all())

    @property
    def comparison(self) -> pd.DataFrame:
        """A row for the scenario as it stands and one for the setting found, on fresh numbers."""
        return self["comparison"]

    @property
    def requirements(self) -> pd.DataFrame | None:
        """Each requirement's measure and `status`, for both rows of `comparison`.

        It is None if there are no requirements.
        """
        return self["requirements"] if self._has("requirements") else None

    @property
    def trials(self) -> pd.DataFrame:
        """One row per setting and stage of the search, on the search's random numbers."""
        return self["trials"]

    def __repr__(self) -> str:
        return self.finding
