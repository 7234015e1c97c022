"""`procuresim optimize`."""

from typing import Annotated

from experiments.cli import terminal
from experiments.cli.flags import ScenarioArgument, StudyFlags, flag, pairs


def optimize(
    scenario: ScenarioArgument = "adaptive",
    *,
    vary: Annotated[
        list[str] | None,
        flag(
            "KEY=LOW:HIGH", "A key to search. Repeatable. Default: each policy's form and numbers."
        ),
    ] = None,
    require: Annotated[
        list[str] | None, flag("BOUND", 'As "fill_rate>=0.98", on any of the totals. Repeatable.')
    ] = None,
    flags: StudyFlags,
) -> None:
    """Find the most profitable setting that meets your requirements."""
    from experiments.studies.optimize.optimizing import optimize

    varied = pairs("--vary", vary, "Give it one range.")
    with flags.prepare("optimize", scenario) as (loaded, options):
        result = optimize(loaded, varied, require=require, **options)
    terminal.show(result)
