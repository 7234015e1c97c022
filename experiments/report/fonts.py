"""Finding installed fonts for the characters that Matplotlib's default font lacks."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

DEFAULT_FAMILY = "DejaVu Sans"
_MOST_NAMED = 12  # characters that a note lists


def fallback_families(text: str) -> tuple[tuple[str, ...], str]:
    """Return the further font families that `text` needs, and the characters that no font has."""
    characters = "".join(sorted({letter for letter in text if letter.isprintable()}))
    missing = _lacking(DEFAULT_FAMILY, characters)
    return _covering(missing) if missing else ((), "")


def missing_glyphs_note(characters: str) -> str:
    """Return the note which says that these characters could not be drawn."""
    distinct = sorted(set(characters))
    named = " ".join(distinct[:_MOST_NAMED]) + " …" * (len(distinct) > _MOST_NAMED)
    return (
        f"No installed font has the characters {named}, so the figures show boxes in their place. "
        "Install a font for that script, such as one of the Noto fonts, and run again."
    )


@cache
def _covering(missing: str) -> tuple[tuple[str, ...], str]:
    """Choose the font that has most of the characters first, so that a name keeps to one font."""
    gaps = {family: set(_lacking(family, missing)) for family in _installed_families()}
    families, remaining = [], set(missing)
    while remaining:
        family = min(gaps, key=lambda name: (len(gaps[name] & remaining), "Sans" not in name, name))
        if remaining <= gaps[family]:
            break
        families.append(family)
        remaining &= gaps[family]
    return tuple(families), "".join(sorted(remaining))


def _installed_families() -> Iterator[str]:
    manager = font_manager.fontManager
    # Matplotlib lists the system's fonts only once, and so misses any that were installed later.
    listed = {font.fname for font in manager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - listed):
        with suppress(OSError, RuntimeError, ValueError):  # a damaged font, or one of bitmaps
            manager.addfont(path)
    for family in {font.name for font in manager.ttflist if font.style == "normal"}:
        # A last-resort font claims every character, and draws each as a box.
        if "lastresort" not in family.replace(" ", "").lower():
            yield family


def _lacking(family: str, characters: str) -> str:
    """Return those of the characters that the family cannot draw."""
    faces = [font for font in font_manager.fontManager.ttflist if font.name == family]
    regular = min(faces, key=lambda font: (font.style != "normal", font.weight != 400))
    try:
        face = FT2Font(regular.fname)
    except (OSError, RuntimeError):  # removed since it was listed
        return characters
    return "".join(letter for letter in characters if not face.get_char_index(ord(letter)))
