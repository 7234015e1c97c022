"""Names of files and folders that are made from a user's words, safe on every system."""

import re
import sys
import unicodedata

_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[\d¹²³]", re.IGNORECASE)  # on Windows, no files
_MOST_BYTES = 180  # which leaves room for our endings, in the 255 that a name may have


def name_part(words: str) -> str:
    """Return the words without the characters that Windows or this system refuses in a name."""
    encoding = sys.getfilesystemencoding()
    # To macOS, the two ways to write an accent are one name.
    held = unicodedata.normalize("NFC", words).encode(encoding, "replace")[:_MOST_BYTES]
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", held.decode(encoding, "ignore"))


def file_stem(words: str) -> str:
    """Return a name for a file, without its ending, that a command can give without quotes."""
    stem = re.sub(r"[^\w-]", "_", name_part(words))[:60].lstrip("-")
    return f"{stem}_" if not stem or _DEVICES.fullmatch(stem) else stem
