"""Quoting a command so that a user can paste it into this system's shell."""

import re
import shlex
import sys
from collections.abc import Iterable

from sim.legible import legible

WINDOWS = sys.platform == "win32"


def command_line(words: Iterable[str]) -> str:
    """Join a command's words, quoted for cmd.exe on Windows and for sh elsewhere."""
    return " ".join(map(_for_cmd if WINDOWS else shlex.quote, map(legible, words)))


def _for_cmd(word: str) -> str:
    """Quote a word for cmd.exe. `subprocess.list2cmdline` quotes only for the program."""
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    # cmd.exe expands %NAME% even inside quotes, so each % stands outside them, after a caret.
    return "^%".join(_in_quotes(part) if part else "" for part in word.split("%")) or '""'


def _in_quotes(text: str) -> str:
    # A quote is doubled, since \" would end the quoting for cmd.exe. So are backslashes before one.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", text).replace('"', '""') + '"'
