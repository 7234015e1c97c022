"""The base of all results that can be shown, and the one way in which they are saved."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

import pandas as pd

from experiments.report.page import Block, Chart, Code, Page, Section
from experiments.report.rendering import notebook_html, write_report
from experiments.storage.folder import Folder
from experiments.storage.results import Results, Table
from sim import shell
from sim.errors import InputError
from sim.legible import legible

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reported(Results):
    """A result that shows itself in the terminal, a report and a notebook.

    A subclass needs a module `summary.py` beside its own, whose function `summarize` takes the
    result and returns a `Page`.
    """

    def page(self, figures: bool = True) -> Page:
        """Return the finding, tables and figures. `figures=False` is quicker, and may omit some."""
        return self._summarize().with_figures() if figures else self._summarize()

    def _summarize(self) -> Page:
        page: Page = import_module("..summary", type(self).__module__).summarize(self)
        return page

    def plot(self, name: str | None = None) -> "Figure":
        """Return a figure of the report as a Matplotlib figure, to change or save.

        Args:
            name: The name of the figure's PNG file, without the ending. By default, the first.
        """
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
            page = self.page(figures=False)
        except InputError as error:  # as when its folder has gone
            page = Page("", [str(error)], self.notes, [])
        return notebook_html(page)


def save(result: Reported, folder: Folder, tables: Mapping[str, Table]) -> None:
    """Write a study's tables and its report, and finish the folder. Every study saves this way.

    Args:
        result: What the report shows. Its `manifest` and `folder` become those that were saved.
        folder: The open results folder.
        tables: The tables, by name. Any that is not a DataFrame has been written already.
    """
    for name, table in tables.items():
        if isinstance(table, pd.DataFrame):
            folder.write_table(name, table)
    if folder.output.report:
        page = result.page()
        if "arguments" in folder.manifest:
            ending = Section("Reproduce it", list(_how_to_reproduce(result, folder)))
            page = replace(page, sections=[*page.sections, ending])
        write_report(page, folder)
    folder.finish()
    result.manifest, result.folder = folder.manifest, folder.shown


def _how_to_reproduce(results: Results, folder: Folder) -> Iterator[Block]:
    manifest, bundle = results.manifest, folder.bundle
    engine = ["--engine", results.engine] if results.engine else []
    if any(argument in bundle.files for argument in manifest["arguments"]):
        yield f"In the results folder, run{' this in Command Prompt' * shell.WINDOWS}:"
    yield Code(shell.command_line(["procuresim", results.command, *manifest["arguments"], *engine]))
    if bundle.from_python:
        names = ", ".join(dict.fromkeys(bundle.from_python))
        yield f"These came from Python, and must first be saved in a file and named so: {names}."
    yield f"Versions: {', '.join(map(' '.join, manifest['versions'].items()))}."
    for filename, content in bundle.files.items():
        if filename in manifest["arguments"] or filename.endswith(".py"):
            yield Code(content.decode(errors="replace"), folded_as=filename)
