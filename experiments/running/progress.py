"""The bar of `progress=True`."""

import sys

_WIDTH = 30


class ProgressBar:
    """One line of plain text on stderr, redrawn in place.

    The command line's bar will not do here: in a notebook, rich draws nothing without ipywidgets.
    """

    def __init__(self) -> None:
        self._line = ""

    def __call__(self, done: int, planned: int) -> None:
        percent = 100 * done // max(planned, 1)
        line = f"[{'#' * (percent * _WIDTH // 100):<{_WIDTH}}] {percent:3}%"
        if line != self._line:
            self._line = line
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        """End the line, so that what is printed next has its own."""
        if self._line:
            print(file=sys.stderr)
