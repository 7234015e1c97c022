"""Flags that several commands share."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from experiments.cli import terminal

if TYPE_CHECKING:
    from sim import Scenario

SCENARIO_HELP = "A TOML file, or a built-in name: see `procuresim init --list`."
ScenarioArgument = Annotated[str, Argument(metavar="SCENARIO", help=SCENARIO_HELP)]
SetFlag = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key, as demand.sigma=12. Repeatable."),
]
DemandFlag = Annotated[
    str | None, Option("--demand", metavar="FILE", help="Replay this sales history as demand.")
]
RuleFlag = Annotated[
    str | None, Option("--rule", metavar="RULE", help="A rule, as pi:gain=0.1 or file.py:name.")
]
JsonFlag = Annotated[bool, Option("--json", help="Print JSON.")]
OutFlag = Annotated[str | None, Option(metavar="DIR", help="Default: a new folder under results/.")]
ForceFlag = Annotated[bool, Option("--force", help="Replace the results in --out.")]
NoReportFlag = Annotated[bool, Option("--no-report", help="Skip report and figures.")]


def flag(metavar: str, help: str) -> Any:
    """Return an option whose value the help shows as `metavar`, and whose default it omits."""
    return Option(metavar=metavar, help=help, show_default=False)


def spread(command: Callable[..., Any]) -> Callable[..., Any]:
    """Return the command with each dataclass among its parameters spread into one flag per field.

    Typer reads the flags from the new signature, and the command still receives the dataclasses.
    A dataclass may hold further dataclasses.
    """
    flags: list[inspect.Parameter] = []
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = spread(parameter.annotation)
        else:
            flags.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flags += [member for group in members.values() for member in group.values()]

    @wraps(command, updated=())
    def gathered(**given: Any) -> Any:
        for name, group in groups.items():
            given[name] = group(**{member: given.pop(member) for member in members[name]})
        return command(**given)

    gathered.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    gathered.__annotations__ = {member.name: member.annotation for member in flags}
    return gathered


def pairs(flag: str, texts: list[str] | None, if_twice: str = "") -> dict[str, str]:
    """Return the values of a repeatable KEY=VALUE flag, by key.

    Args:
        flag: The name of the flag, for errors.
        texts: What was typed after each use of the flag.
        if_twice: Advice for the error if a key is repeated. Without it, the last value counts.
    """
    from sim.errors import InputError
    from sim.scenario.keys import split_assignment

    values = {}
    for text in texts or ():
        if not (assignment := split_assignment(text)):
            raise InputError(f"{flag} {text} is not valid. Write it as {flag} KEY=VALUE.")
        key, value = assignment
        if if_twice and key in values:
            raise InputError(f"{flag} names {key} twice. {if_twice}")
        values[key] = value
    return values


def overrides(texts: list[str] | None) -> dict[str, Any]:
    """Return the values that `--set` gives, parsed, by dotted key."""
    from sim.scenario.overrides import parse_value

    keys: dict[str, Any] = {}
    for key, text in pairs("--set", texts).items():
        value = parse_value(text)
        # Other flags write to these two tables, and must meet their keys one by one.
        shared = key in ("demand", "learning") and isinstance(value, dict)
        if shared and "distribution" not in value:
            keys |= {f"{key}.{inner_key}": inner_value for inner_key, inner_value in value.items()}
        else:
            keys[key] = value
    return keys


@dataclass
class Simulating:
    """The flags of every command that simulates."""

    settings: SetFlag = None
    cycles: Annotated[int | None, flag("N", "Cycles in each replication.")] = None
    replications: Annotated[int | None, flag("N", "Independent replications.")] = None
    seed: Annotated[int | None, flag("N", "The seed of all random numbers.")] = None
    site: Annotated[
        str | None, flag("NAME", "The site to judge, and whose rule to set. Default: the chain.")
    ] = None
    engine: Annotated[str, flag("auto|events|batch", "SimPy, NumPy, or by size.")] = "auto"
    jobs: Annotated[int, flag("N", "Cores to use; -1 for all. Default: 1.")] = 1
    scheduler: Annotated[str | None, flag("ADDRESS", "Run on this Dask cluster.")] = None
    out: OutFlag = None
    format: Annotated[str, flag("csv|parquet", "The format of the tables.")] = "csv"
    no_report: NoReportFlag = False
    force: ForceFlag = False
    resume: Annotated[bool, Option("--resume", help="Finish an interrupted run.")] = False

    @property
    def keys(self) -> dict[str, Any]:
        """The scenario's keys that these flags set, by dotted name."""
        given = {key: getattr(self, key) for key in ("cycles", "replications", "seed", "site")}
        given = {key: value for key, value in given.items() if value is not None}
        return overrides(self.settings) | given

    @contextmanager
    def options(self, name: str) -> Iterator[dict[str, Any]]:
        """Show a progress bar, and yield the other flags as keywords for a study's function.

        Without `--out`, the name of the new results folder starts with `name`.
        """
        from experiments.storage.names import name_part
        from experiments.storage.output import NewFolder

        with terminal.progress() as advance:
            yield {
                "engine": self.engine,
                "jobs": self.jobs,
                "scheduler": self.scheduler,
                "progress": advance,
                "out": self.out or NewFolder(f"results/{name_part(name)}"),
                "format": self.format,
                "report": not self.no_report,
                "force": self.force,
                "resume": self.resume,
            }


