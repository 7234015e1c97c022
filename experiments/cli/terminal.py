"""Printing: results to stdout, progress and errors to stderr, and users' text as plain text."""

import json
import math
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from experiments.report.grid import Grid
from experiments.report.page import Page

if TYPE_CHECKING:
    from rich.console import Console

    from experiments.report.reported import Reported

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_ENGINES = {"events": "the event engine (SimPy)", "batch": "the batch engine (NumPy)"}


def _inert(text: str) -> str:
    """Return the text with control characters escaped, so that a name cannot steer the terminal.

    Bytes of a path that are not text are escaped too, in the way that `sim.paths` reads back.
    """
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1].replace(r"\udc", r"\x"), text)


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str = "") -> None:
    """Print text, with each of its lines wrapped to the terminal's width."""
    import textwrap

    width = _console().width
    for line in _inert(text).split("\n"):
        print(textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False))


def warn(text: str) -> None:
    """Print text to stderr."""
    print(_inert(text), file=sys.stderr)


def table(grid: Grid) -> None:
    """Print a table under its caption. Names may fold to fit the terminal, but never numbers."""
    from rich import box
    from rich.table import Table

    say()
    if grid.caption:
        say(grid.caption)
    console, left = _console(), grid.left
    body = [list(map(_inert, row)) for row in grid.rows]
    rich_table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    least_width = full_width = 0
    for index, name in enumerate(map(_inert, grid.header)):
        widest = max(len(cell) for cell in (*name.split("\n"), *(row[index] for row in body)))
        least_width += 2 + (min(widest, 12) if index < left else widest)
        full_width += 2 + widest
        side: Any = "left" if index < left else "right"
        rich_table.add_column(name, justify=side, overflow="fold", no_wrap=index >= left)
    # A fold inside a value would show level=1000 as level=100, so long words fold after their "=".
    longest = max((len(cell) for row in body for cell in row[:left]), default=0)
    room = longest + console.width - (full_width - 2)

    def folded(word: re.Match[str]) -> str:
        return re.sub(r"=(?=[^=]+$)", "=\n", word[0]) if len(word[0]) > room else word[0]

    for row in body:
        row[:left] = [re.sub(r"\S+", folded, cell) for cell in row[:left]]
        rich_table.add_row(*row)
    console.width = max(console.width, least_width - 2)
    with console.capture() as drawn:
        console.print(rich_table)
    print(*(line.rstrip() for line in drawn.get().splitlines()), sep="\n")


def as_json(value: Any) -> None:
    """Print strict JSON, in which a number that is not finite becomes null."""

    def strict(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: strict(item) for key, item in part.items()}
        if isinstance(part, list | tuple):
            return [strict(item) for item in part]
        return None if isinstance(part, float) and not math.isfinite(part) else part

    print(json.dumps(strict(value), indent=2))


def show_page(page: Page) -> None:
    """Print a page: its finding, its main tables, its method and its notes."""
    say("\n\n".join(page.finding))
    for grid in page.main_tables():
        table(grid)
    if page.method:
        say("\n".join(["", *page.method]))
    if page.notes:
        say("".join(f"\nNote: {note}" for note in page.notes))


def show(result: "Reported") -> None:
    """Print a study's result, then the engine that ran it and the folder that holds it."""
    show_page(result.page(figures=False))
    if not result.notes:
        say()
    if result.engine:
        say(f"Ran in {_ENGINES[result.engine]}.")
    if result.folder:
        print(_inert(f"Results: {result.folder}"))
        if "report.html" in result.manifest["files"]:
            print(_inert(f"Report:  {result.folder / 'report.html'}"))


@contextmanager
def progress() -> Iterator[Callable[[int, int], None]]:
    """Yield a function that takes the work done and planned, and draws a bar on a terminal."""
    from rich.progress import Progress

    console = _console(stderr=True)
    hidden = not console.is_terminal
    with Progress(console=console, transient=True, redirect_stdout=False, disable=hidden) as bar:
        task = bar.add_task("Working", total=None)
        yield lambda done, planned: bar.update(task, completed=done, total=planned)
