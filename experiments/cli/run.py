"""`procuresim run`."""

from typing import Annotated, Any

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import Reading, ScenarioArgument, SetFlag, Simulating, overrides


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
    demand: Annotated[
        str | None, Option(metavar="FILE", help="Replay this sales history as demand.")
    ] = None,
    simulating: Simulating,
    reading: Reading,
) -> None:
    """Simulate a scenario, and write a results folder."""
    from experiments.cli.rules import load_with_rule
    from experiments.studies.rule_specs import split_list
    from experiments.studies.run import words
    from experiments.studies.run.simulation import simulate

    keys = _history(demand, reading) | overrides(settings) | simulating.keys
    loaded, spec = load_with_rule(scenario, keys, rule)
    kept = None if columns is None else split_list("" if columns == "none" else columns)
    with simulating.options(f"run-{loaded.name}") as options:
        result = simulate(loaded, rule=spec, columns=kept, trace=trace, twin=not no_twin, **options)
    terminal.say(words.heading(result))
    for grid in (words.cycles(result), *words.totals(result)):
        terminal.table(grid)
    terminal.closing(result)


def _history(file: str | None, reading: Reading) -> dict[str, Any]:
    """The keys that make demand a replay of the file."""
    from sim.errors import InputError

    if file is None:
        for key in reading.keys:
            raise InputError(f"--{key.replace('_', '-')} needs a history. Add --demand FILE.")
        return {}
    keys = {"distribution": "history", "file": file, **reading.keys}
    # By way of another distribution, which drops the options of any file replayed so far.
    return {"demand": {"distribution": "constant"}} | {f"demand.{k}": v for k, v in keys.items()}
