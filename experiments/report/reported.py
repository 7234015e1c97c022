"""Results that have a report."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from experiments.report.page import Block, Chart, Code, Page, Section, notebook_html, write_page
from experiments.storage.folder import Folder
from experiments.storage.results import Results
from sim import shell
from sim.errors import InputError
from sim.legible import legible

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reported(Results):
    """The base of a study's result class, which has a `report.py` beside it."""

    def page(self) -> Page:
        """What `page` in that file gives. Its import waits until now, as Matplotlib is slow."""
        page: Page = import_module("..report", type(self).__module__).page(self)
        return page

    def _head(self) -> Page:
        """Enough of the page for a notebook, with the main table first."""
        report = import_module("..report", type(self).__module__)
        return report.head(self) if hasattr(report, "head") else self.page()

    def plot(self, name: str | None = None) -> "Figure":
        """The report's first figure, or the one of this name, as a Matplotlib figure."""
        from experiments.report.fonts import missing_glyphs_note
        from experiments.report.style import drawn

        charts = {chart.name: chart for chart in self.page().every(Chart)}
        if not charts:
            raise InputError(
                "These results kept nothing to draw. Run again without `columns` or `report=False`."
            )
        chart = charts.get(next(iter(charts)) if name is None else name)
        if chart is None:
            raise InputError(f"There is no figure '{name}'. Choose from: {', '.join(charts)}.")
        figure = drawn(chart.draw, chart.height)
        figure.caption = legible(chart.caption)
        if figure.missing_glyphs:
            warnings.warn(missing_glyphs_note(figure.missing_glyphs), stacklevel=2)
        return figure

    def _repr_html_(self) -> str:
        try:
            page = self._head()
        except InputError as error:  # as when its folder has gone
            page = Page("", [str(error)], self.notes, [])
        return notebook_html(page)


def write_report(results: Reported, folder: Folder) -> None:
    """Its page, ending with how to reproduce it from the folder."""
    page, ending = results.page(), Section("Reproduce it", list(_reproduction(results, folder)))
    write_page(replace(page, sections=[*page.sections, ending]), folder)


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
