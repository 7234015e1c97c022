"""Where results are to be written, and how."""

from dataclasses import dataclass
from pathlib import Path

from sim.errors import InputError, suggest

FORMATS = ("csv", "parquet")


class NewFolder(str):
    """A value of `out` that asks for a new folder, named by this text and the time.

    On resuming, it stands for the latest unfinished folder of that kind.
    """


@dataclass(frozen=True)
class Output:
    """The options that say where and how results are saved.

    Attributes:
        out: The results folder, or None to save nothing.
        format: "csv" or "parquet", for the tables.
        report: Whether to write the report and its figures.
        force: Whether to replace results that are already in the folder.
        resume: Whether to finish an interrupted run in the folder.
    """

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
            raise InputError("--resume keeps finished chunks and --force discards them. Give one.")
        if self.resume and self.out is None:
            raise InputError("resume needs the folder of the unfinished run. Give it as out.")
