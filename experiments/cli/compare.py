"""`procuresim compare`."""

from typing import Annotated

from typer import Argument, Option

from experiments.cli import terminal
from experiments.cli.flags import SetFlag, Simulating, overrides


def compare(
    scenarios: Annotated[
        list[str] | None,
        Argument(metavar="SCENARIO...", help="Several give a league table. Default: adaptive."),
    ] = None,
    *,
    rules: Annotated[
        list[str] | None,
        Option(
            metavar="A,B",
            help="Rules, as fixed,pi:gain=0.1,file.py:name. The first is the baseline. "
            "Default: all the built-in ones.",
        ),
    ] = None,
    settings: SetFlag = None,
    precision: Annotated[
        float | None,
        Option(metavar="X", help="Add replications until differences are known to ±X."),
    ] = None,
    max_replications: Annotated[
        int, Option(metavar="N", help="The cap for --precision.")
    ] = 100_000,
    no_regret: Annotated[bool, Option("--no-regret", help="Skip the oracle's search.")] = False,
    simulating: Simulating,
) -> None:
    """Compare learning rules on common random numbers."""
    from experiments.cli.rules import load_for_rules, shared_out
    from experiments.studies.compare import comparison, words

    keys = overrides(settings) | simulating.keys
    loaded = [load_for_rules(each, keys) for each in scenarios or ["adaptive"]]
    specs = shared_out(comparison.labelled(",".join(rules) if rules else None), keys)
    with simulating.options(
        f"compare-{loaded[0].name if len(loaded) == 1 else 'league'}"
    ) as options:
        result = comparison.compare(
            loaded,
            specs,
            precision=precision,
            max_replications=max_replications,
            regret=not no_regret,
            **options,
        )
    terminal.say(result.verdict)
    if len(loaded) > 1:
        terminal.table(words.league(result))
    for name in result.manifest["verdicts"]:
        terminal.table(words.profits(result, name))
        if len(loaded) == 1:
            terminal.table(words.service(result, name))
    terminal.say()
    terminal.say(words.method(result))
    terminal.closing(result)
