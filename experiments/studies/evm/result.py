"""What `evm` returns."""

import pandas as pd

from experiments.report.reported import Reported
from experiments.studies.evm import words

FEE_FILE = "with-fee.toml"


class Execution(Reported):
    command = "evm"
    _always = ("transactions", "reconciliation")

    @property
    def transactions(self) -> pd.DataFrame:
        """One row a step of a contract, with its day and its gas."""
        return self["transactions"]

    @property
    def reconciliation(self) -> pd.DataFrame:
        """One row a contract: each amount by the ledger, and by the chain."""
        return self["reconciliation"]

    @property
    def gas(self) -> float | None:
        """The mean gas of a whole contract; None if none ended."""
        return self.manifest.get("gas")

    @property
    def fee(self) -> float | None:
        """That gas in the scenario's money; None without prices."""
        return self.manifest.get("fee")

    @property
    def break_even_gas_price(self) -> float | None:
        """The gas price in gwei above which α = 0 is best, or None without prices.

        It is 0 if α = 0 is best even with free gas, and infinite if α = 0 is best at no price.
        """
        return words.break_even(self.manifest)[0] if self.fee else None

    @property
    def finding(self) -> str:
        """Whether the contracts reconcile, what they cost, and what follows for α."""
        return " ".join(words.finding(self))

    def __repr__(self) -> str:
        return self.finding
