"""Commands that are shown to be pasted, quoted for the system that they were made on."""

import re
import shlex
import sys
from collections.abc import Iterable

from sim.legible import legible

WINDOWS = sys.platform == "win32"


def command_line(words: Iterable[str]) -> str:
    """For cmd.exe on Windows, and for sh elsewhere."""
    return " ".join(map(_for_cmd if WINDOWS else shlex.quote, map(legible, words)))


def _for_cmd(word: str) -> str:
    """`subprocess.list2cmdline` will not do: it quotes for the program, and not for cmd.exe."""
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    # cmd.exe expands %NAME% even inside quotes, so each % stands outside them, after a caret.
    return "^%".join(_in_quotes(part) if part else "" for part in word.split("%")) or '""'


def _in_quotes(text: str) -> str:
    # A quote is doubled, since \" would end the quoting for cmd.exe. So are backslashes before one.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", text).replace('"', '""') + '"'
