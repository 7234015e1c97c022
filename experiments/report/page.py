"""A report as one HTML file that needs nothing else, and its figures as PNG files beside it.

A notebook is shown its head.
"""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from experiments.report.grid import Grid
from sim.legible import legible
from sim.notes import Note

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from experiments.storage.folder import Folder

_MOST_ROWS = 25  # of a table in a notebook


@dataclass(frozen=True)
class Chart:
    name: str  # of its file, without the ending
    caption: str
    draw: Callable[["Figure"], None]
    height: float = 3.6  # inches


@dataclass(frozen=True)
class Code:
    text: str
    folded_as: str = ""  # with a title here, it is shown only when opened


Block: TypeAlias = str | Chart | Grid | Code  # a string is a paragraph
_Kind = TypeVar("_Kind", Chart, Grid)


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    finding: Sequence[str]
    notes: Sequence[str]
    sections: Sequence[Section]

    def every(self, kind: type[_Kind]) -> list[_Kind]:
        return [each for part in self.sections for each in part.blocks if isinstance(each, kind)]


def write_page(page: Page, folder: "Folder") -> None:
    """Write the report and its figures. A note on characters that no font has joins the notes."""
    from experiments.report.fonts import missing_glyphs_note
    from experiments.report.style import drawn

    images, missing = {}, ""
    for chart in page.every(Chart):
        figure = drawn(chart.draw, chart.height)
        content, missing = figure.png(), missing + figure.missing_glyphs
        folder.write(f"{chart.name}.png", content)
        images[chart.name] = base64.b64encode(content).decode()
    notes = [Note("missing-glyphs", missing_glyphs_note(missing))] if missing else []
    html = _render(
        "page.html",
        page=replace(page, notes=[*page.notes, *notes]),
        images=images,
        kind=lambda block: type(block).__name__,
        version=version("procuresim"),
    )
    folder.write("report.html", html.encode())
    if notes:
        folder.manifest["notes"] = [*folder.manifest.get("notes", ()), *notes]


def notebook_html(page: Page) -> str:
    """The finding, the notes and the first table, to stand inside another page."""
    return _render("notebook.html", page=page, tables=map(_cut, page.every(Grid)[:1]))


def _cut(grid: Grid) -> Grid:
    if len(grid.rows) <= _MOST_ROWS:
        return grid
    caption = f"{grid.caption} Only the first {_MOST_ROWS} rows are shown here."
    return replace(grid, rows=grid.rows[:_MOST_ROWS], caption=caption.lstrip())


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
    return legible(engine.get_template(template).render(**values))
