"""Printing: results to stdout, progress and errors to stderr, and users' text as plain text."""

import json
import math
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from experiments.report.grid import Grid

if TYPE_CHECKING:
    from rich.console import Console

    from experiments.storage.results import Results

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_ENGINES = {"events": "the event engine (SimPy)", "batch": "the batch engine (NumPy)"}


def _inert(text: str) -> str:
    """With control characters spelt out, so that a name cannot steer the terminal.

    So are the bytes of a path that are not text, in the way that `sim.paths` reads back.
    """
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1].replace(r"\udc", r"\x"), text)


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str = "") -> None:
    """A paragraph, wrapped to the terminal."""
    import textwrap

    width = _console().width
    for line in _inert(text).split("\n"):
        print(textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False))


def warn(text: str) -> None:
    print(_inert(text), file=sys.stderr)


def table(shown: Grid) -> None:
    """Names may fold to fit the terminal. Numbers are never cut."""
    from rich import box
    from rich.table import Table

    say()
    if shown.caption:
        say(shown.caption)
    console, left = _console(), shown.left
    body = [list(map(_inert, row)) for row in shown.rows]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    least = whole = 0
    for at, name in enumerate(map(_inert, shown.header)):
        widest = max(len(cell) for cell in (*name.split("\n"), *(row[at] for row in body)))
        least += 2 + (min(widest, 12) if at < left else widest)
        whole += 2 + widest
        side: Any = "left" if at < left else "right"
        grid.add_column(name, justify=side, overflow="fold", no_wrap=at >= left)
    # A fold inside a value would show level=1000 as level=100, so long words fold after their "=".
    longest = max((len(cell) for row in body for cell in row[:left]), default=0)
    room = longest + console.width - (whole - 2)

    def folded(word: re.Match[str]) -> str:
        return re.sub(r"=(?=[^=]+$)", "=\n", word[0]) if len(word[0]) > room else word[0]

    for row in body:
        row[:left] = [re.sub(r"\S+", folded, cell) for cell in row[:left]]
        grid.add_row(*row)
    console.width = max(console.width, least - 2)
    with console.capture() as drawn:
        console.print(grid)
    print(*(line.rstrip() for line in drawn.get().splitlines()), sep="\n")


def as_json(value: Any) -> None:
    """Strict JSON: a number that is not finite becomes null."""

    def strict(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: strict(each) for key, each in part.items()}
        if isinstance(part, list | tuple):
            return [strict(each) for each in part]
        return None if isinstance(part, float) and not math.isfinite(part) else part

    print(json.dumps(strict(value), indent=2))


def closing(results: "Results") -> None:
    """The notes, the engine and the folder."""
    say()
    for note in results.notes:
        say(f"Note: {note}")
    if results.engine:
        say(f"Ran in {_ENGINES[results.engine]}.")
    if results.folder:
        print(_inert(f"Results: {results.folder}"))
        if "report.html" in results.manifest["files"]:
            print(_inert(f"Report:  {results.folder / 'report.html'}"))


@contextmanager
def progress() -> Iterator[Callable[[int, int], None]]:
    """A function of work done and planned, which draws a bar if stderr is a terminal."""
    from rich.progress import Progress

    console = _console(stderr=True)
    hidden = not console.is_terminal
    with Progress(console=console, transient=True, redirect_stdout=False, disable=hidden) as bar:
        task = bar.add_task("Working", total=None)
        yield lambda done, planned: bar.update(task, completed=done, total=planned)
