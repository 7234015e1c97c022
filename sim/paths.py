"""Paths as users give them."""

import os
import re
from pathlib import Path
from typing import Any

from sim.errors import InputError
from sim.legible import legible

# Python represents an undecodable byte of a file name as the code point of this plus the byte.
_SURROGATES = 0xDC00
_SPELT_BYTE = re.compile(r"\\x([89a-f][0-9a-f])")


def located(path: Any, folder: Path = Path()) -> Path:
    """Return the path that a user means, relative to `folder`, with `~` as the home folder."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"{path!r} is not a path. Give it as text, or as a pathlib.Path.")
    text = os.fsdecode(path)
    if "\0" in text:
        raise InputError(f"The path {text!r} holds a null character. Use forward slashes.")
    try:
        os.fsencode(text)
    except UnicodeEncodeError:  # an ASCII locale, on a disk whose names are surely UTF-8
        text = os.fsdecode(legible(text).encode())
    # Unlike Path's own method, this leaves a name such as "~sales.csv" as it is.
    text = os.path.expanduser(text)
    raw = _SPELT_BYTE.sub(lambda byte: chr(_SURROGATES + int(byte[1], 16)), text)
    spelt = raw != text and not os.path.exists(folder / text) and os.path.exists(folder / raw)
    return folder / (raw if spelt else text)


def absolute(path: Any, folder: Path = Path()) -> str:
    """Return the absolute path of a file, with any symbolic links to its folder resolved."""
    target = located(path, folder)
    return os.path.join(os.path.realpath(target.parent), target.name)
