"""How every figure looks. Nothing here touches pyplot or leaves matplotlib's settings changed."""

import base64
import html
import io
import logging
import os
import re
import unicodedata
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from experiments.report.fonts import DEFAULT_FAMILY, fallback_families

# Okabe and Ito's colours, which the colour-blind can tell apart, less the faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#6B6B6B"
COLOUR_MAP = "viridis"
_DASHES = ("-", "--", "-.", ":")
# Narrow, so that the text can still be read when the figure is shrunk to a phone's width.
WIDTH = 5.6
_JOINTS = re.compile(r"(?<=[:,=-])(?=\D)|(?<=[:=])|(?<=\.)(?=\D)")  # where a long word may fold
_SEPARATORS = re.compile(r"(?<=[ :,])")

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
    """Keeps its look when it is rendered, which is when Matplotlib makes ticks and finds fonts."""

    caption = ""  # shown under it in a notebook, and no part of the picture
    fallbacks: Sequence[str] = ()  # font families for the characters that the default font lacks
    missing_glyphs = ""  # the characters that no installed font has

    def draw(self, renderer: Any) -> None:
        with _styled(self.fallbacks):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styled(self.fallbacks):
            super().savefig(*arguments, **options)

    def png(self) -> bytes:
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


def line_style(index: int) -> dict[str, Any]:
    """A colour and a dash, so that 28 lines all differ, and neighbours even in grey."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def label(text: str, width: int = 24, lines: int = 2) -> str:
    """Return a user's text, folded into at most `lines` rows of `width` letters, and cut to fit."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    rows = _fold(shown, width)
    if len(rows) > lines:
        rest = "".join(rows[lines - 1 :])
        rows[lines - 1 :] = [_head(rest, width - 1).rstrip() + "…"]
    folded = "\n".join(row.rstrip() for row in rows)
    return " " + folded if folded.startswith("_") else folded  # a legend hides such a label


def _width(text: str) -> int:
    """Return the width in Latin letters. An East Asian character takes the room of two."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def _head(text: str, width: int) -> str:
    """Return as much of the start of the text as fits."""
    head = text[:width]
    while len(head) > 1 and _width(head) > width:
        head = head[:-1]
    return head


def _fold(text: str, width: int) -> list[str]:
    """Fold at spaces. A longer word folds at its punctuation, and only then inside a number."""
    rows = [""]
    for word in re.findall(r"\S+\s*", text):
        for piece in [word] if _width(word.rstrip()) <= width else _JOINTS.split(word):
            if rows[-1] and _width(rows[-1] + piece.rstrip()) > width:
                rows.append("")
            rows[-1] += piece
            while _width(rows[-1].rstrip()) > width and len(rows[-1]) > 1:
                head = _head(rows[-1], width)
                rows[-1:] = [head, rows[-1][len(head) :]]
    return rows


def labels(texts: Iterable[str], width: int = 24, lines: int = 2) -> list[str]:
    """Return a `label` for each text, with no two different texts alike.

    A cut keeps the parts in which the texts differ. No label depends on the order of the texts,
    so that one label cannot stand for different things in two figures.
    """
    whole = [str(text) for text in texts]
    shown = {text: label(text, width, lines) for text in whole}
    for shorten in (_differing_parts, _differing_end, _with_checksum):
        groups: dict[str, list[str]] = {}
        for text, cut in shown.items():
            groups.setdefault(cut, []).append(text)
        for alike in (group for group in groups.values() if len(group) > 1):
            shown |= {text: label(shorten(text, alike), width, lines) for text in alike}
    return [shown[text] for text in whole]


def _differing_parts(text: str, alike: Sequence[str]) -> str:
    """Return the text with "…" for the words and parameters that all those alike share."""
    shared = set.intersection(*(set(_SEPARATORS.split(other)) for other in alike))
    first, *parts = _SEPARATORS.split(text)
    kept = [part if part not in shared else "… " for part in parts]
    return re.sub(r"(\s*… )+", "… ", first + "".join(kept)).rstrip()


def _differing_end(text: str, alike: Sequence[str]) -> str:
    """Return the text from just before the first letter in which those alike differ."""
    shared = len(os.path.commonprefix(alike))  # noqa: RUF071 (not paths)
    return "…" + text[max(shared - 3, 0) :]


def _with_checksum(text: str, _: Sequence[str]) -> str:
    """Return the text behind a tag that, unlike a place in a list, is the same in every figure."""
    return f"#{zlib.crc32(text.encode(errors='replace')):08x} {text}"


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
