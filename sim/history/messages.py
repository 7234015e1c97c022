"""Quote a file's cells, rows and options in the reader's notes and errors."""

import numpy as np
from numpy.typing import NDArray

from sim.errors import suggest
from sim.shell import command_line

_RANGES_LISTED = 50
_LONGEST_TYPED = 1000


def shown(text: str) -> str:
    """Quote text for a message, cut to 80 characters and with unprintable ones as spaces."""
    plain = "".join(char if char.isprintable() else " " for char in text[:80])
    return f"'{plain}{'…' if len(text) > 80 else ''}'"


def listed(texts: list[str], most: int = 8) -> str:
    """Quote the first `most` texts for a message, separated by commas."""
    return ", ".join(map(shown, texts[:most])) + (", …" if len(texts) > most else "")


def suggestion(wanted: str, texts: list[str]) -> str:
    """Return advice on which of `texts` a user may have meant by `wanted`."""
    known = [shown(text)[1:-1] for text in texts]
    garbled = not wanted.isascii() and not "".join(known).isascii()
    encoding = " If these look garbled, name the encoding with --encoding." if garbled else ""
    return suggest(wanted, known) + encoding


def flag(name: str, value: str) -> str:
    """Return the option `--name value`, quoted as it would be typed at a shell."""
    # Names match whatever their spacing, so a line break can be typed as a space.
    value = "".join(char if char.isprintable() else " " for char in value[:_LONGEST_TYPED])
    plain = all(char.isalnum() or char in "_-=./:" for char in value)
    return f"--{name} {value if plain else command_line([value])}"


def ranges(noun: str, numbers: NDArray[np.intp]) -> str:
    """Write numbers as ranges after a singular `noun`, as "row 4" or "rows 2–5, 9"."""
    numbers = np.sort(numbers)
    breaks = np.flatnonzero(np.diff(numbers) > 1)
    firsts, lasts = numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, -1]]
    spans = zip(firsts[:_RANGES_LISTED], lasts[:_RANGES_LISTED], strict=True)
    text = ", ".join(f"{first}" if first == last else f"{first}–{last}" for first, last in spans)
    if len(firsts) > _RANGES_LISTED:
        text += f", … {numbers[-1]} ({len(numbers):,} in all)"
    return f"{noun}{'s' if len(numbers) > 1 else ''} {text}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
