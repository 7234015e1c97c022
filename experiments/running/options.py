"""The options that all studies that simulate share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from experiments.running.progress import ProgressBar
from experiments.storage.output import Output
from sim.errors import InputError, suggest
from sim.scenario.model import Scenario
from sim.theory.solution import as_scenario
from sim.values import scalar, whole

ENGINES = ("auto", "events", "batch")


class Options(TypedDict, total=False):
    """The keyword arguments that every simulating study takes. See docs/python.md."""

    cycles: int | None
    replications: int | None
    seed: int | None
    site: str | None
    engine: str
    jobs: int
    scheduler: str | None
    progress: Callable[[int, int], None] | bool | None
    out: str | Path | None
    format: str
    report: bool
    force: bool
    resume: bool


@dataclass(frozen=True)
class Settings(Output):
    """The `Options` of a study, checked and with their defaults filled in."""

    cycles: int | None = None
    replications: int | None = None
    seed: int | None = None
    site: str | None = None
    engine: str = "auto"
    jobs: int = 1
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None

    @classmethod
    def of(cls, options: Options) -> "Settings":
        """Check a study's keyword arguments, and raise `InputError` for any that is not valid."""
        known = list(Options.__annotations__)
        for name in options.keys() - set(known):
            raise InputError(f"'{name}' is not an option. {suggest(name, known)}")
        given: dict[str, Any] = {name: scalar(value, name) for name, value in options.items()}
        if isinstance(given.get("progress"), int):
            given["progress"] = ProgressBar() if given["progress"] else None
        return cls(**given | {"jobs": whole(given.get("jobs", 1))})

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or not (1 <= self.jobs <= 1024 or self.jobs == -1):
            raise InputError(
                f"jobs = {self.jobs!r} is not valid. Give 1 to 1,024, or -1 for all cores."
            )
        if self.engine not in ENGINES:
            known = suggest(str(self.engine), ENGINES)
            raise InputError(f"engine = '{self.engine}' is not known. {known}")
        if not (self.progress is None or callable(self.progress)):
            raise InputError(
                f"progress = {self.progress!r} is not valid. Give True for a bar, or a function "
                "of the work done and the work planned."
            )
        super().__post_init__()

    def load(self, source: Scenario | str | Path) -> Scenario:
        """Load a scenario, with any `cycles`, `replications`, `seed` and `site` given here."""
        scenario = as_scenario(source)
        keys = {name: getattr(self, name) for name in ("cycles", "replications", "seed", "site")}
        given = {name: value for name, value in keys.items() if value is not None}
        return scenario.replace(given) if given else scenario


def whole_number(name: str, value: object, least: int) -> int:
    """Return the argument `name` as an integer of `least` or more, or raise `InputError`."""
    value = whole(scalar(value, name))
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{name} = {value} is not valid. Give a whole number, {least} or more.")
    return int(value.__index__())
