"""What recomputing the paper gives."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from experiments.report.reported import Reported
from experiments.studies.paper.catalogue import Part
from experiments.studies.paper.inputs import Inputs
from experiments.studies.paper.outcome import Outcome


class Paper(Reported):
    """The result of `procuresim paper`: the audit of the printed numbers, as `result["audit"]`.

    Attributes:
        outcomes: The tables and figures of each part that was run.
        inputs: The scenarios that the parts were computed from.
    """

    command = "paper"

    def __init__(
        self,
        manifest: Mapping[str, Any],
        audit: pd.DataFrame,
        outcomes: Mapping[Part, Outcome],
        inputs: Inputs,
    ) -> None:
        super().__init__(manifest, {"audit": audit}, inputs.static)
        self.outcomes = outcomes
        self.inputs = inputs
