"""`procuresim run`."""

from typing import Annotated

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import (
    DemandFlag,
    Reading,
    ScenarioArgument,
    SetFlag,
    Simulating,
    overrides,
)


def run(
    scenario: ScenarioArgument = "adaptive",
    *,
    settings: SetFlag = None,
    rule: Annotated[
        str | None, Option("--rule", metavar="RULE", help="A rule, as pi:gain=0.1 or file.py:name.")
    ] = None,
    columns: Annotated[
        str | None, Option(metavar="A,B", help="Keep only these columns of cycles.csv, or `none`.")
    ] = None,
    trace: Annotated[int, Option(metavar="N", help="Replications whose events are logged.")] = 1,
    no_twin: Annotated[bool, Option("--no-twin", help="Do not measure resilience.")] = False,
    demand: DemandFlag = None,
    simulating: Simulating,
    reading: Reading,
) -> None:
    """Simulate a scenario, and write a results folder."""
    from experiments.cli.rules import load_with_rule
    from experiments.studies.rule_specs import split_list
    from experiments.studies.run import site_words, words
    from experiments.studies.run.simulation import simulate

    keys = reading.replaying(demand) | overrides(settings) | simulating.keys
    loaded, spec = load_with_rule(scenario, keys, rule)
    kept = None if columns is None else split_list("" if columns == "none" else columns)
    with simulating.options(f"run-{loaded.name}") as options:
        result = simulate(loaded, rule=spec, columns=kept, trace=trace, twin=not no_twin, **options)
    terminal.say(words.heading(result))
    for grid in (words.cycles(result), *words.totals(result), *site_words.tables(result, 24)):
        terminal.table(grid)
    terminal.closing(result)
