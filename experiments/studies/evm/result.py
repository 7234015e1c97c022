"""What `evm` returns."""

import math
from collections.abc import Mapping
from typing import Any

from experiments.report.reported import Reported
from experiments.storage.results import table_property

FEE_FILE = "with-fee.toml"
_WEI = 1e-9  # in gwei: the lowest gas price that is not free


def break_even(manifest: Mapping[str, Any]) -> list[float]:
    """Return the gas price in gwei above which α = 0 is best, and the ends of its interval.

    The price is 0 if α = 0 is best even with free gas, and infinite if it is best at no price.
    """
    row, gwei = manifest["last_standing"], manifest["gas_price"] / manifest["fee"]
    if row["break_even_fee"] is None:
        return [math.inf if row["gain_without_fee"] > 0 else 0.0, math.nan, math.nan]
    fees = (row[f"break_even_fee{end}"] for end in ("", "_low", "_high"))
    prices = (math.nan if fee is None else gwei * fee for fee in fees)
    return [0.0 if price < _WEI else price for price in prices]


class Execution(Reported):
    """The result of `evm`: a run's smart contracts as transactions, with their gas and fee.

    Attributes:
        transactions: One row per step of a contract, with its day and its gas.
        reconciliation: One row per contract: each amount according to the ledger and to the
            blockchain.
    """

    command = "evm"
    _always = ("transactions", "reconciliation")

    transactions = table_property("transactions")
    reconciliation = table_property("reconciliation")

    @property
    def gas(self) -> float | None:
        """The mean gas of a whole contract; None if none ended."""
        return self.manifest.get("gas")

    @property
    def fee(self) -> float | None:
        """The cost of `gas` in the scenario's money; None if no prices were given."""
        return self.manifest.get("fee")

    @property
    def break_even_gas_price(self) -> float | None:
        """The gas price in gwei above which α = 0 is best, or None without prices.

        It is 0 if α = 0 is best even with free gas, and infinite if α = 0 is best at no price.
        """
        return break_even(self.manifest)[0] if self.fee else None

    @property
    def finding(self) -> str:
        """Whether the contracts reconcile, what they cost, and what follows for α."""
        return " ".join(self.page(figures=False).finding)

    def __repr__(self) -> str:
        return self.finding
