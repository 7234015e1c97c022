"""`procuresim run`."""

from typing import Annotated

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import ScenarioArgument, StudyFlags, flag


def run(
    scenario: ScenarioArgument = "adaptive",
    *,
    columns: Annotated[
        str | None, flag("A,B", "Keep only these columns of cycles.csv, or `none`.")
    ] = None,
    trace: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Replications whose events are logged. By default 1, or 0 with over 100 items.",
        ),
    ] = None,
    no_twin: Annotated[bool, Option("--no-twin", help="Do not measure resilience.")] = False,
    flags: StudyFlags,
) -> None:
    """Simulate a scenario, and write a results folder."""
    from experiments.studies.rule_specs import split_list
    from experiments.studies.run.simulation import simulate

    kept = None if columns is None else split_list("" if columns == "none" else columns)
    with flags.prepare("run", scenario) as (loaded, options):
        result = simulate(loaded, columns=kept, trace=trace, twin=not no_twin, **options)
    terminal.show(result)
