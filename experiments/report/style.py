"""How every figure looks. Nothing here touches pyplot or leaves matplotlib's settings changed."""

import base64
import html
import io
import os
import re
import textwrap
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's colours, which the colour-blind can tell apart, less the faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#6B6B6B"
COLOUR_MAP = "viridis"
_DASHES = ("-", "--", "-.", ":")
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
def _styled() -> Iterator[None]:
    # How fonts are embedded is left to the user, since journals have rules for it.
    embedding = dict(matplotlib.rcParams.find_all(r"^(pdf|ps|svg)\.fonttype"))
    with matplotlib.style.context(["default", _SETTINGS | embedding]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        yield


class StyledFigure(Figure):
    """Keeps its look when it is rendered, which is when Matplotlib makes ticks and finds fonts."""

    caption = ""  # shown under it in a notebook, and no part of the picture

    def draw(self, renderer: Any) -> None:
        with _styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styled():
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
    """Call `draw` on a new figure of this height in inches."""
    with _styled():
        figure = StyledFigure(figsize=(WIDTH, height), layout="constrained")
        draw(figure)
    return figure


def png(draw: Callable[[Figure], None], height: float) -> bytes:
    return drawn(draw, height).png()


def line_style(index: int) -> dict[str, Any]:
    """A colour and a dash, so that 28 lines all differ, and neighbours even in grey."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def label(text: str, width: int = 24, lines: int = 2) -> str:
    """A user's text, folded and cut to fit beside a figure."""
    shown = "".join(each if each.isprintable() else " " for each in str(text))
    rows = textwrap.wrap(shown, width)
    if len(rows) > 1:  # a rule's parameters fold at their colons, and not inside a number
        rows = [row.replace(": ", ":") for row in textwrap.wrap(shown.replace(":", ": "), width)]
    if len(rows) > lines:  # textwrap's own cut drops whole words, and a name may be one long word
        rows[lines - 1 :] = [
            " ".join(rows[lines - 1 :]).replace(": ", ":")[: width - 1].rstrip() + "…"
        ]
    folded = "\n".join(rows)
    return " " + folded if folded.startswith("_") else folded  # a legend hides such a label


def labels(texts: Iterable[str], width: int = 24, lines: int = 2) -> list[str]:
    """A `label` for each text, no two alike: a cut keeps the part in which the texts differ."""
    whole = list(texts)
    shown = [label(text, width, lines) for text in whole]
    for cut in [each for each, count in Counter(shown).items() if count > 1]:
        alike = [at for at, each in enumerate(shown) if each == cut]
        shared = os.path.commonprefix([whole[at] for at in alike])  # noqa: RUF071 (not paths)
        # The start stays, and so does the name of the first parameter that differs.
        name = re.split("[:,]", shared)[-1].lstrip()[-width * 2 // 3 :]
        start, resume = shared[: width - 2], len(shared) - len(name)
        for at in alike if resume > len(start) else ():
            shown[at] = label(f"{start}… {whole[at][resume:]}", width, lines)
    if len(set(shown)) < len(shown):
        return [label(f"({at}) {text}", width, lines) for at, text in enumerate(whole, 1)]
    return shown


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
