"""How every figure looks. Nothing here touches pyplot or leaves matplotlib's settings changed."""

import io
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's colours, which the colour-blind can tell apart, less the faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#6B6B6B"
HEAT = "viridis"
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
    "image.cmap": HEAT,
    "text.parse_math": False,  # `$` in a name is text
}


def png(draw: Callable[[Figure], None], height: float) -> bytes:
    """Call `draw` on a new figure of this height in inches, and render it."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        figure = Figure(figsize=(WIDTH, height), dpi=160, layout="constrained")
        draw(figure)
        content = io.BytesIO()
        figure.savefig(content, format="png", metadata={"Software": None})
    return content.getvalue()


def line_style(place: int) -> dict[str, Any]:
    """A colour and a dash, so that 28 lines all differ, and neighbours even in grey."""
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def label(text: str, width: int = 24, lines: int = 2) -> str:
    """A user's text, folded and cut to fit beside a figure."""
    shown = "".join(each if each.isprintable() else " " for each in str(text))
    folded = "\n".join(textwrap.wrap(shown, width, max_lines=lines, placeholder="…"))
    return " " + folded if folded.startswith("_") else folded  # a legend hides such a label


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
