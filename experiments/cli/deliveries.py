"""`procuresim fit` on delivery records."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option

from experiments.cli import terminal


def _column(help: str) -> Any:
    return Option(metavar="COLUMN", help=help, rich_help_panel="To fit suppliers instead")


@dataclass
class Deliveries:
    """The flags that name the columns of delivery records."""

    ordered: Annotated[str | None, _column("The date of each order.")] = None
    delivered: Annotated[str | None, _column("The date of its delivery.")] = None
    promised: Annotated[str | None, _column("The date that it was promised for.")] = None
    supplier: Annotated[str | None, _column("Who supplied it.")] = None


def fit_deliveries(
    file: str, columns: Deliveries, json: bool, for_demand: dict[str, Any], **keys: Any
) -> None:
    """Fit suppliers to a file of delivery records, and print the result.

    Args:
        file: The records.
        columns: The names of their columns.
        json: Whether to print JSON.
        for_demand: The values of the flags that are only for demand, which must all be None.
        keys: Keywords for `fit_suppliers`.
    """
    from experiments.studies.deliveries import fitting
    from sim import InputError

    if columns.ordered is None or columns.delivered is None:
        raise InputError("Delivery records need both --ordered and --delivered. Name each column.")
    for flag, value in for_demand.items():
        if value is not None:
            raise InputError(f"--{flag} is for demand, and not for deliveries. Leave it out.")
    result = fitting.fit_suppliers(file, **asdict(columns), **keys)
    manifest = result.manifest
    if json:
        rest = {key: manifest[key] for key in ("rows", "assumed", "notes")}
        terminal.as_json({"suppliers": result.table.to_dict("records"), **rest})
        return
    terminal.show(result)
    if keys["scenario_out"] is not None:
        terminal.say(f"Scenario: {keys['scenario_out']}\n{' '.join(manifest['assumed'])}")
