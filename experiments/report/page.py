"""A report as one HTML file that needs nothing else, and its figures as PNG files beside it."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import resources
from importlib.metadata import version
from typing import TYPE_CHECKING, TypeAlias

from experiments.report.grid import Grid
from sim.legible import legible

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


def write_page(page: Page, write: Callable[[str, bytes], None]) -> None:
    """Pass `write` the name and content of each file."""
    import jinja2

    from experiments.report.style import png

    images = {}
    for section in page.sections:
        for block in section.blocks:
            if isinstance(block, Chart):
                content = png(block.draw, block.height)
                write(f"{block.name}.png", content)
                images[block.name] = base64.b64encode(content).decode()
    source = (resources.files("experiments.report") / "page.html").read_text(encoding="utf-8")
    engine = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    html = engine.from_string(source).render(
        page=page,
        images=images,
        kind=lambda block: type(block).__name__,
        version=version("procuresim"),
    )
    write("report.html", legible(html).encode())
