"""Results that have a report."""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

from experiments.report.page import Block, Code, Page, Section, write_page
from experiments.storage.folder import Folder
from experiments.storage.results import Results
from sim import shell


class Reported(Results):
    """The base of a study's result class, which has a `report.py` beside it."""

    def page(self) -> Page:
        """What `page` in that file gives. Its import waits until now, as Matplotlib is slow."""
        page: Page = import_module("..report", type(self).__module__).page(self)
        return page


def write_report(results: Reported, folder: Folder) -> None:
    """Its page, ending with how to reproduce it from the folder."""
    page, ending = results.page(), Section("Reproduce it", list(_reproduction(results, folder)))
    write_page(replace(page, sections=[*page.sections, ending]), folder.write)


def _reproduction(results: Results, folder: Folder) -> Iterator[Block]:
    manifest, bundle = results.manifest, folder.bundle
    engine = ["--engine", results.engine] if results.engine else []
    yield f"In the results folder, run{' this in Command Prompt' * shell.WINDOWS}:"
    yield Code(shell.command_line(["procuresim", results.command, *manifest["arguments"], *engine]))
    if bundle.from_python:
        names = ", ".join(dict.fromkeys(bundle.from_python))
        yield f"These came from Python, and must first be saved in a file and named so: {names}."
    yield "Versions: " + ", ".join(f"{name} {v}" for name, v in manifest["versions"].items()) + "."
    for filename, content in bundle.files.items():
        if filename in manifest["arguments"] or filename.endswith(".py"):
            yield Code(content.decode(errors="replace"), folded_as=filename)
