"""The report of a run, a comparison or a sweep, ending with how to reproduce it."""

from collections.abc import Iterator
from dataclasses import replace

from experiments.report.page import Block, Code, Section, write_page
from experiments.storage.folder import Folder
from experiments.storage.results import Comparison, Results, Run, Sweep
from experiments.studies.compare.report import comparison_page
from experiments.studies.run.report import run_page
from experiments.studies.sweep.report import sweep_page
from sim import shell


def write_report(results: Results, folder: Folder) -> None:
    if isinstance(results, Run):
        page = run_page(results)
    elif isinstance(results, Comparison):
        page = comparison_page(results)
    else:
        assert isinstance(results, Sweep)
        page = sweep_page(results)
    ending = Section("Reproduce it", list(_reproduction(results, folder)))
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
    for place, content in bundle.files.items():
        if place in manifest["arguments"] or place.endswith(".py"):
            yield Code(content.decode(errors="replace"), folded_as=place)
