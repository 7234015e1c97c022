"""`procuresim stress`."""

from typing import Annotated

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import (
    DemandFlag,
    Reading,
    RuleFlag,
    ScenarioArgument,
    SetFlag,
    Simulating,
    overrides,
)


def stress(
    scenario: ScenarioArgument = "disrupted",
    *,
    days: Annotated[str, Option(metavar="A,B,C", help="Lengths of outage.")] = "15,30,60",
    start: Annotated[
        int | None,
        Option(metavar="CYCLE", help="When outages start. Default: once the run is steady."),
    ] = None,
    settings: SetFlag = None,
    rule: RuleFlag = None,
    demand: DemandFlag = None,
    simulating: Simulating,
    reading: Reading,
) -> None:
    """Take out each supplier and selling site in turn, and rank the damage."""
    from experiments.cli.rules import load_with_rule
    from experiments.studies.stress import stressing, words

    keys = reading.replaying(demand) | overrides(settings) | simulating.keys
    loaded, spec = load_with_rule(scenario, keys, rule)
    with simulating.options(f"stress-{loaded.name}") as options:
        options["cycles"] = simulating.cycles  # so that a note says what became of it
        result = stressing.stress(loaded, days, start=start, rule=spec, **options)
    terminal.say(result.finding)
    terminal.table(words.survival(result))
    terminal.table(words.losses(result))
    terminal.say()
    terminal.say(words.method(result))
    terminal.closing(result)
