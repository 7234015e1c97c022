"""Where results are to be written, and how."""

from dataclasses import dataclass
from pathlib import Path

from sim.errors import InputError, suggest

FORMATS = ("csv", "parquet")


class NewFolder(str):
    """As `out`: a new folder whose name starts so, or on resuming, the last unfinished one."""


@dataclass(frozen=True)
class Output:
    out: str | Path | None = None
    format: str = "csv"
    report: bool = True
    force: bool = False
    resume: bool = False

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            known = suggest(str(self.format), FORMATS)
            raise InputError(f"format = '{self.format}' is not known. {known}")
        object.__setattr__(self, "report", bool(self.report))
        if self.resume and self.force:
            raise InputError("--resume keeps finished parts and --force discards them. Give one.")
        if self.resume and self.out is None:
            raise InputError("resume needs the folder of the unfinished run. Give it as out.")
