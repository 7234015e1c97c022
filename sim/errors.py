"""The kinds of failure: the user's input, a broken invariant, and lost workers."""

from collections.abc import Iterable
from difflib import get_close_matches

from sim.legible import legible


class InputError(ValueError):
    """Bad input. The message names the cause and how to fix it."""

    def __str__(self) -> str:
        return legible(super().__str__())


class InvariantError(RuntimeError):
    """The accounts or a contract broke an invariant of the model, so the run's numbers are void."""


class WorkersError(RuntimeError):
    """The workers or their scheduler were lost. The same run may well succeed if it is resumed."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a hint for the unknown name `word`: any close match, and the list of known names."""
    names = list(known)
    near = get_close_matches(word, names, n=1)
    listed = ", ".join(names[:30]) + (", …" if len(names) > 30 else "")
    return (f"Did you mean '{near[0]}'? " if near else "") + f"Known: {listed or 'none'}."
