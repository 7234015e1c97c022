"""Paths as users give them."""

import os
import re
from pathlib import Path
from typing import Any

from sim.errors import InputError
from sim.legible import legible

# Python holds a byte of a name that it cannot decode as a lone surrogate, this far above it.
_SURROGATES = 0xDC00
_SPELT_BYTE = re.compile(r"\\x([89a-f][0-9a-f])")


def located(path: Any, folder: Path = Path()) -> Path:
    """The file or folder that a user means by `path`, as seen from `folder`. `~` is home."""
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
    """One spelling for a file, by whatever way its folder was reached."""
    found = located(path, folder)
    return os.path.join(os.path.realpath(found.parent), found.name)
