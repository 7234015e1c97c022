"""A note on a result: a sentence for people, with a stable code for programs."""

from typing import Self


class Note(str):
    """The text of a note, which also carries a `code`. It compares and prints as its text alone.

    Args:
        code: Lower-case words joined by hyphens, as listed in docs/notes.md. A later release may
            reword the text, but keeps the code.
        text: What a reader of the result should know, in complete sentences.
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        note = super().__new__(cls, text)
        note.code = code
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))

    def prefixed(self, prefix: str) -> "Note":
        """Return this note with `prefix` before its text. Plain `+` would drop the code."""
        return Note(self.code, prefix + self)
