"""Fitting names that users chose into the room that a figure has for them."""

import os
import re
import unicodedata
import zlib
from collections.abc import Iterable, Sequence

_JOINTS = re.compile(r"(?<=[:,=-])(?=\D)|(?<=[:=])|(?<=\.)(?=\D)")  # where a long word may fold
_SEPARATORS = re.compile(r"(?<=[ :,])")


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
