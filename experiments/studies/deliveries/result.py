"""What `fit_suppliers` returns."""

import pandas as pd

from experiments.report.reported import Reported


class SupplierFit(Reported):
    """The result of `fit_suppliers`: lead times and lateness. `scenario` has these suppliers."""

    command = "fit"

    @property
    def table(self) -> pd.DataFrame:
        """One row per supplier, most deliveries first. docs/deliveries.md defines the columns."""
        return self["suppliers"]

    @property
    def deliveries(self) -> pd.DataFrame:
        """One row for each row of the file that was used."""
        return self["deliveries"]

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(index=False), *self.notes])
