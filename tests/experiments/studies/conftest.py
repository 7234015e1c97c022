import pytest

from experiments.storage import manifest
from sim.notes import Note


@pytest.fixture(autouse=True)
def refuse_bare_notes(monkeypatch):
    """Fail any test in which a study puts a plain string among its notes."""

    def checked_note(code, text):
        assert code != "uncoded", f"This note needs a code, and a row in docs/notes.md: {text}"
        return Note(code, text)

    monkeypatch.setattr(manifest, "Note", checked_note)
