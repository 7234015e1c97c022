"""`Page`: the one description of a result that the terminal, the report and a notebook all show."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self, TypeAlias, TypeVar

from experiments.report.grid import Grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    """A figure that has not been drawn yet.

    Attributes:
        name: The name for `plot`, and for its PNG file without the ending.
        caption: A paragraph that says what the marks mean.
        draw: Draws on the empty figure that it is given.
        height: In inches. All figures have the same width.
    """

    name: str
    caption: str
    draw: Callable[["Figure"], None]
    height: float = 3.6


@dataclass(frozen=True)
class Code:
    """Text in a fixed-width font. With a title in `folded_as`, it is hidden until it is opened."""

    text: str
    folded_as: str = ""


# A string is a paragraph. A function is called only if figures are wanted, so that the terminal
# and a notebook do not wait for the tables that only a figure needs.
Block: TypeAlias = str | Chart | Grid | Code | Callable[[], Iterable[Chart]]
_BlockType = TypeVar("_BlockType", Chart, Grid)


@dataclass(frozen=True)
class Section:
    """A heading of the report and what stands under it. An empty section is left out."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """All that is shown of a result.

    The report shows everything. The terminal shows the finding, the `main_tables`, the method and
    the notes. A notebook shows the same, but only the first of those tables.

    Attributes:
        title: The report's heading.
        finding: Paragraphs that answer the study's question, the most important first.
        notes: Warnings that a reader of the numbers should know.
        sections: The tables, the figures and any further paragraphs.
        method: Paragraphs that say how the numbers were obtained.
        routine: The codes of notes that only say what was read, which HTML shows folded.
    """

    title: str
    finding: Sequence[str]
    notes: Sequence[str]
    sections: Sequence[Section]
    method: Sequence[str] = ()
    routine: Sequence[str] = ()

    def every(self, kind: type[_BlockType]) -> list[_BlockType]:
        """Return all the figures or all the tables, in order."""
        blocks = (block for section in self.sections for block in section.blocks)
        return [block for block in blocks if isinstance(block, kind)]

    def main_tables(self) -> list[Grid]:
        """Return the tables that are not marked as detail, each in its brief version."""
        return [grid.brief or grid for grid in self.every(Grid) if not grid.detail]

    def with_figures(self) -> Self:
        """Return the page with each function among its blocks replaced by the figures it gives."""
        sections = []
        for section in self.sections:
            blocks: list[Block] = []
            for block in section.blocks:
                blocks += block() if callable(block) else [block]
            if blocks:
                sections.append(Section(section.title, blocks))
        return replace(self, sections=sections)
