"""The commands put together, and failures turned into messages and exit statuses."""

import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from experiments.cli import compare, fit, init, paper, run, solve, sweep
from experiments.cli.flags import spread
from experiments.cli.terminal import warn

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    run.run,
    solve.solve,
    compare.compare,
    sweep.sweep,
    fit.fit,
    paper.paper,
    init.init,
):
    app.command()(spread(_command))


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"procuresim {version('procuresim')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Simulate procurement with smart-contract settlement. Start with `procuresim run`."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 0 when done, 2 on bad input, and 1 on anything else."""
    for stream in (sys.stdout, sys.stderr):
        # A pipe on Windows has a legacy code page, which has no Greek letters.
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # Our arrays are too small to gain from threads, which would only fight the workers.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    arguments = sys.argv[1:] if arguments is None else arguments
    resumable = {"run", "compare", "sweep"} & {*arguments[:1]}
    advice = " To finish it later, repeat the command with --resume." if resumable else ""
    try:
        app(arguments, prog_name="procuresim")
    except SystemExit as end:
        if end.code == 130:
            _fail(f"Interrupted.{advice}", 1)
        raise
    except Exception as error:
        from sim.errors import InputError, InvariantError

        if isinstance(error, InputError | InvariantError):
            _fail(f"Error: {error}", 2 if isinstance(error, InputError) else 1)
        if isinstance(error, OSError | MemoryError):
            cause = str(error) or "out of memory"
            _fail(f"Error: {cause}.{advice}", 1)
        raise


def _fail(message: str, status: int) -> NoReturn:
    warn(message)
    sys.exit(status)
