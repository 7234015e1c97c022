"""Turn the bytes of a text file into text, however it was saved."""

import codecs
import logging
import re

from sim.errors import InputError
from sim.notes import Note

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_OTHER_PAGES = ("cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256")
_SAMPLE = 65_536
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_STRAY = re.compile("[\udc80-\udcff]+")
_USUAL_SIGNS = "\xa0€£¥°–—’‘“”«»®©™×µ§…"


def decode(data: bytes, name: str, notes: list[Note]) -> str:
    """Decode the bytes of the file called `name`, dropping a byte-order mark and keeping line ends.

    If the encoding must be guessed, that is added to `notes`, and logged as a warning.
    """
    try:
        text, guessed = detect(data)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if guessed:
        notes.append(
            Note(
                "encoding-guessed",
                f"{name!r} is not UTF-8, so its encoding is a guess: {guessed}. Names may be "
                "garbled, though no number is. Save the file as UTF-8.",
            )
        )
        logging.getLogger(__name__).warning(f"Note: {notes[-1]}")
    return text


def detect(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Decode bytes by their byte-order mark, else by `encoding`, else as UTF-8, else by a guess.

    Return the text, and the name of the encoding if it was guessed.
    """
    declared = next((page for mark, page in _MARKS if data.startswith(mark)), encoding)
    guessed = None if declared else _unmarked_utf16(data[:_SAMPLE])
    if page := declared or guessed:
        text = _strictly(data, page)
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError as error:
            _refuse_binary(data[:_SAMPLE].decode("latin-1"))
            text, guessed = _legacy(data, error.start)
    _refuse_binary(text[:_SAMPLE])
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a"), guessed


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"line {line} is not {encoding} text (byte 0x{data[error.start]:02x}). "
            "Save the file as UTF-8, or name a history's encoding with --encoding."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"'{encoding}' is not a text encoding that fits. "
            "Give --encoding a name such as utf-8, utf-16, cp1252 or shift_jis."
        ) from None


def _refuse_binary(text: str) -> None:
    control = _CONTROLS.search(text)
    # Exports leave the odd NUL or colour code in a cell; a tenth of random bytes are controls.
    if control and len(_CONTROLS.findall(text)) > len(text) / 20:
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"this is not a text file: line {line} holds the control byte "
            f"0x{ord(control.group()):02x}. Save it again as UTF-8 text."
        )


def _unmarked_utf16(head: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark, in which every other byte of a digit is zero."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy(data: bytes, first_bad: int) -> tuple[str, str]:
    head = data[: first_bad + _SAMPLE].decode(errors="replace")
    bad = head.count("\ufffd")
    good = len(head) - len(head.encode("ascii", "ignore")) - bad
    if good > 2 * bad:
        return _STRAY.sub(_as_cp1252, data.decode(errors="surrogateescape")), "UTF-8 with cp1252"
    page = _code_page(data, first_bad)
    return _strictly(data, page), page


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray.group().encode(errors="surrogateescape").decode("cp1252", "replace")


def _code_page(data: bytes, first_bad: int) -> str:
    start = max(data.rfind(b"\n", 0, first_bad) + 1, first_bad - 1000)
    lines = data[start : start + _SAMPLE].splitlines()
    if start + _SAMPLE < len(data) and len(lines) > 1:
        lines.pop()  # It may end in the middle of a character.
    sample = b"\n".join(dict.fromkeys(line for line in lines if not line.isascii()))
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    # Statistical detection is poor on a few accents among digits, and good on whole words.
    if sum(run for run in runs if run >= 3) > sum(runs) / 3:
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
        if best := from_bytes(words, cp_isolation=list(_OTHER_PAGES)).best():
            return best.encoding
    return min(_LATIN_PAGES, key=lambda page: _oddness(sample.decode(page, "replace")))


def _oddness(text: str) -> int:
    """How many characters are out of place in words of a Latin alphabet."""
    odd = 0
    for match in re.finditer(r"[^\x00-\x7f]", text):
        index, char = match.start(), match.group()
        before, after = text[index - 1 : index], text[index + 1 : index + 2]
        if char == "\ufffd":
            odd += 100
        elif char.isalpha():
            odd += (char.isupper() and before.islower()) or char in "ƒˆ" or before.isdigit()
        else:
            inside = before.isalpha() and after.isalpha() and char not in "’\xa0–—"
            odd += inside or char not in _USUAL_SIGNS
    return odd
