"""`procuresim paper`."""

from collections.abc import Iterator
from typing import Annotated

from experiments.cli import terminal
from experiments.cli.flags import (
    ForceFlag,
    NoReportFlag,
    OutFlag,
    Reading,
    SetFlag,
    flag,
    overrides,
)


def paper(
    *,
    only: Annotated[
        str | None,
        flag(
            "A,B",
            "Scenarios 1 to 11, or demand, fit, cost, margins, robustness, replications, "
            "surface, fill, emissions, propositions. Default: all.",
        ),
    ] = None,
    settings: SetFlag = None,
    out: OutFlag = None,
    no_report: NoReportFlag = False,
    force: ForceFlag = False,
    demand: Annotated[
        str | None, flag("FILE", "Fit this sales history, not generated data.")
    ] = None,
    reading: Reading,
) -> None:
    """Recompute the paper, and audit its printed numbers."""
    from experiments.running.options import Settings
    from experiments.storage.output import NewFolder
    from experiments.studies.paper import catalogue, inputs
    from experiments.studies.paper.reproduction import recompute
    from sim import InputError

    given = {"only": only, "set": settings, "demand": demand, **vars(reading)}
    if demand is None and reading.keys:
        raise InputError(f"{next(_as_typed(vars(reading)))} needs a history. Add --demand FILE.")
    parts, changes = catalogue.chosen(only), overrides(settings)
    used = inputs.recovered(changes, demand, reading.keys)
    with terminal.progress() as advance:
        where = out or NewFolder("results/paper")
        options = Settings(out=where, report=not no_report, force=force, progress=advance)
        result = recompute(parts, used, changes, list(_as_typed(given)), options)
    terminal.show(result)


def _as_typed(flags: dict[str, str | list[str] | None]) -> Iterator[str]:
    """Yield the flags that were given and their values, as they would be typed."""
    for name, given in flags.items():
        for value in [given] if isinstance(given, str) else given or ():
            yield from (f"--{name.replace('_', '-')}", value)
