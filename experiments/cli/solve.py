"""`procuresim solve`."""

import dataclasses
from typing import Annotated

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import JsonFlag, ScenarioArgument, SetFlag, overrides

AlphaFlag = Annotated[float | None, Option(metavar="A", help="Hold the smart share at this.")]
QuantityFlag = Annotated[float | None, Option(metavar="Q", help="Hold the total order at this.")]


def solve(
    scenario: ScenarioArgument = "baseline",
    *,
    settings: SetFlag = None,
    alpha: AlphaFlag = None,
    quantity: QuantityFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the exact optimum of one cycle without frictions."""
    import sim
    from experiments.notes import overruled
    from experiments.report.terms import RETAILER_ALONE
    from experiments.studies.solve_summary import summarize

    loaded = sim.Scenario.load(scenario, overrides(settings))
    solution = sim.solve(loaded, alpha=alpha, quantity=quantity)
    for note in [*overruled(loaded), *[RETAILER_ALONE] * bool(as_json and loaded.sites)]:
        terminal.warn(f"Note: {note}")
    if as_json:
        terminal.as_json(dataclasses.asdict(solution))
    else:
        terminal.show_page(summarize(solution, loaded, alpha is not None, quantity is not None))
