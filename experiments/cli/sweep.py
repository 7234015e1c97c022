"""`procuresim sweep`."""

from typing import Annotated

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import ScenarioArgument, StudyFlags, flag, pairs
from experiments.cli.solve import AlphaFlag, QuantityFlag


def sweep(
    scenario: ScenarioArgument = "adaptive",
    *,
    vary: Annotated[
        list[str] | None, flag("KEY=VALUES", "As A,B,C, LOW:HIGH or LOW:HIGH:COUNT. Repeatable.")
    ] = None,
    design: Annotated[
        str | None, flag("grid|lhs|sobol", "Default: lhs with a range, else grid.")
    ] = None,
    samples: Annotated[
        int | None, flag("N", "Values per range (grid: 11), points (lhs: 100), base (sobol: 256).")
    ] = None,
    exact: Annotated[bool, Option("--exact", help="Solve each point; do not simulate.")] = False,
    alpha: AlphaFlag = None,
    quantity: QuantityFlag = None,
    flags: StudyFlags,
) -> None:
    """Vary keys on a grid, a Latin hypercube or a Sobol design."""
    from experiments.studies.sweep.sweeping import sweep

    varied = pairs("--vary", vary, "Give all its values at once, as KEY=A,B,C.")
    with flags.prepare("sweep", scenario) as (loaded, options):
        options |= {"exact": exact, "alpha": alpha, "quantity": quantity}
        result = sweep(loaded, varied, design=design, samples=samples, **options)
    terminal.show(result)
