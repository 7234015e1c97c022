"""Rendering a `Page` as HTML: whole in a report, or in brief in a notebook."""

import base64
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from experiments.report.grid import Grid
from experiments.report.page import Chart, Page
from experiments.storage.folder import Folder
from sim.legible import legible
from sim.notes import Note

_NOTEBOOK_ROWS = 25


def write_report(page: Page, folder: Folder) -> None:
    """Write `report.html`, which needs no other file, and each figure as a PNG file beside it.

    If no installed font has some character, a note on that joins the report and the manifest.
    """
    from experiments.report.fonts import missing_glyphs_note
    from experiments.report.style import drawn

    images, missing = {}, ""
    for chart in page.every(Chart):
        figure = drawn(chart.draw, chart.height)
        content, missing = figure.png(), missing + figure.missing_glyphs
        folder.write(f"{chart.name}.png", content)
        images[chart.name] = base64.b64encode(content).decode()
    if missing:
        note = Note("missing-glyphs", missing_glyphs_note(missing))
        page = replace(page, notes=[*page.notes, note])
        folder.manifest["notes"] = [*folder.manifest.get("notes", ()), note]
    searchable = any(grid.searchable for grid in page.every(Grid))
    html = _render(
        "page.html", page=page, images=images, searchable=searchable, version=version("procuresim")
    )
    folder.write("report.html", html.encode())


def notebook_html(page: Page) -> str:
    """Return the finding, the method, the notes and the first table, as a fragment of HTML."""
    table = next(iter(page.main_tables()), None)
    if table and len(table.rows) > _NOTEBOOK_ROWS:
        caption = f"{table.caption} Only the first {_NOTEBOOK_ROWS} rows are shown here."
        table = replace(table, rows=table.rows[:_NOTEBOOK_ROWS], caption=caption.lstrip())
    return _render("notebook.html", page=page, block=table)


def _render(template: str, **values: Any) -> str:
    import jinja2

    engine = jinja2.Environment(
        loader=jinja2.PackageLoader("experiments.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    engine.globals["kind"] = lambda block: type(block).__name__
    return legible(engine.get_template(template).render(**values))
