"""The manifest, which says what a results folder holds and whether it is finished."""

import json
from collections.abc import Mapping
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from experiments.storage.parts import atomic_write
from sim.notes import Note

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
UNFINISHED = "unfinished"


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return a folder's manifest, or None if it has none that can be read."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return manifest if isinstance(manifest, dict) and "format_version" in manifest else None


def with_note_codes(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of the manifest whose `notes` are `Note`s, and `note_codes` their codes.

    JSON keeps only a note's text, so a note that was read from a file takes its code from the
    saved `note_codes`. Earlier releases saved none, and their notes get the code "uncoded".
    """
    codes = chain(manifest.get("note_codes", ()), repeat("uncoded"))
    pairs = zip(manifest.get("notes", ()), codes, strict=False)
    notes = [Note(getattr(text, "code", code), text) for text, code in pairs]
    return {**manifest, "notes": notes, "note_codes": [note.code for note in notes]}


def write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    """Replace a folder's manifest in one step, so that a crash cannot leave half of it."""
    with atomic_write(folder / MANIFEST) as draft:
        draft.write_text(json.dumps(with_note_codes(manifest), indent=2) + "\n", encoding="utf-8")


def edition(folder: Path) -> tuple[int, ...] | None:
    """Return a stamp that changes whenever a folder's results are replaced, even by equal ones."""
    try:
        status = (folder / MANIFEST).stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def how_to_finish(manifest: Mapping[str, Any] | None) -> str:
    """Return the advice for a folder whose run did not finish, given its manifest."""
    if manifest and "engine" in manifest:  # a study that saves its chunks, and so has --resume
        return "Repeat its command with --resume, or start afresh with --force."
    return "Repeat its command with --force."