@dataclass
class Reading:
    """The flags for reading a sales history, which are the fields of `sim.history.ReadOptions`."""

    column: Annotated[str | None, flag("NAME", "The history's column of demand.")] = None
    where: Annotated[list[str] | None, flag("K=V", "Keep rows whose column K is V.")] = None
    period: Annotated[str | None, flag("day|week|month", "Sum rows into periods.")] = None
    sheet: Annotated[str | None, flag("NAME", "The sheet of a workbook; '*' joins all.")] = None
    date_column: Annotated[str | None, flag("NAME", "The dates; `none` for file order.")] = None
    date_order: Annotated[str | None, flag("dmy|mdy|ymd", "How dates are written.")] = None
    decimal: Annotated[str | None, flag("point|comma", "The decimal mark.")] = None
    encoding: Annotated[str | None, flag("NAME", "The text's encoding, as cp1252.")] = None
    negatives: Annotated[str | None, flag("zero|skip|net|flip", "For values below zero.")] = None
    text: Annotated[str | None, flag("skip", "Pass over text among the numbers.")] = None
    totals: Annotated[str | None, flag("skip|keep", "For rows that look like totals.")] = None
    across: Annotated[str | None, flag("FIRST:LAST", "The columns that are periods.")] = None
    rows: Annotated[str | None, flag("FIRST:LAST", "Read only these rows of the file.")] = None
    span: Annotated[str | None, flag("file", "Run --period over all the file's dates.")] = None

    @property
    def keys(self) -> dict[str, Any]:
        """The reading options that were given, by name."""
        from sim.scenario.keys import unquoted

        filters = pairs("--where", self.where, "A row has one value there, so keep one.")
        where = {unquoted(column): value for column, value in filters.items()}
        given = {**asdict(self), "where": where or None}
        return {key: value for key, value in given.items() if value is not None}

    def replaying(self, file: str | None) -> dict[str, Any]:
        """Return the scenario's keys that make demand a replay of the file of `--demand`."""
        from sim.errors import InputError

        if file is None:
            for key in self.keys:
                raise InputError(f"--{key.replace('_', '-')} needs a history. Add --demand FILE.")
            return {}
        keys: dict[str, Any] = {"distribution": "history", "file": file, **self.keys}
        # By way of another distribution, which drops the options of any file replayed so far.
        dropping: dict[str, Any] = {"demand": {"distribution": "constant"}}
        # The file has its own season, trend and order.
        keys |= dict.fromkeys(("season", "growth", "correlation"))
        return dropping | {f"demand.{key}": value for key, value in keys.items()}


@dataclass
class StudyFlags:
    """All the flags of a study that simulates one scenario under one rule."""

    simulating: Simulating
    reading: Reading
    rule: RuleFlag = None
    demand: DemandFlag = None

    @contextmanager
    def prepare(self, command: str, source: str) -> Iterator[tuple["Scenario", dict[str, Any]]]:
        """Yield the scenario with the flags applied, and the keywords for the study's function.

        Args:
            command: The name of the command, which starts the name of a new results folder.
            source: The scenario's file or built-in name.
        """
        from experiments.cli.rules import load_with_rule

        keys = self.reading.replaying(self.demand) | self.simulating.keys
        scenario, rule = load_with_rule(source, keys, self.rule)
        with self.simulating.options(f"{command}-{scenario.name}") as options:
            yield scenario, options | {"rule": rule}
