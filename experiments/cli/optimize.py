"""`procuresim optimize`."""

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
    pairs,
)


def optimize(
    scenario: ScenarioArgument = "adaptive",
    *,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=LOW:HIGH",
            help="A key to search. Repeatable. Default: each ordering policy's own keys.",
        ),
    ] = None,
    require: Annotated[
        list[str] | None,
        Option(metavar="BOUND", help='As "fill_rate>=0.98", on any of the totals. Repeatable.'),
    ] = None,
    settings: SetFlag = None,
    rule: RuleFlag = None,
    demand: DemandFlag = None,
    simulating: Simulating,
    reading: Reading,
) -> None:
    """Find the most profitable setting that meets your requirements."""
    from experiments.cli.rules import load_with_rule
    from experiments.studies.optimize import optimizing, words
    from experiments.studies.optimize.result import BEST

    varied = pairs("--vary", vary, "Give it one range.")
    keys = reading.replaying(demand) | overrides(settings) | simulating.keys
    loaded, spec = load_with_rule(scenario, keys, rule)
    with simulating.options(f"optimize-{loaded.name}") as options:
        result = optimizing.optimize(loaded, varied, require=require, rule=spec, **options)
    terminal.say(result.finding)
    confirmed = words.settings(result), words.comparison(result), *words.requirements(result)
    for grid in (*confirmed, *words.service(result)):
        terminal.table(grid)
    terminal.say()
    held = "the setting found" if result.changed else "the scenario as it stands"
    terminal.say(f"{words.method(result)} {BEST} holds {held}.")
    terminal.closing(result)
