"""How every figure looks. Nothing here touches pyplot or leaves matplotlib's settings changed."""

import base64
import html
import io
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.text import Text

from experiments.report.fonts import DEFAULT_FAMILY, fallback_families
from experiments.report.marks import COLOUR_MAP, COLOURS

# Narrow, so that the text can still be read when the figure is shrunk to a phone's width.
WIDTH = 5.6

_SETTINGS: dict[Any, Any] = {
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "axes.prop_cycle": cycler(color=COLOURS),
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "legend.fontsize": 10,
    "image.cmap": COLOUR_MAP,
    "savefig.dpi": 160,
    "text.parse_math": False,  # `$` in a name is text
}


@contextmanager
def _styled(fallbacks: Sequence[str] = ()) -> Iterator[None]:
    # How fonts are embedded is left to the user, since journals have rules for it.
    embedding = dict(matplotlib.rcParams.find_all(r"^(pdf|ps|svg)\.fonttype"))
    fonts = {"font.family": [DEFAULT_FAMILY, *fallbacks]} if fallbacks else {}
    settings = _SETTINGS | embedding | fonts
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        # One note on `missing_glyphs` takes the place of a warning for every character.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # Many fallback fonts have no bold face, and their regular one will do.
        logger = logging.getLogger("matplotlib.font_manager")

        def is_news(record: logging.LogRecord) -> bool:
            return "font weight" not in record.getMessage()

        logger.addFilter(is_news)
        try:
            yield
        finally:
            logger.removeFilter(is_news)


class StyledFigure(Figure):
    """A figure that keeps the report's look whatever Matplotlib's settings are.

    Matplotlib makes ticks and finds fonts only as it renders, so the style is applied then too.
    """

    caption = ""  # shown under it in a notebook, and no part of the picture
    fallbacks: Sequence[str] = ()  # font families for the characters that the default font lacks
    missing_glyphs = ""  # the characters that no installed font has

    def draw(self, renderer: Any) -> None:
        """Render the figure in the report's style."""
        with _styled(self.fallbacks):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save the figure in the report's style. The arguments are Matplotlib's."""
        with _styled(self.fallbacks):
            super().savefig(*arguments, **options)

    def png(self) -> bytes:
        """Return the figure as the content of a PNG file."""
        content = io.BytesIO()
        self.savefig(content, format="png", metadata={"Software": None})
        return content.getvalue()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """For Jupyter, which otherwise shows a figure only once pyplot has been used."""
        image, caption = base64.b64encode(self.png()).decode(), html.escape(self.caption)
        shown = (
            f'<figure style="margin: 0; max-width: {self.get_figwidth() * 100:.0f}px">'
            f'<img alt="{caption}" style="width: 100%" src="data:image/png;base64,{image}">'
            '<figcaption class="tex2jax_ignore mathjax_ignore" style="font-size: .92em">'
            f"{caption}</figcaption></figure>"
        )
        return {"image/png": image, "text/html": shown}


def drawn(draw: Callable[[Figure], None], height: float) -> StyledFigure:
    """Call `draw` on a new figure of this height in inches, in fonts that can show its text."""

    def attempt(fallbacks: Sequence[str]) -> StyledFigure:
        with _styled(fallbacks):
            figure = StyledFigure(figsize=(WIDTH, height), layout="constrained")
            draw(figure)
        return figure

    figure = attempt(())
    with _styled():  # since looking for text makes the ticks
        text = "".join(artist.get_text() for artist in figure.findobj(Text))
    fallbacks, missing = fallback_families(text)
    if fallbacks:
        figure = attempt(fallbacks)
    figure.fallbacks, figure.missing_glyphs = fallbacks, missing
    return figure
