"""`procuresim stress`."""

from typing import Annotated

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import ScenarioArgument, StudyFlags, flag


def stress(
    scenario: ScenarioArgument = "disrupted",
    *,
    days: Annotated[str, Option(metavar="A,B,C", help="Lengths of outage.")] = "15,30,60",
    start: Annotated[
        int | None, flag("CYCLE", "When outages start. Default: once the run is steady.")
    ] = None,
    flags: StudyFlags,
) -> None:
    """Take out each supplier and selling site in turn, and rank the damage."""
    from experiments.studies.stress.stressing import stress

    with flags.prepare("stress", scenario) as (loaded, options):
        # `cycles` is passed on so that a note can say what became of it.
        result = stress(loaded, days, start=start, cycles=flags.simulating.cycles, **options)
    terminal.show(result)
